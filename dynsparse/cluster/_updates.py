"""Updates that pass between the coordinator and the shards."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.hashing import factorize, mix
from .._core.hypergraph import Hypergraph
from .._core.jit import Array, int64, kernel
from .._core.packed import PackedArcs, concatenate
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

    @classmethod
    def deletes_first(cls, parts: Sequence["Updates"]) -> "Updates":
        """Several diffs as one batch. In this order, the total weight cannot overflow midway."""
        vertices = Vertices()
        inserts = concatenate([part.inserts.over(vertices) for part in parts])
        is_insert = np.concatenate([part.is_insert for part in parts])
        keys = np.concatenate([part.keys for part in parts])
        order = np.argsort(is_insert, kind="stable")
        return cls(LabelledArcs(inserts, vertices.labels), is_insert[order], keys[order])

    def apply_to(self, engine: DynamicSparsifier) -> None:
        """They must be known to be right."""
        arcs, labels = self.inserts.writable(), self.inserts.labels
        engine._apply_batch(PackedBatch(self.is_insert, self.keys.tolist(), *arcs, labels))


class Differ:
    """Turns successive sparsifiers into updates. An arc's id is a hash of it and its weight."""

    def __init__(self, salt: int) -> None:
        self._salt, self._vertices = salt, Vertices()
        self.reset()

    def reset(self) -> None:
        """Have the next diff start from nothing."""
        self._keys = np.empty(0, np.int64)

    def diff(self, sparsifier: Hypergraph) -> Updates:
        """The updates from the last one to this. Takes time in proportion to its size."""
        if sparsifier._numbers is not self._vertices:  # Its numbers now stand for other labels.
            self._salt, self._vertices = mix(self._salt), sparsifier._numbers
        keys = np.empty(len(sparsifier), np.int64)
        _hash_arcs(sparsifier._graph, self._salt, keys)
        gone, new = _unshared(self._keys, keys)
        changed, self._keys = np.concatenate([self._keys[gone], keys[new]]), keys
        inserts = LabelledArcs.of(sparsifier._graph.select(new), self._vertices.labels)
        return Updates(inserts, np.arange(len(changed)) >= len(gone), changed)


def _unshared(old: Array, new: Array) -> tuple[Array, Array]:
    """The places in each of the keys that the other lacks. After a few updates, the ends agree."""
    start = _common_prefix(old, new)
    end = _common_prefix(old[start:][::-1], new[start:][::-1])
    old, new = old[start : len(old) - end], new[start : len(new) - end]
    numbers = factorize(np.concatenate([old, new]))[0]
    alone = np.bincount(numbers)[numbers] == 1
    return start + np.flatnonzero(alone[: len(old)]), start + np.flatnonzero(alone[len(old) :])


def _common_prefix(first: Array, second: Array) -> int:
    length = min(len(first), len(second))
    return int(np.append(first[:length] != second[:length], True).argmax())


@kernel
def _hash_arcs(graph: PackedArcs, salt: int, out: Array) -> None:
    bits = graph.weights.view(np.int64)
    for arc in range(len(out)):
        value = mix(salt ^ bits[arc])
        for at in range(graph.bounds[2 * arc], graph.bounds[2 * arc + 2]):
            value = mix(value ^ (2 * int64(graph.members[at]) + (at < graph.bounds[2 * arc + 1])))
        out[arc] = value
