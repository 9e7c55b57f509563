"""Summing the paths u → z → v of a pair, and judging how far its arcs can rely on them.

The sum is a proved lower bound. The judgement is calibrated; docs/algorithm.md explains it.
"""

import math

from .._core.jit import add_unordered, kernel, outlined_kernel
from .neighbours import opposite, record_of, side_of
from .support import CLOCK, CUTS, TINY, Supports, rows_of, thinness
from .tuning import (
    BOTH_SIDES,
    BOTTLENECK_RISK,
    FAINT_LEG,
    FEW_NEIGHBOURHOODS,
    FEW_NEIGHBOURS,
    LEAST_RISK,
    THIN_LOSS,
    WAY_BACK,
)

# The sums of a pair's paths, of their parts that are spent on the first legs, of the first legs,
# and of the second.
PathSums = tuple[float, float, float, float]
NO_PATHS = (0.0, 0.0, 0.0, 0.0)
# The sums of the ways back along the reverses of the first legs, and of the second.
WaysBack = tuple[float, float]
NO_WAYS_BACK = (0.0, 0.0)
_ROUNDING = 2.0**-23


@outlined_kernel
def sum_paths(supports: Supports, record: int) -> None:
    """Sum a pair's paths afresh, in time that follows the smaller of two degrees."""
    legs, rows, slots = supports.legs, supports.neighbours.rows, supports.neighbours.slots
    short, long = rows_of(supports, record)
    if rows[short]["size"] > rows[long]["size"]:
        short, long = long, short
    sums, back = NO_PATHS, NO_WAYS_BACK
    for at in range(rows[short]["start"], rows[short]["start"] + rows[short]["size"]):
        if slots[at]["record"] != 0:
            z = slots[at]["vertex"]
            first, second = legs[slots[at]["record"], side_of(short)], leg_at(supports, long, z)
            sums = with_path(sums, first, second)
            if supports.directed and second > 0:
                reverses = leg_at(supports, opposite(short), z), leg_at(supports, opposite(long), z)
                back = with_ways_back(back, reverses, in_series(first, second))
    record_paths(supports, record, (short, long), sums, back)


@kernel
def leg_at(supports: Supports, row: int, vertex: int) -> float:
    """The recorded leg between a row's vertex and this one, or 0."""
    return float(supports.legs[record_of(supports.neighbours, row, vertex), side_of(row)])


@kernel
def in_series(a: float, b: float) -> float:
    """Two conductances, joined end to end."""
    return a * (b / (a + b + TINY))


@kernel
def with_path(sums: PathSums, first: float, second: float) -> PathSums:
    """Add the path over two legs, either of which may be 0."""
    drop = second / (first + second + TINY)  # The first leg's share of the path's resistance.
    path, (paths, first_part, firsts, seconds) = first * drop, sums
    return (
        add_unordered(paths, path),
        add_unordered(first_part, path * drop),
        add_unordered(firsts, first * _at_most_one(FAINT_LEG * drop)),
        add_unordered(seconds, second * _at_most_one(FAINT_LEG * (1 - drop))),
    )


@kernel
def with_ways_back(sums: WaysBack, reverses: tuple[float, float], path: float) -> WaysBack:
    """Add what the reverses of a path's two legs give."""
    first, second = way_back(reverses[0], path), way_back(reverses[1], path)
    return add_unordered(sums[0], first), add_unordered(sums[1], second)


@kernel
def way_back(reverse: float, path: float) -> float:
    """How much of a pair's paths the reverse of one leg lets count.

    A vertex whose legs have no reverses can move at no cost between the vertices before it and
    those after it. One vector can then pick out all the dropped arcs at a neighbour, however light
    each is. One heavy tie does not prevent that, as both its ends can move, so a reverse counts
    only up to the size of its own path. Half a leg is what a path of two such legs conducts.
    """
    return WAY_BACK * (reverse / 2 if reverse / 2 < path else path)


@kernel
def one_way_share(supports: Supports, record: int) -> float:
    """What counts with no way back: a vertex's pairs may all err together, so they must share."""
    rows, (first, second) = supports.neighbours.rows, rows_of(supports, record)
    return 1 / float(max(rows[first]["used"], rows[second]["used"], 1))


@outlined_kernel
def record_paths(
    supports: Supports, record: int, rows: tuple[int, int], sums: PathSums, back: WaysBack
) -> None:
    """Give a pair the sums over the paths between its two rows."""
    pair, paths = supports.records[record], _rounded(sums[0]) * (1 - _ROUNDING)
    pair["paths"], pair["summed"] = paths, supports.counts[CLOCK]
    two_way = _rounded(min(back)) / (paths + TINY) if supports.directed else 1.0
    risk = _risk(supports, record, rows, sums)
    # Sums that have cancelled can make either NaN.
    pair["two_way"] = max(two_way if two_way > 0 else 0.0, one_way_share(supports, record))
    pair["trust"] = 1 / risk if risk > 0 else 0.0


@kernel
def _risk(supports: Supports, record: int, rows: tuple[int, int], sums: PathSums) -> float:
    """The greatest of three.

    A **tight** support is near its vertices' own cuts in series, so errors add up in many
    directions. The other two are cuts that no record watches: between a **hub** and a town, and
    between **two towns**. Each counts as the support's share of that cut, times how far the
    balanced cuts of the vertices on its two sides leave it free to drift.
    """
    pair = supports.records[record]
    leg = min(pair["out"], pair["in"])
    conductance = pair["paths"] / supports.leg_share + leg
    share = _at_most_one(_rounded(sums[1]) / (pair["paths"] + TINY))
    cuts = _cut_of(supports, rows[0]), _cut_of(supports, rows[1])
    covered = (
        _covered(supports, record, rows[0], sums[2]),
        _covered(supports, record, rows[1], sums[3]),
    )
    rests = 1 - _at_most_one(covered[0] / cuts[0]), 1 - _at_most_one(covered[1] / cuts[1])
    tight, at_hub, mismatch = 0.0, 0.0, 1.0
    for end, part in enumerate((share, 1 - share)):  # That much resistance is in this end's legs.
        tight += conductance / cuts[end]
        of_covered = _at_most_one(conductance / (covered[end] + TINY))
        # If both ends have legs that no path covers, longer paths tend to join those.
        elsewhere = rests[end] - min(rests) * (1 - rests[end])
        at_hub = max(at_hub, of_covered * elsewhere * part)
        mismatch = min(mismatch, part - of_covered)  # 0 if each path's legs are in the same ratio.
    # Towns of k have k² pairs like this one between them, and it has 2k paths.
    between_towns = 4 * leg / (conductance + TINY) * mismatch
    alike = max(2 * math.sqrt(share * (1 - share)), LEAST_RISK)
    of_dense, of_many = _for_size(supports, record, rows)
    in_bulk = _at_most_one(tight) * alike * of_dense
    return of_many * max(in_bulk, BOTTLENECK_RISK * max(at_hub, between_towns), LEAST_RISK)


@kernel
def _for_size(supports: Supports, record: int, rows: tuple[int, int]) -> tuple[float, float]:
    """The risk in a complete hypergraph of this pair's kind and degree; and the factor for there
    being many such neighbourhoods, of which the worst decides.
    """
    degrees = supports.neighbours.rows[rows[0]]["used"], supports.neighbours.rows[rows[1]]["used"]
    neighbourhoods = supports.counts[CUTS] / (1 + supports.directed) / max(max(degrees), 1)
    unit = 1 / math.log(FEW_NEIGHBOURS)
    wide = (1.0 if supports.directed else BOTH_SIDES) * unit * math.log(max(min(degrees), 1))
    thin = 1 / (1 - THIN_LOSS * thinness(supports, record))
    return max(wide, thin), 1 + unit * math.log(max(neighbourhoods / FEW_NEIGHBOURHOODS, 1.0))


@kernel
def _cut_of(supports: Supports, row: int) -> float:
    """The weight at a row's vertex, and never 0."""
    return float(max(supports.records[supports.neighbours.rows[row]["record"]]["direct"], TINY))


@kernel
def _covered(supports: Supports, record: int, row: int, legs: float) -> float:
    """The part of a row's weight that is in these legs or in the pair's own."""
    own = supports.records[record]["in"] if side_of(row) else supports.records[record]["out"]
    return float(_rounded(legs) / supports.leg_share + own)


@kernel
def _rounded(total: float) -> float:
    """To 24 bits, by Veltkamp's splitting. The rest depend on the order that the processor took."""
    tiny = total * _ROUNDING**2  # Scaled down, so that no weight overflows.
    high = tiny * (2.0**29 + 1)
    return total if tiny < TINY else (high - (high - tiny)) / _ROUNDING**2


@kernel
def _at_most_one(value: float) -> float:
    return value if value < 1 else 1.0
