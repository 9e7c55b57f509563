"""Looking ahead: which arcs are worth records, and what rebuilding a bucket would drop.

An arc that is not counted is exact and supports nothing, so a wrong guess here costs size or time,
never error.
"""

from itertools import islice

import numpy as np

from .._core.jit import Array, Direct, int64, kernel, outlined_kernel
from .._core.merging import LIVE_VERTICES, ArcTable
from .._core.packed import PackedArcs, gather, is_undirected
from .._core.pairs import is_huge
from . import tuning
from .build_kernels import flag_strained
from .counting import sums_of
from .level import levels_allowed
from .stack import listed, live_arcs
from .state import SPAN, State, pair_count
from .support import HEAVIEST, LIGHTEST, is_alone

NO_DEGREE = 2**31
_NEAR_TO_GAINING = 1.5  # An arc gains once its allowance is twice its weight.
_DEGREE_MARGIN = 8
_MOST_SEEN = 2048  # A probe looks at this many of a vertex's arcs, and hopes the best of the rest.


def least_degree(
    table: ArcTable, weights: Array, sampling: tuning.Sampling, rng: np.random.Generator
) -> int:
    """The degree that all of an arc's vertices must have for its records to pay. O(m r).

    It comes from the supports of some arcs at random, so sparse data gets no records at all.
    """
    live = int(np.count_nonzero(weights))
    if live < (1 if sampling.coreset_size else tuning.FEWEST_SAMPLED):
        return NO_DEGREE
    if int(table.counts[LIVE_VERTICES]) ** 2 <= max(tuning.CHEAP_PAIRS, live // 2):
        return 0
    probes = np.flatnonzero(weights)[rng.integers(live, size=tuning.PROBES)]
    probes = probes[find_countable(table, weights, probes, 0)[0]]
    ends = np.empty((len(probes), 2), np.int64)
    _choose_pairs(table, probes, ends)
    lists = np.full(len(table.degrees), -1, np.int16)
    lists[ends.ravel()] = np.arange(ends.size)
    seen, counts = np.empty((ends.size, _MOST_SEEN), np.int32), np.zeros(ends.size, np.int64)
    _collect(table, weights, lists, seen, counts)

    def could_gain(arc: int, pair: Array) -> bool:
        found, near = [], int(table.degrees[pair].argmin())
        for side in (near, 1 - near):
            at = seen[lists[pair[side]], : counts[lists[pair[side]]]]
            most = sampling.direct_share * weights[at].sum()  # No support passes a vertex's cut.
            if len(at) < _MOST_SEEN and (len(at) == 1 or most < _NEAR_TO_GAINING * weights[arc]):
                return False
            arcs = PackedArcs(*gather(table.bounds, table.members, at), weights[at])
            found.append(_legs(arcs, side, pair[side], pair[1 - side]))
        (own, neighbours, legs), (_, others, other_legs) = found
        if sampling.coreset_size:
            return len(own) > sampling.coreset_size
        _, i, j = np.intersect1d(neighbours, others, assume_unique=True, return_indices=True)
        a, b = legs[i], other_legs[j]
        paths = legs.sum() if len(at) == _MOST_SEEN else (a * (b / (a + b + 1e-307))).sum()
        allowance = sampling.direct_share * own.sum() + sampling.detour_share * paths
        share = tuning.arc_share(pair_count(table.bounds, table.members, arc), 0)
        return bool(share * allowance >= _NEAR_TO_GAINING * weights[arc])

    degrees = table.degrees[ends].min(axis=1)
    gaining = (int(degrees[i]) for i in np.argsort(degrees) if could_gain(probes[i], ends[i]))
    if (degree := next(islice(gaining, tuning.GAINING_PROBES - 1, None), None)) is None:
        return NO_DEGREE
    return 0 if sampling.coreset_size else degree // _DEGREE_MARGIN


def find_countable(table: ArcTable, weights: Array, arcs: Array, degree: int) -> tuple[Array, bool]:
    """Which of these arcs are to be counted, and whether one of those is directed."""
    countable = np.zeros(len(arcs), np.bool_)
    if not len(arcs) or degree == NO_DEGREE:
        return countable, False
    return countable, _mark_countable.call(table, weights, arcs, degree, countable)


def surplus(state: State, table: ArcTable, bucket: int, degree: int, salt: int, turn: int) -> float:
    """About how many arcs fewer a bucket would keep if it were built now."""
    live = live_arcs(state, bucket)
    kept = live.compress(state.place.take(live) & 1 == 0)
    stride = len(kept) // tuning.INSPECTED_ARCS + 1
    kept = kept[turn % stride :: stride]
    numbers, exact = kept[state.key[kept] >= 0], kept[state.key[kept] < 0]
    total = np.count_nonzero(find_countable(table, state.weight, exact, degree)[0]) / 2
    if len(numbers):
        state, arcs, listing = listed(state, numbers, 0)
        sums = sums_of(state.supports, listing)
        flag_strained.call(state, listing.records)  # A new sum can lower a pair's trust.
        allowed, _ = levels_allowed(state.sampling, numbers, arcs, listing, sums, salt)
        further = np.maximum(allowed - (state.place[numbers] % SPAN >> 1), 0)
        total += (1 - 0.5**further).sum()
    return float(total * stride)


@Direct
@outlined_kernel
def _mark_countable(table: ArcTable, weights: Array, arcs: Array, degree: int, out: Array) -> bool:
    directed = False
    for i, arc in enumerate(arcs):
        out[i] = _is_countable(table, weights, arc, degree)
        directed = directed or (out[i] and not is_undirected(table.bounds, table.members, arc))
    return directed


@kernel
def _is_countable(table: ArcTable, weights: Array, arc: int, degree: int) -> bool:
    bounds, members = table.bounds, table.members
    start, end = bounds[2 * arc], bounds[2 * arc + 2]
    if is_huge(bounds, arc) or (end - start == 2 and members[start] == members[start + 1]):
        return False
    while degree and start < end:
        if table.degrees[members[start]] < degree:
            return False
        start += 1
    return bool(LIGHTEST <= weights[arc] <= HEAVIEST)


@kernel
def _rarest(table: ArcTable, side: int, other: int) -> int:
    """The vertex of least degree in a side, not counting `other`; or -1."""
    best = -1
    for at in range(table.bounds[side], table.bounds[side + 1]):
        vertex = int64(table.members[at])
        if vertex != other and (best < 0 or table.degrees[vertex] < table.degrees[best]):
            best = vertex
    return best


@outlined_kernel
def _choose_pairs(table: ArcTable, arcs: Array, ends: Array) -> None:
    """Each arc's pair of least degrees, as the likeliest to have the least support."""
    for i, arc in enumerate(arcs):
        only = table.members[table.bounds[2 * arc + 1]]
        alone = is_alone(table.bounds, table.members, 2 * arc + 1, only)
        ends[i, 0] = _rarest(table, 2 * arc, only if alone else -1)
        ends[i, 1] = _rarest(table, 2 * arc + 1, ends[i, 0])


@outlined_kernel
def _collect(table: ArcTable, weights: Array, lists: Array, seen: Array, counts: Array) -> None:
    """Put the first arcs at vertex v in `seen[lists[v]]`, for each v that has a list."""
    for arc, weight in enumerate(weights):
        if weight > 0 and not is_huge(table.bounds, arc):
            for at in range(table.bounds[2 * arc], table.bounds[2 * arc + 2]):
                k = lists[table.members[at]]
                if (
                    k < 0
                    or counts[k] == _MOST_SEEN
                    or (counts[k] and seen[k, counts[k] - 1] == arc)
                ):
                    continue
                seen[k, counts[k]] = arc
                counts[k] += 1


def _legs(arcs: PackedArcs, side: int, vertex: int, other: int) -> tuple[Array, Array, Array]:
    """Among the arcs at one end of a pair: the pair's own weights, and the legs of the rest."""
    lengths = np.diff(arcs.bounds)
    arc, in_side = np.divmod(np.repeat(np.arange(len(lengths)), lengths), 2)
    at_end, at_other = np.zeros((2, len(arcs.weights)), np.bool_)
    at_end[arc[(arcs.members == vertex) & (in_side == side)]] = True
    at_other[arc[(arcs.members == other) & (in_side != side)]] = True
    leg = (at_end & ~at_other)[arc] & (in_side != side)
    neighbours, number = np.unique(arcs.members[leg], return_inverse=True)
    legs = np.bincount(number, (arcs.weights / lengths[1 - side :: 2])[arc[leg]])
    return arcs.weights[at_end & at_other], neighbours, legs
