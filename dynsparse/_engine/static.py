"""The supports of a hypergraph that does not change, and the sizes that they predict."""

from typing import NamedTuple

import numpy as np

from .._core.jit import Array
from .._core.packed import PackedArcs
from .._core.pairs import MAX_PAIRS
from . import counting, tuning
from .build_kernels import arc_shares
from .support import LIGHTEST, VERTEX, no_supports


class Static(NamedTuple):
    """Weights here are scaled by a power of two. Huge arcs and loops are left out."""

    numbers: Array  # Which of the hypergraph's arcs these are.
    weights: Array
    shares: Array
    listing: counting.Listing
    is_vertex: Array  # This and the rest are by the listing's numbers.
    direct: Array
    paths: Array
    shared: Array
    trust: Array

    def detours(self, leg_share: float = 1.0) -> Array:
        """What each pair's support has beyond its direct weight."""
        return np.asarray(np.maximum(leg_share * self.paths - self.shared, 0))

    def importance(self, allowances: Array) -> Array:
        """Each arc's weight over its share of the least allowance among its records."""
        least = counting.least_by_arc(self.listing, allowances)
        return np.asarray(self.weights / (self.shares * least))


def static_supports(graph: PackedArcs, vertices: int) -> Static:
    """O(m r²), plus for each pair the smaller degree of its vertices."""
    tails, heads = graph.sizes()
    numbers = np.flatnonzero((tails * heads <= MAX_PAIRS) & ~graph.loops())
    scale = 500 - np.frexp(graph.weights.max())[1]
    arcs = graph.select(numbers, np.maximum(np.ldexp(graph.weights[numbers], scale), LIGHTEST))
    supports = no_supports(not arcs.undirected().all(), leg_share=1.0)
    supports, listing = counting.listed(supports, arcs, vertices)
    counting.count(supports, arcs, listing, np.zeros(len(numbers)))
    counting.sums_of(supports, listing)
    drawn = np.empty((2, len(numbers)))
    arc_shares.call(arcs, numbers, tuning.thin_shares(), 0, drawn)
    sums = (
        supports.records[name][listing.records] for name in ("direct", "paths", "shared", "trust")
    )
    is_vertex = supports.records["v"][listing.records] == VERTEX
    return Static(numbers, arcs.weights, drawn[0], listing, is_vertex, *sums)


def live_size(static: Static, arcs: int, epsilon: float) -> int:
    """About how many of all the arcs the engine would keep, freshly built."""
    sampling, detours = (
        tuning.sampling_for(epsilon, None, True),
        static.detours(tuning.LEG_SHARE) * static.trust,
    )
    loads = static.importance(
        sampling.direct_share * static.direct + sampling.detour_share * detours
    )
    dither = 1 - tuning.DITHER * np.random.default_rng(0).random(len(loads))
    levels = np.floor(np.log2(np.maximum(dither / np.maximum(loads, LIGHTEST), 1)))
    return arcs - round(float((1 - 0.5**levels).sum()))
