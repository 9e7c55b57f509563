"""Kapralov, Krauthgamer, Tardos and Yoshida, section 8: sample by overlap, band after band.

A set of arcs is k-overlapping if each of its pairs has a weight of at least k within it. An arc's
overlap is the largest k of such a set that holds it. The paper counts arcs where this adds weights.
"""

import numpy as np

from .._core.jit import Array, kernel
from .._core.packed import PackedArcs
from .._core.pairs import ArcPairs, pair_totals, pairs_of
from .heap import POPPED, Heap, heap_of, lower, pop
from .priority import sample_by

# A pair's weight is added up afresh once it has fallen to this share, before subtraction can
# cost it more than 20 of its 53 bits.
RECOUNT_SHARE = 2.0**-20


def sample(graph: PackedArcs, vertices: int, max_arcs: int, rng: np.random.Generator) -> Array:
    """About two peelings of each arc."""
    return sample_by(graph.weights / bands(graph), graph.weights, max_arcs, rng)


def bands(graph: PackedArcs) -> Array:
    """Algorithm 4: each arc's 2k, where its band is k-overlapping and no overlap left tops 2k.

    Removing a band only lowers overlaps, so the old ones say which arcs could be in the next.
    """
    tops, left = np.empty(len(graph.weights)), np.arange(len(graph.weights))
    bounds, top = overlaps(graph), np.inf
    while len(left):
        top = min(top / 2, bounds[left].max())
        band = 2 * bounds[left] >= top
        band[band] = 2 * overlaps(graph.select(left[band])) >= top
        tops[left[band]] = top
        left = left[~band]
        if not band.any():
            bounds[left] = overlaps(graph.select(left))
    return tops


def overlaps(graph: PackedArcs) -> Array:
    """Algorithm 3, in O(m r² log m). An arc with too many pairs to list overlaps only itself."""
    pairs, ends = pairs_of(graph)
    starts = np.concatenate([[0], np.bincount(pairs.numbers).cumsum()])
    arcs = np.repeat(np.arange(len(graph.weights), dtype=np.int32), np.diff(pairs.starts))
    arcs = arcs[np.argsort(pairs.numbers, kind="stable")]
    totals = pair_totals(pairs, graph.weights, len(ends))
    overlap = graph.weights.copy()
    _peel(pairs, starts, arcs, graph.weights.copy(), heap_of(totals.copy()), totals, overlap)
    return overlap


@kernel
def _peel(
    pairs: ArcPairs, starts: Array, arcs: Array, left: Array, heap: Heap, counted: Array, out: Array
) -> None:
    """Remove the arcs of the lightest pair, over and over. `left` is 0 for a removed arc."""
    k = 0.0
    for size in range(len(counted), 0, -1):
        lightest = pop(heap, size)
        k = max(k, heap.keys[lightest])
        for arc in arcs[starts[lightest] : starts[lightest + 1]]:
            weight = left[arc]
            if weight == 0:
                continue
            out[arc], left[arc] = max(k, weight), 0.0
            for pair in pairs.numbers[pairs.starts[arc] : pairs.starts[arc + 1]]:
                if heap.places[pair] == POPPED:
                    continue
                total = heap.keys[pair] - weight
                if total <= RECOUNT_SHARE * counted[pair]:
                    total = 0.0
                    for other in arcs[starts[pair] : starts[pair + 1]]:
                        total += left[other]
                    counted[pair] = total
                lower(heap, pair, min(total, heap.keys[pair]))
