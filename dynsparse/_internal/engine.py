"""A batch in two phases, and what an engine holds. An engine is local or sharded."""

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .._arcs import Arc, check_column, check_label
from .._batch import Batch
from .._core.hypergraph import Hypergraph
from .._core.packed import PackedArcs
from .._core.packing import pack_arrays
from .._core.vertices import Vertices
from .._errors import InvalidInputError
from .._ledger.batched import Pending
from .._packed_batch import PackedBatch

if TYPE_CHECKING:
    from .._live.sparsifier import DynamicSparsifier
    from ..cluster import ShardedSparsifier

__all__ = [
    "Engine",
    "Pending",
    "apply",
    "batch_of_arrays",
    "changed_arcs",
    "generate_ids_from",
    "layout",
    "prepared",
    "warm",
]

Engine: TypeAlias = "DynamicSparsifier | ShardedSparsifier"


def warm() -> None:
    """Compile or load the kernels of updates, the one-shot pass and the audit."""
    from .._warm import warm_engine, warm_one_shot

    warm_engine()
    warm_one_shot()


def apply(live: Engine, batch: PackedBatch) -> None:
    """Apply a batch, all or none."""
    live._apply_batch(batch)


def prepared(live: Engine, batch: PackedBatch) -> AbstractContextManager[Pending]:
    """Check a batch against the live ids, and apply it when the block ends, unless that raises."""
    return live._pending(batch)


def generate_ids_from(live: Engine, first: int) -> None:
    """Have an engine generate no id below `first`."""
    live._generate_ids_from(first)


def layout(live: Engine) -> tuple[int, list[tuple[int, list[int]]]]:
    """The buffer's size, and for each bucket from the oldest its arcs and its levels' sizes."""
    return live._layout()


def changed_arcs(old: Hypergraph, new: Hypergraph, most: int) -> list[tuple[Arc, float]] | None:
    """Each arc whose weight differs, with its new weight and then its old; None if over `most`.

    An arc that one of them lacks has weight 0 there.
    """
    union, weights, labels = old._aligned(new)
    changed = np.flatnonzero(union.weights != weights)
    if len(changed) > most:
        return None
    arcs = _inserts(union.select(changed, weights[changed]), labels, [None] * len(changed))
    sides = map(tuple, arcs.tails), map(tuple, arcs.heads)
    return list(zip(map(Arc, *sides, arcs.weights), union.weights[changed].tolist(), strict=True))


def batch_of_arrays(tails: Any, heads: Any, weights: Any, labels: Any, ids: Any) -> Batch:
    """The inserts that `DynamicSparsifier.insert_arrays` would make."""
    given = ids is not None and [check_label(id, "id") for id in check_column(ids, "ids", "ids")]
    vertices = Vertices()
    arcs = pack_arrays(tails, heads, weights, labels, vertices)
    count = len(arcs.weights)
    if given is not False and len(given) != count:
        raise InvalidInputError(f"there are {count} arcs but {len(given)} ids", "id")
    return _inserts(arcs, vertices.labels, given or [None] * count)


def _inserts(arcs: PackedArcs, labels: list[Any], ids: list[Any]) -> Batch:
    is_insert = np.ones(len(ids), np.bool_)
    return PackedBatch(is_insert, ids, arcs.bounds, arcs.members, arcs.weights, labels).unpacked()
