"""Keeping up the paths u → z → v of each pair as their legs lose weight.

A pair's `paths` never exceeds the sum over the **recorded** legs, and those never exceed the true
legs once `lower_legs` has seen each pair that lost weight. So a recorded support is a lower bound.
So is `two_way` times `paths` on the pair's way back, but for the share that needs none.
"""

from .._core.jit import AHEAD, Direct, Ints32, int64, kernel, outlined_kernel, prefetch
from .neighbours import record_of, row_of
from .paths import in_series, one_way_share, way_back
from .support import (
    CLOCK,
    FLAGGED,
    NEVER,
    TINY,
    VERTEX,
    Supports,
    flag,
    is_cancelled,
    is_strained,
    rows_of,
)
from .tuning import SUMS_PER_TRIANGLE, WAY_BACK, Sampling

# What is taken from `paths` is rounded up by more than its earlier sums can have been.
_ROUNDED_UP = 1 + 2.0**-30
# And `two_way`, which has only 24 bits, is rounded down.
_ROUNDED_DOWN = 1 - 2.0**-20


@kernel
def has_fallen(supports: Supports, record: int) -> bool:
    """Whether a pair's leg, or a vertex's cut, is below its recorded value."""
    sums, legs = supports.records[record], supports.legs
    if sums["v"] == VERTEX:
        return bool(sums["direct"] < legs[record, 0])
    return bool((sums["out"] < legs[record, 0]) | (sums["in"] < legs[record, 1]))


@outlined_kernel
def lower_cut(supports: Supports, record: int, sampling: Sampling) -> None:
    """Record a vertex's fallen cut anew. Its pairs may be that much tighter, so trust them less."""
    records, slots = supports.records, supports.neighbours.slots
    block, before = supports.neighbours.rows[records[record]["u"]], supports.legs[record, 0]
    _record_anew(supports, record)
    left = supports.legs[record, 0] / before if before else 0.0
    for at in range(block["start"], block["start"] + block["size"]):
        pair = records[slots[at]["record"]]
        if pair["paths"] > 0 and pair["summed"] != supports.counts[CLOCK]:
            pair["trust"] *= left
            if is_strained(supports, slots[at]["record"], sampling):
                flag(supports, slots[at]["record"])


@kernel
def _void(supports: Supports, record: int, sampling: Sampling) -> bool:
    """Forget a pair's paths. Return whether it had some, and is strained without them."""
    pair = supports.records[record]
    if pair["paths"] == 0:
        return False
    pair["paths"], pair["summed"] = 0.0, NEVER
    return is_strained(supports, record, sampling)


@Direct
@outlined_kernel
def lower_together(supports: Supports, sampling: Sampling, touched: Ints32, out: Ints32) -> int:
    """Record all fallen legs anew and void their rows, if that beats a walk over their triangles.

    Summing a path takes a small part of the time that lowering one does, and is done once however
    many of the pair's legs have fallen. A leg is also a way back for the opposite rows, so those go
    too. Writes the pairs that must be summed to `out`, and returns their number. `touched` is
    scratch, with room for every row.
    """
    records, rows, slots = supports.records, supports.neighbours.rows, supports.neighbours.slots
    record, count, fallen, triangles, pairs = supports.counts[FLAGGED], 0, 0, 0, 0
    while record > 0:
        if has_fallen(supports, record):
            ends = rows_of(supports, record)
            triangles += min(rows[ends[0]]["used"], rows[ends[1]]["used"])
            out[fallen], fallen = record, fallen + 1
            for row in (*ends, ends[0] ^ supports.directed, ends[1] ^ supports.directed):
                if rows[row]["listed"] == 0:
                    rows[row]["listed"], touched[count] = 1, row
                    count, pairs = count + 1, pairs + rows[row]["used"]
        record = records[record]["flagged"]
    for row in touched[:count]:
        rows[row]["listed"] = 0
    if triangles <= pairs * (1 + triangles / max(fallen, 1) / SUMS_PER_TRIANGLE):
        return 0
    for record in out[:fallen]:
        _record_anew(supports, record)
    strained = 0
    for row in touched[:count]:
        end = rows[row]["start"] + rows[row]["size"]
        for at in range(rows[row]["start"], end):
            prefetch(records, slots[min(at + 2 * AHEAD, end - 1)]["record"])
            if _void(supports, slots[at]["record"], sampling):
                out[strained], strained = slots[at]["record"], strained + 1
    return strained


@kernel
def _record_anew(supports: Supports, record: int) -> None:
    """A sum that has cancelled has no good digits. Its legs rise again when it is recounted."""
    sums, legs = supports.records[record], supports.legs
    share = supports.leg_share * (sums["arcs"] > 0 and not is_cancelled(supports, record))
    first = sums["direct"] if sums["v"] == VERTEX else sums["out"]
    legs[record, 0] = min(legs[record, 0], share * max(first, 0.0))
    legs[record, 1] = min(legs[record, 1], share * max(sums["in"], 0.0))


@outlined_kernel
def lower_legs(supports: Supports, record: int, sampling: Sampling) -> None:
    """Record a pair's fallen legs anew, and take the loss from each pair that relies on them.

    In a triangle of (u, v), (u, z) and (v, z), the leg u → v starts a path of (u, z), and is the
    way back for one of (v, z). It is the same at the other end. Flags the pairs that this strains.
    """
    records, legs, neighbours = supports.records, supports.legs, supports.neighbours
    rows, slots = neighbours.rows, neighbours.slots
    pair, directed, old = records[record], supports.directed, (legs[record, 0], legs[record, 1])
    for leg in range(1 + directed):
        true = max(pair["in"] if leg else pair["out"], 0.0)
        if true < old[leg]:
            legs[record, leg] = supports.leg_share * true
    legs[record, 1] = legs[record, directed]
    new, reverse = (legs[record, 0], legs[record, 1]), int64(0)
    if directed:
        reverse = record_of(neighbours, row_of(pair["v"], 0), pair["u"])
    for leg in range(1 + directed):
        is_lower, is_lower_back = new[leg] < old[leg], reverse != 0 and new[1 - leg] < old[1 - leg]
        if not (is_lower or is_lower_back):
            continue
        own, other = row_of(pair["u"], leg), row_of(pair["v"], leg)
        swapped = rows[own]["size"] > rows[other]["size"]
        short, long = (other, own) if swapped else (own, other)
        for at in range(rows[short]["start"], rows[short]["start"] + rows[short]["size"]):
            prefetch(records, slots[min(at + AHEAD, len(slots) - 1)]["record"])
            first = slots[at]["record"]
            if first == 0:
                continue
            second = record_of(neighbours, long, slots[at]["vertex"])
            if second == 0:
                continue
            target, partner = (second, first) if swapped != (leg == 1) else (first, second)
            for turn in range(2):
                rest, is_way_back = legs[partner, 1 - leg], turn == 1 and directed == 1
                if (is_lower_back if is_way_back else is_lower) and records[target]["paths"] > 0:
                    if is_way_back:
                        path = in_series(legs[reverse, leg], rest)
                        back = _ROUNDED_UP * way_back(old[1 - leg], path)
                        _take(supports, target, 0.0, back - way_back(new[1 - leg], path))
                    else:
                        loss = _ROUNDED_UP * in_series(old[leg], rest) - in_series(new[leg], rest)
                        _take(supports, target, loss, WAY_BACK * loss)
                    if is_strained(supports, target, sampling):
                        flag(supports, target)
                target, partner = partner, target


@kernel
def _take(supports: Supports, record: int, paths: float, back: float) -> None:
    """Lower a pair's paths and its way back by so much."""
    pair = supports.records[record]
    back = _ROUNDED_DOWN * float(pair["two_way"]) * pair["paths"] - back
    pair["paths"] = max(pair["paths"] - paths, 0.0)
    if supports.directed:
        two_way = min(back / (pair["paths"] + TINY), WAY_BACK) if back > 0 else 0.0
        pair["two_way"] = max(two_way, min(pair["two_way"], one_way_share(supports, record)))
