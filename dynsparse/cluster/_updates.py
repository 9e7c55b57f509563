"""Updates that pass between the coordinator and the shards."""

from dataclasses import dataclass

import numpy as np

from .._core.hashing import mix
from .._core.hypergraph import Hypergraph
from .._core.jit import Array, int64, kernel
from .._core.packed import PackedArcs
from .._core.vertices import Vertices
from .._live.sparsifier import DynamicSparsifier
from .._packed_batch import PackedBatch
from ._labelled import LabelledArcs


@dataclass(frozen=True)
class Updates:
    """Inserts and deletes in order, with keys that serve as their ids."""

    inserts: LabelledArcs
    is_insert: Array
    keys: Array


def apply_to(engine: DynamicSparsifier, updates: Updates) -> None:
    """Apply updates that are known to be right."""
    is_insert, ids, inserts = updates.is_insert, updates.keys.tolist(), updates.inserts
    engine._apply_batch(PackedBatch(is_insert, ids, *inserts.writable(), inserts.labels))


class Changes:
    """Turns successive sparsifiers into updates. An arc's id is a hash of it and its weight."""

    def __init__(self, salt: int) -> None:
        self._salt, self._vertices = salt, Vertices()
        self.forget()

    def forget(self) -> None:
        """Have the next updates start from nothing."""
        self._keys = np.empty(0, np.int64)

    def to(self, sparsifier: Hypergraph) -> Updates:
        """The updates from the last one to this. Takes a sort of its arcs."""
        if sparsifier._numbers is not self._vertices:  # Its numbers now stand for other labels.
            self._salt, self._vertices = mix(self._salt), sparsifier._numbers
        keys = np.empty(len(sparsifier), np.int64)
        _hash_arcs(sparsifier._graph, self._salt, keys)
        new = np.flatnonzero(np.isin(keys, self._keys, assume_unique=True, invert=True))
        gone, self._keys = np.setdiff1d(self._keys, keys, assume_unique=True), keys
        inserts = LabelledArcs.of(sparsifier._graph.select(new), self._vertices.labels)
        is_insert = np.arange(len(gone) + len(new)) >= len(gone)
        return Updates(inserts, is_insert, np.concatenate([gone, keys[new]]))


@kernel
def _hash_arcs(graph: PackedArcs, salt: int, out: Array) -> None:
    bits = graph.weights.view(np.int64)
    for arc in range(len(out)):
        value = mix(salt ^ bits[arc])
        for at in range(graph.bounds[2 * arc], graph.bounds[2 * arc + 2]):
            value = mix(value ^ (2 * int64(graph.members[at]) + (at < graph.bounds[2 * arc + 1])))
        out[arc] = value
