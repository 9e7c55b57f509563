"""What is left of a hypergraph once every vertex is known to lie in an interval."""

from typing import NamedTuple

import numpy as np

from .._core.jit import Array, kernel
from .._core.merging import merge
from .._core.packed import PackedArcs


class Presolved(NamedTuple):
    """Arcs over nodes: first the `free` vertices, then one node for each value that is pinned.

    Within the intervals from `low` to `high`, the original energy is `constant` plus that of
    `graph`. `nodes` holds the node of each original vertex.
    """

    graph: PackedArcs
    free: int
    low: Array
    high: Array
    nodes: Array
    constant: float


def presolve(graph: PackedArcs, low: Array, high: Array) -> Presolved:
    """Contract the vertices pinned to one value, and drop the members that decide no stretch."""
    is_free = low < high
    free = int(np.count_nonzero(is_free))
    pinned, ranks = np.unique(low[~is_free], return_inverse=True)
    nodes = np.empty(len(low), np.int32)
    nodes[is_free], nodes[~is_free] = np.arange(free), free + ranks
    low, high = np.append(low[is_free], pinned), np.append(high[is_free], pinned)

    rows = PackedArcs(graph.bounds.copy(), nodes[graph.members], graph.weights.copy())
    count, constant = _drop_redundant(rows, low, high)
    rows = PackedArcs(rows.bounds[: 2 * count + 1], rows.members, rows.weights[:count])
    return Presolved(merge(rows, len(low))[0], free, low, high, nodes, constant)


@kernel
def _drop_redundant(graph: PackedArcs, low: Array, high: Array) -> tuple[int, float]:
    """Move the arcs whose stretch can vary to the front. Count them, and sum the others' energy."""
    bounds, members, weights = graph
    count, constant, end = 0, 0.0, 0
    for arc in range(len(weights)):
        start, middle, end = end, bounds[2 * arc + 1], bounds[2 * arc + 2]
        top_least, top_most, bottom_least, bottom_most = -np.inf, -np.inf, np.inf, np.inf
        for node in members[start:middle]:
            top_least, top_most = max(top_least, low[node]), max(top_most, high[node])
        for node in members[middle:end]:
            bottom_least, bottom_most = min(bottom_least, low[node]), min(bottom_most, high[node])
        if top_most <= bottom_least:
            continue
        if top_least == top_most and bottom_least == bottom_most:
            constant += weights[arc] * (top_most - bottom_most) * (top_most - bottom_most)
            continue
        to = bounds[2 * count]
        for node in members[start:middle]:
            if high[node] > bottom_least and (high[node] > top_least or low[node] == top_least):
                members[to] = node
                to += 1
        bounds[2 * count + 1] = to
        for node in members[middle:end]:
            if low[node] < top_most and (low[node] < bottom_most or high[node] == bottom_most):
                members[to] = node
                to += 1
        bounds[2 * count + 2] = to
        weights[count] = weights[arc]
        count += 1
    return count, constant
