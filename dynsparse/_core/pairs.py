"""The pairs (u, v) of an arc: u in its tail, v in its head, and u ≠ v."""

from typing import NamedTuple

import numpy as np

from .hashing import factorize
from .jit import Array, int64, kernel
from .packed import PackedArcs

# An arc with more pairs than this is never sampled: it is kept as it is, and its pairs are not
# listed, so that the cost of an arc stays in proportion to its vertices.
MAX_PAIRS = 1024


class ArcPairs(NamedTuple):
    """Arc i has the pairs `numbers[starts[i]:starts[i + 1]]`."""

    starts: Array
    numbers: Array


def pairs_of(graph: PackedArcs) -> tuple[ArcPairs, Array]:
    """Number the pairs in use. The second array has the two vertices of each."""
    tails, heads = graph.sizes()
    most = tails * heads
    starts, keys = (
        np.zeros(len(most) + 1, np.int64),
        np.empty(most[most <= MAX_PAIRS].sum(), np.int64),
    )
    _list_keys(graph.bounds, graph.members, starts, keys)
    numbers, distinct = factorize(keys[: starts[-1]])
    return ArcPairs(starts, numbers), np.column_stack([distinct >> 32, distinct & 0xFFFFFFFF])


def pair_totals(pairs: ArcPairs, weights: Array, count: int) -> Array:
    """For each of `count` pairs, the sum of `weights` over its arcs."""
    totals = np.zeros(count)
    _add_totals(pairs, weights, totals)
    return totals


@kernel
def is_huge(bounds: Array, arc: int) -> bool:
    """Whether an arc has too many pairs to list."""
    tail, head = bounds[2 * arc + 1] - bounds[2 * arc], bounds[2 * arc + 2] - bounds[2 * arc + 1]
    return bool(tail * head > MAX_PAIRS)


@kernel
def _list_keys(bounds: Array, members: Array, starts: Array, out: Array) -> None:
    count = 0
    for arc in range(len(starts) - 1):
        if not is_huge(bounds, arc):
            for i in range(bounds[2 * arc], bounds[2 * arc + 1]):
                for j in range(bounds[2 * arc + 1], bounds[2 * arc + 2]):
                    out[count] = int64(members[i]) << 32 | members[j]
                    count += members[i] != members[j]
        starts[arc + 1] = count


@kernel
def _add_totals(pairs: ArcPairs, weights: Array, totals: Array) -> None:
    for arc in range(len(weights)):
        for at in range(pairs.starts[arc], pairs.starts[arc + 1]):
            totals[pairs.numbers[at]] += weights[arc]
