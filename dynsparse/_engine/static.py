"""The supports of a hypergraph that does not change, and the size that they predict."""

from typing import NamedTuple

import numpy as np

from .._core.jit import Array, Floats, Ints32
from .._core.packed import PackedArcs
from .._core.pairs import MAX_PAIRS
from . import counting, tuning
from .by_support import levels_allowed
from .support import LIGHTEST, VERTEX, no_supports


class Static(NamedTuple):
    """Weights here are scaled by a power of two. Huge arcs and loops are left out."""

    numbers: Array  # Which of the hypergraph's arcs these are.
    arcs: PackedArcs
    listing: counting.Listing
    sums: counting.Sums  # This and the rest are by the listing's numbers.
    paths: Floats
    ends: Ints32  # (u, v) for a pair; (u, -1) for the cut out of u, and (-1, u) for that into it.

    @property
    def supports(self) -> Array:
        """Of each pair, and for a vertex its cut."""
        return self.sums.supports

    @property
    def pairs(self) -> Array:
        """How many each arc has."""
        return np.diff(self.listing.starts)[1::2]


def static_supports(graph: PackedArcs, vertices: int) -> Static:
    """O(m r²), plus for each pair the smaller degree of its vertices."""
    tails, heads = graph.sizes()
    numbers = np.flatnonzero((tails * heads <= MAX_PAIRS) & ~graph.loops())
    scale = 500 - np.frexp(graph.weights.max())[1]
    arcs = graph.select(numbers, np.maximum(np.ldexp(graph.weights[numbers], scale), LIGHTEST))
    supports = no_supports(not arcs.undirected().all(), leg_share=1.0)
    supports, listing = counting.listed(supports, arcs, vertices)
    counting.count(supports, arcs, listing, np.zeros(len(numbers)))
    sums = counting.sums_of(supports, listing)
    paths, u, v = (supports.records[name][listing.records] for name in ("paths", "u", "v"))
    ends, cuts = np.column_stack([u, v]), np.flatnonzero(v == VERTEX)
    ends[cuts] = -1
    ends[cuts, u[cuts] % 2] = u[cuts] // 2  # A vertex's record names its row.
    return Static(numbers, arcs, listing, sums, paths, ends)


def live_size(static: Static, arcs: int, epsilon: float) -> int:
    """About how many of all the arcs the engine would keep, freshly built."""
    recorded = np.maximum(static.sums.detour - (1 - tuning.LEG_SHARE) * static.paths, 0)
    sampling = tuning.sampling_for(epsilon, None, True)
    sums = static.sums._replace(detour=recorded).with_a_way_back()
    directed = int(not static.arcs.undirected().all())
    levels, _ = levels_allowed(
        sampling, static.numbers, static.arcs, static.listing, sums, 0, directed
    )
    return arcs - round(float((1 - 0.5**levels).sum()))
