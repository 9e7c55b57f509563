"""The cuts whose weight can be read off a table: of pairs, of one vertex, and of all but one."""

import numpy as np

from .jit import Array, kernel
from .packed import PackedArcs
from .pairs import ArcPairs


def vertex_cuts(graph: PackedArcs) -> ArcPairs:
    """For each arc, the cuts that it crosses among {v}, numbered 2v, and V − {v}, 2v + 1."""
    cuts = ArcPairs(np.empty(len(graph.weights) + 1, np.int64), np.empty_like(graph.members))
    _list_vertex_cuts(graph, cuts)
    return cuts._replace(numbers=cuts.numbers[: cuts.starts[-1]])


def smallest_totals(pairs: ArcPairs, totals: Array) -> Array:
    """For each arc, the least of its pairs' totals; infinite if none is listed."""
    smallest = np.empty(len(pairs.starts) - 1)
    _smallest_totals(pairs, totals, smallest)
    return smallest


def importance(graph: PackedArcs, pairs: ArcPairs, totals: Array) -> Array:
    """Each arc's weight over the smallest total of its pairs: the most of a cut it can be.

    An arc with too many pairs to list gets 1, and a loop, which no cut holds, gets 0.
    """
    smallest = smallest_totals(pairs, totals)
    shares: Array = np.maximum(graph.weights / smallest, np.finfo(np.float64).tiny)
    tails, heads = graph.sizes()
    return np.where(np.isinf(smallest), tails + heads > 2, shares)


@kernel
def _list_vertex_cuts(graph: PackedArcs, cuts: ArcPairs) -> None:
    bounds, members = graph.bounds, graph.members
    count = cuts.starts[0] = 0
    for arc in range(len(graph.weights)):
        for side in range(2):
            other = 2 * arc + 1 - side
            alone = members[bounds[other]] if bounds[other + 1] - bounds[other] == 1 else -1
            for at in range(bounds[2 * arc + side], bounds[2 * arc + side + 1]):
                if members[at] != alone:
                    cuts.numbers[count] = 2 * members[at] + side
                    count += 1
        cuts.starts[arc + 1] = count


@kernel
def _smallest_totals(pairs: ArcPairs, totals: Array, out: Array) -> None:
    for arc in range(len(out)):
        least = np.inf
        for at in range(pairs.starts[arc], pairs.starts[arc + 1]):
            least = min(least, totals[pairs.numbers[at]])
        out[arc] = least
