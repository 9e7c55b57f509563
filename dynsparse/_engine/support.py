"""The support of each pair (u, v): a weight s with Q(x) ≥ s · max(0, x_u − x_v)² for every x.

It is the pair's `direct` weight plus its detour, which is its `paths` less what its own arcs share;
docs/algorithm.md has the definitions and the proof. A pair has a record of those sums, and so has
each side of a vertex, whose direct weight is the cut around it. Sums run over the **counted** arcs.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._core.jit import AHEAD, Array, Floats, Ints, Ints32, int64, kernel, outlined_kernel, prefetch
from .._core.packed import is_undirected, with_room
from .._core.pairs import MAX_PAIRS
from .neighbours import (
    WANTED,
    Neighbours,
    add_neighbour,
    make_room,
    no_neighbours,
    record_of,
    remove_neighbour,
    row_of,
    side_of,
)
from .tuning import DETOUR_DRIFT, SLACK, STALE_SHARE, THIN_LOSS, VERTEX_DRIFT, Sampling

RECORD = np.dtype(
    [
        *((name, np.float64) for name in ("direct", "paths")),
        ("drift", np.float64),  # Its weight in the sparsifier less its true weight.
        ("heaviest", np.float64),  # No non-core arc of it has a greater load.
        *((name, np.float64) for name in ("out", "in")),
        ("peak", np.float64),  # The largest weight or drift so far, which bounds rounding errors.
        ("summed", np.int32),  # When `paths` was last summed.
        ("trust", np.float32),  # What its detour counts for in its allowance.
        ("two_way", np.float32),  # The share of its detour that counts at all; may be above 1.
        ("arcs", np.int32),
        ("u", np.int32),  # For a vertex, its row...
        ("v", np.int32),  # ...and VERTEX.
        ("flagged", np.int32),  # The next flagged record, or -1 for the last; 0 if not flagged.
    ]
)
VERTEX = -1
NEVER = -1  # The time of a sum that is void.
# The entries of `counts`: the records in use, the first free one, a clock that ticks at each
# build, the first flagged record or -1, and how many records are those of vertices.
RECORDS, FREE, CLOCK, FLAGGED, CUTS = range(5)
# Arcs outside this range are not counted: doubling or dividing by them could overflow.
LIGHTEST, HEAVIEST = 1e-300, 1e290
TINY = 1e-307  # Keeps a divisor above 0, and changes no other.
# The most records of one arc.
MOST_RECORDS = 2 * MAX_PAIRS + 1
# A sum that has shrunk to this share of its peak has too few good digits left.
_CANCELLED = 2.0**-32


class Supports(NamedTuple):
    """While all arcs are undirected, `directed` is 0, and (u, v) and (v, u) are one record."""

    records: Array
    legs: Floats  # The recorded `out` and `in` of each pair; for a vertex, its recorded cut.
    neighbours: Neighbours
    counts: Ints
    marks: Ints32  # Scratch for each record, and 0 between uses.
    directed: int
    leg_share: float


def no_supports(directed: bool, leg_share: float) -> Supports:
    """No records but the first, which stands for none."""
    records, counts = np.zeros(1, RECORD), np.array([1, 0, 0, -1, 0], np.int64)
    legs, marks = np.zeros((1, 2)), np.zeros(1, np.int32)
    return Supports(records, legs, no_neighbours(), counts, marks, int(directed), leg_share)


def with_records(supports: Supports, vertices: int) -> Supports:
    """Make room for that many vertices, and for what `list_arc` last failed for."""
    rows, slots, blocks = supports.neighbours
    used = int(supports.counts[RECORDS])
    records = supports.records
    if used == len(records):
        records = with_room(records, used + min(used, 2**15) + 256)
    if (wanted := int(blocks[WANTED])) > len(slots):
        slots = with_room(slots, wanted + min(wanted, 2**17))
    return supports._replace(
        records=records,
        legs=with_room(supports.legs, len(records)),
        neighbours=Neighbours(with_room(rows, 2 * vertices), slots, blocks),
        marks=with_room(supports.marks, len(records)),
    )


@kernel
def whole_detour(supports: Supports, record: int) -> float:
    """What a pair's support has beyond its direct weight: its paths, less its own arcs' part."""
    sums = supports.records[record]
    shared = (sums["direct"] - sums["out"]) + supports.directed * (sums["direct"] - sums["in"])
    return float(max(sums["paths"] - max(shared, 0.0), 0.0))


@kernel
def detour(supports: Supports, record: int) -> float:
    """The part of that which the live engine relies on: see `way_back` and `one_way_share`."""
    return min(float(supports.records[record]["two_way"]), 1.0) * whole_detour(supports, record)


@kernel
def support(supports: Supports, record: int) -> float:
    """A pair's support, or the cut around a vertex."""
    return float(supports.records[record]["direct"] + detour(supports, record))


@kernel
def thinness(supports: Supports, record: int) -> float:
    """1 for a record of plain edges, and about 1 / p for one of arcs with p pairs."""
    sums = supports.records[record]
    inverse = 1 / (sums["direct"] + TINY)
    return float(min((sums["out"] * inverse) * (sums["in"] * inverse), 1.0))


def allowance_of(sampling: Sampling, direct: Any, detour: Any, trust: Any, thin: Any) -> Any:
    """The greatest load that a pair lets its arcs have; of numbers, or of arrays of them.

    The direct weight has its own share only as far as it is the whole support, for only then is
    the pair a cut by itself. Otherwise it is one path among the others.
    """
    alone = direct / (direct + detour + TINY)
    own = sampling.direct_share * (1 - THIN_LOSS * thin) * alone * direct
    return own + sampling.detour_share * trust * (1 + alone) * detour


_allowance_of = kernel(allowance_of)


@outlined_kernel
def allowance(supports: Supports, record: int, sampling: Sampling) -> float:
    """That of a record."""
    sums, around = supports.records[record], detour(supports, record)
    thin = thinness(supports, record)
    return float(_allowance_of(sampling, sums["direct"], around, float(sums["trust"]), thin))


@kernel
def is_overloaded(supports: Supports, record: int, sampling: Sampling, slack: float) -> bool:
    """Whether a pair may have an arc whose load is above that many times its allowance."""
    sums = supports.records[record]
    # The first test is only quicker: no allowance is below that.
    least = sampling.detour_share * float(sums["trust"]) * detour(supports, record)
    if sums["heaviest"] <= slack * least or sums["v"] == VERTEX:
        return False
    return bool(sums["heaviest"] > slack * allowance(supports, record, sampling))


@kernel
def has_drifted(supports: Supports, record: int, sampling: Sampling, share: float) -> bool:
    """Whether a drift is above that share of what is tolerated.

    A detour tolerates any one arc that it allows. Otherwise repairs would lower the pairs whose
    arc was kept and never raise the others, and a cut through many would add that up.
    """
    sums, limit = supports.records[record], share * sampling.tolerance
    if sums["v"] == VERTEX:  # Halving balances arcs of rank r only to within about √r of them.
        rank_root = 1 / math.sqrt(math.sqrt(max(thinness(supports, record), 1 / MAX_PAIRS)))
        return bool(abs(sums["drift"]) > limit * VERTEX_DRIFT * rank_root * sums["direct"])
    around = DETOUR_DRIFT * detour(supports, record) * max(float(sums["trust"]), 1.0)
    return bool(abs(sums["drift"]) > limit * (sums["direct"] + around))


@kernel
def is_strained(supports: Supports, record: int, sampling: Sampling) -> bool:
    """Whether a record calls for a promotion or a repair."""
    return has_drifted(supports, record, sampling, 1.0) or is_overloaded(
        supports, record, sampling, SLACK
    )


@kernel
def is_cancelled(supports: Supports, record: int) -> bool:
    """Whether so much has been taken from a record that it must be summed afresh."""
    sums = supports.records[record]
    return bool((sums["direct"] < _CANCELLED * sums["peak"]) & (sums["arcs"] > 0))


@kernel
def expect(supports: Supports, listed: Ints32, at: int) -> None:
    """Start loading the record that a loop over these will soon come to. It spans cache lines."""
    record = listed[min(at + AHEAD, len(listed) - 1)]
    prefetch(supports.records, record)
    prefetch(supports.records, record + 1)


@kernel
def flag(supports: Supports, record: int) -> None:
    """Put a record on the stack of those that need a look."""
    if supports.records[record]["flagged"] == 0:
        supports.records[record]["flagged"] = supports.counts[FLAGGED]
        supports.counts[FLAGGED] = record


@kernel
def take_flagged(supports: Supports) -> int:
    """The record on top of that stack. Until it is put back, flagging it does nothing."""
    record = supports.counts[FLAGGED]
    supports.counts[FLAGGED] = supports.records[record]["flagged"]
    return int(record)


@kernel
def put_back(supports: Supports, record: int, flagged: bool) -> None:
    """End the look at a record that was taken."""
    supports.records[record]["flagged"] = 0
    if flagged:
        flag(supports, record)


@kernel
def rows_of(supports: Supports, record: int) -> tuple[int, int]:
    """The rows of a pair's tail and of its head; for a vertex, its own row twice."""
    u, v = int64(supports.records[record]["u"]), int64(supports.records[record]["v"])
    return (u, u) if v == VERTEX else (row_of(u, 0), row_of(v, supports.directed))


@kernel
def holds(bounds: Ints, members: Ints32, side: int, vertex: int) -> bool:
    """Whether a vertex is in a side: 2e for the tail of arc e, and 2e + 1 for its head."""
    found = False
    for at in range(bounds[side], bounds[side + 1]):
        found |= members[at] == vertex
    return found


@kernel
def is_alone(bounds: Ints, members: Ints32, side: int, vertex: int) -> bool:
    """Whether a side is this vertex and no other."""
    return bool(bounds[side + 1] - bounds[side] == 1 and members[bounds[side]] == vertex)


@kernel
def lies_in(records: Array, record: int, bounds: Ints, members: Ints32, arc: int) -> bool:
    """Whether an arc counts toward a record."""
    u, v = int64(records[record]["u"]), int64(records[record]["v"])
    if v != VERTEX:
        return holds(bounds, members, 2 * arc, u) and holds(bounds, members, 2 * arc + 1, v)
    vertex, side, other = u // 2, 2 * arc + side_of(u), 2 * arc + 1 - side_of(u)
    return holds(bounds, members, side, vertex) and not is_alone(bounds, members, other, vertex)


@outlined_kernel
def list_arc(
    supports: Supports, bounds: Ints, members: Ints32, arc: int, out: Ints32, at: int
) -> tuple[int, int]:
    """Write an arc's records from `out[at]` on, making those that are new.

    Returns where its pairs start and where they end, or -1 twice if there was no room.
    """
    rows = supports.neighbours.rows
    for side in range(1 + supports.directed):
        for i in range(bounds[2 * arc + side], bounds[2 * arc + side + 1]):
            if not is_alone(bounds, members, 2 * arc + 1 - side, members[i]):
                row = row_of(members[i], side)
                if rows[row]["record"] == 0:
                    rows[row]["record"] = _new_record(supports, row, VERTEX)
                    if rows[row]["record"] == 0:
                        return -1, -1
                out[at] = rows[row]["record"]
                at += 1
    middle, heads = at, bounds[2 * arc + 1]
    for i in range(bounds[2 * arc], bounds[2 * arc + 1]):
        u = int64(members[i])
        heads += 1 - supports.directed
        for j in range(heads, bounds[2 * arc + 2]):
            v = int64(members[j])
            if v == u:
                continue
            out[at] = record_of(supports.neighbours, row_of(u, 0), v)
            if out[at] == 0:
                out[at] = _new_pair(supports, u, v)
                if out[at] == 0:
                    return -1, -1
            at += 1
    return middle, at


@kernel
def leg_shares(bounds: Ints, members: Ints32, arc: int, u: int, v: int) -> tuple[float, float]:
    """The parts of an arc's weight that go to `out` and `in` of its pair (u, v)."""
    heads = bounds[2 * arc + 2] - bounds[2 * arc + 1] - holds(bounds, members, 2 * arc + 1, u)
    tails = bounds[2 * arc + 1] - bounds[2 * arc] - holds(bounds, members, 2 * arc, v)
    return 1 / max(heads, 1), 1 / max(tails, 1)


@kernel
def is_regular(bounds: Ints, members: Ints32, arc: int) -> bool:
    """Whether all of an arc's pairs get the same parts: its sides are equal, or disjoint."""
    return is_undirected(bounds, members, arc) or on_both_sides(bounds, members, arc) == 0


@kernel
def on_both_sides(bounds: Ints, members: Ints32, arc: int) -> int:
    """How many vertices are in both an arc's tail and its head."""
    count = 0
    for at in range(bounds[2 * arc], bounds[2 * arc + 1]):
        count += holds(bounds, members, 2 * arc + 1, members[at])
    return count


@kernel
def add_to(
    supports: Supports, record: int, weight: float, parts: tuple[float, float], arcs: int
) -> None:
    """Add to a record a weight, which may be negative, its parts and a number of arcs."""
    sums, legs = supports.records[record], supports.legs
    sums["direct"] += weight
    sums["out"] += parts[0]
    sums["in"] += parts[1]
    sums["arcs"] += arcs
    if weight <= 0:
        return
    sums["peak"] = max(sums["peak"], sums["direct"])
    if sums["v"] != VERTEX:
        legs[record, 0] = max(legs[record, 0], supports.leg_share * sums["out"])
        legs[record, 1] = max(legs[record, 1], supports.leg_share * sums["in"])
        return
    legs[record, 0] = max(legs[record, 0], supports.leg_share * sums["direct"])
    row = supports.neighbours.rows[sums["u"]]
    row["added"] += weight
    if row["added"] > STALE_SHARE * sums["direct"]:
        row["grown"], row["added"] = supports.counts[CLOCK] + 1, 0.0


@kernel
def add_drift(supports: Supports, record: int, drift: float) -> None:
    """Add to a record's drift, which strong detours let be far larger than its direct weight."""
    sums = supports.records[record]
    sums["peak"] = max(sums["peak"], abs(drift))
    sums["drift"] += drift


@kernel
def clear_sums(records: Array, record: int) -> None:
    """Leave no rounding error behind."""
    sums = records[record]
    sums["direct"] = sums["out"] = sums["in"] = sums["peak"] = sums["drift"] = 0.0


@outlined_kernel
def free_record(supports: Supports, record: int) -> None:
    """Give up a record that has no arcs and no recorded legs."""
    u, v = int64(supports.records[record]["u"]), int64(supports.records[record]["v"])
    if v == VERTEX:
        supports.neighbours.rows[u]["record"] = 0
        supports.counts[CUTS] -= 1
    else:
        remove_neighbour(supports.neighbours, row_of(u, 0), v)
        remove_neighbour(supports.neighbours, row_of(v, supports.directed), u)
    supports.records[record]["u"], supports.counts[FREE] = supports.counts[FREE], record


@outlined_kernel
def _new_record(supports: Supports, u: int, v: int) -> int:
    counts, record = supports.counts, supports.counts[FREE]
    if record:
        counts[FREE] = supports.records[record]["u"]
    elif counts[RECORDS] < len(supports.records):
        record = counts[RECORDS]
        counts[RECORDS] += 1
    else:
        return 0
    counts[CUTS] += v == VERTEX
    new = supports.records[record]
    new["u"], new["v"], new["paths"], new["heaviest"], new["summed"] = u, v, 0.0, 0.0, NEVER
    return int(record)


@outlined_kernel
def _new_pair(supports: Supports, u: int, v: int) -> int:
    neighbours, forth, back = supports.neighbours, row_of(u, 0), row_of(v, supports.directed)
    if not (make_room(neighbours, forth) and make_room(neighbours, back)):
        return 0
    record = _new_record(supports, u, v)
    if record:
        add_neighbour(neighbours, forth, v, record)
        add_neighbour(neighbours, back, u, record)
    return record
