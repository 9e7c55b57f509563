"""Adding many arcs to the supports at once.

The records that they lie in get numbers of their own, so that the work for each arc stays within
a few small arrays, and each record is read and written once.
"""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.jit import (
    AHEAD,
    Array,
    Direct,
    Floats,
    Ints,
    Ints32,
    by_address,
    outlined_kernel,
    prefetch,
)
from .._core.packed import PackedArcs
from .._core.threads import run_all
from . import tuning
from .neighbours import opposite, side_of
from .paths import (
    NO_PATHS,
    NO_WAYS_BACK,
    in_series,
    leg_at,
    record_paths,
    with_path,
    with_ways_back,
)
from .support import (
    CLOCK,
    RECORDS,
    VERTEX,
    Supports,
    add_drift,
    add_to,
    expect,
    is_regular,
    leg_shares,
    list_arc,
    rows_of,
    thinness,
    whole_detour,
    with_records,
)
from .tuning import LONGEST_SUM

# What a build adds to one record.
_TOTAL = np.dtype(
    [*((name, np.float64) for name in ("direct", "out", "in", "drift")), ("arcs", np.int64)]
)


class _Legs(NamedTuple):
    """A copy of some rows that has no gaps. That of `rows[i]` starts at `starts[i]`."""

    rows: Ints
    starts: Ints
    vertices: NDArray[np.uint32]
    legs: Floats
    reverses: Floats  # Of the legs, if arcs have a direction.


class Listing(NamedTuple):
    """Arc i lies in `records[n]` for each n of `numbers[starts[2i]:starts[2i + 2]]`.

    Those of its vertices come first, and those of its pairs from `starts[2i + 1]`.
    """

    starts: Ints
    numbers: NDArray[np.uint32]  # Unsigned, so that indexing by them needs no test for a sign.
    records: Ints32


def listed(supports: Supports, arcs: PackedArcs, vertices: int) -> tuple[Supports, Listing]:
    """Find or make the records of these arcs, none of which may be huge."""
    tails, heads = arcs.sizes()
    room = (int(tails @ heads) + len(arcs.members)) // (2 - supports.directed)
    starts, numbers, done = np.zeros(len(arcs.bounds), np.int64), np.empty(room, np.int32), 0
    if 2 * vertices > len(supports.neighbours.rows):
        supports = with_records(supports, vertices)
    while (done := _list.call(by_address(supports), arcs, starts, numbers, done)) < len(tails):
        supports = with_records(supports, vertices)
    records = np.empty(min(room, supports.counts.item(RECORDS)) + 1, np.int32)
    listing = Listing(starts, numbers[: starts[-1]].view(np.uint32), records)
    return supports, listing._replace(records=records[: _renumber.call(supports.marks, listing)])


def count(supports: Supports, arcs: PackedArcs, listing: Listing, drifts: Floats) -> None:
    """Add the listed arcs to their records, but for those of weight 0; and add a drift for each."""
    _count.call(by_address(supports), arcs, listing, drifts, np.zeros(len(listing.records), _TOTAL))


class Sums(NamedTuple):
    """For each record of a listing."""

    direct: Floats
    detour: Floats
    trust: Floats
    thinness: Floats
    drift: Floats
    is_pair: Floats  # 1, or 0 for a vertex.
    two_way: Floats

    def with_a_way_back(self) -> "Sums":
        """With only the detours that the live engine relies on."""
        return self._replace(detour=self.detour * self.two_way)

    @property
    def supports(self) -> Floats:
        """Of each pair, and for a vertex its cut."""
        return self.direct + self.detour


def sums_of(supports: Supports, listing: Listing) -> Sums:
    """Read the listed records, after summing the paths that are stale."""
    supports.counts[CLOCK] += 1
    if supports.leg_share:
        sum_stale(supports, listing.records)
    found = np.empty((len(Sums._fields), len(listing.records)))
    _read.call(by_address(supports), listing.records, found)
    return Sums(*found)


def sum_stale(supports: Supports, records: Ints32) -> None:
    """Sum the paths of those pairs whose sums are void, or whose vertices have grown since.

    Each pair is written by one task, and no task reads what another writes. So they run on threads.
    """
    address, stale = by_address(supports), np.empty((3, len(records)), np.int64)
    pairs, long, short = stale[:, : _find_stale.call(address, records, stale)]
    if not len(pairs):
        return
    used, rows = supports.neighbours.rows["used"], np.empty(2 * len(pairs) + 1, np.int64)
    rows = rows[: _number_rows.call(address, long, short, rows)]
    starts = np.concatenate([[0], np.cumsum(used[rows])])
    room = starts[-1] + 1
    legs = _Legs(
        rows, starts, np.empty(room, np.uint32), np.empty(room), np.empty(room * supports.directed)
    )
    _copy_legs.call(address, legs)
    order = np.argsort(long.astype(np.min_scalar_type(len(rows))), kind="stable")
    pairs, long, short = pairs[order], long[order], short[order]
    paths = np.cumsum(np.minimum(np.diff(starts), LONGEST_SUM)[short])
    cuts = np.searchsorted(paths, range(0, paths[-1] + 1, tuning.PATHS_PER_TASK)).tolist()

    def task(part: slice) -> None:
        spread = np.zeros((2, len(used) // 2))
        _sum_paths.call(address, legs, pairs[part], long[part], short[part], spread)

    parts = (slice(*ends) for ends in pairwise([*cuts, len(pairs)]))
    run_all([partial(task, part) for part in parts], int(paths[-1]))


def least_and_sum(
    listing: Listing, first: Floats, second: Floats, third: Floats | None = None
) -> Array:
    """For each arc, the least of one value among its records, and the sum of another.

    A third value gets its least too, in the same pass.
    """
    found = np.empty((3, len(listing.starts) // 2))
    values = np.column_stack([first, second, first if third is None else third])
    _least_and_sum.call(listing, values, found)
    return found[: 2 if third is None else 3]


@Direct
@outlined_kernel
def _list(supports: Supports, arcs: PackedArcs, starts: Ints, out: Ints32, first: int) -> int:
    """Go on from the first arc until there is no room; return how far that got."""
    for arc in range(first, len(starts) // 2):
        middle, end = list_arc(supports, arcs.bounds, arcs.members, arc, out, starts[2 * arc])
        if end < 0:
            return arc
        starts[2 * arc + 1], starts[2 * arc + 2] = middle, end
    return len(starts) // 2


@Direct
@outlined_kernel
def _renumber(marks: Ints32, listing: Listing) -> int:
    count = 0
    for at, record in enumerate(listing.numbers):
        if marks[record] == 0:
            listing.records[count], marks[record] = record, count + 1
            count += 1
        listing.numbers[at] = marks[record] - 1
    for number in range(count):
        marks[listing.records[number]] = 0
    return count


@Direct
@outlined_kernel
def _count(
    supports: Supports, arcs: PackedArcs, listing: Listing, drifts: Floats, totals: Array
) -> None:
    (bounds, members, weights), (starts, numbers, records) = arcs, listing
    for arc in range(len(weights)):
        weight, own = weights[arc], numbers[starts[2 * arc] : starts[2 * arc + 2]]
        if drifts[arc] != 0:
            for number in own:
                totals[number]["drift"] += drifts[arc]
        if weight == 0:
            continue
        regular, first = is_regular(bounds, members, arc), members[bounds[2 * arc]]
        out, back = leg_shares(bounds, members, arc, first, members[bounds[2 * arc + 1]])
        for number in own:
            if not regular:
                pair = supports.records[records[number]]
                out, back = leg_shares(bounds, members, arc, pair["u"], pair["v"])
            total = totals[number]
            total["direct"] += weight
            total["out"] += weight * out
            total["in"] += weight * back
            total["arcs"] += 1
    for number in range(len(records)):
        expect(supports, records, number)
        total, record = totals[number], records[number]
        add_to(supports, record, total["direct"], (total["out"], total["in"]), total["arcs"])
        add_drift(supports, record, total["drift"])


@Direct
@outlined_kernel
def _find_stale(supports: Supports, listed: Ints32, out: Array) -> int:
    """The pairs whose vertices have grown since their last sum, and their long and short rows."""
    rows, count = supports.neighbours.rows, 0
    for at in range(len(listed)):
        expect(supports, listed, at)
        record, pair = listed[at], supports.records[listed[at]]
        if pair["v"] != VERTEX:
            long, short = rows_of(supports, record)
            if rows[long]["used"] < rows[short]["used"]:
                long, short = short, long
            out[0, count], out[1, count], out[2, count] = record, long, short
            grown = max(rows[long]["grown"], rows[short]["grown"])
            if pair["two_way"] < 1:  # Its way back lies in the opposite rows.
                grown = max(grown, rows[opposite(long)]["grown"], rows[opposite(short)]["grown"])
            count += pair["summed"] < grown
    return count


@Direct
@outlined_kernel
def _number_rows(supports: Supports, long: Ints, short: Ints, out: Ints) -> int:
    """Write the distinct rows to `out`, and put its position there in place of each row."""
    rows, count = supports.neighbours.rows, 0
    for ends in long, short:
        for i in range(len(ends)):
            row = rows[ends[i]]
            if row["listed"] == 0:
                out[count], row["listed"] = ends[i], count + 1
                count += 1
            ends[i] = row["listed"] - 1
    for i in range(count):
        rows[out[i]]["listed"] = 0
    return count


@Direct
@outlined_kernel
def _copy_legs(supports: Supports, out: _Legs) -> None:
    blocks, slots, count = supports.neighbours.rows, supports.neighbours.slots, 0
    for row in out.rows:
        for at in range(blocks[row]["start"], blocks[row]["start"] + blocks[row]["size"]):
            prefetch(supports.legs, 2 * slots[min(at + 2 * AHEAD, len(slots) - 1)]["record"])
            out.vertices[count] = slots[at]["vertex"]
            out.legs[count] = supports.legs[slots[at]["record"], side_of(row)]
            if supports.directed:
                out.reverses[count] = leg_at(supports, opposite(row), slots[at]["vertex"])
            count += slots[at]["record"] != 0


@Direct
@outlined_kernel
def _sum_paths(
    supports: Supports, copy: _Legs, pairs: Ints, long: Ints, short: Ints, spread: Floats
) -> None:
    """The pairs of one long row come together. Its legs and their reverses are spread for them."""
    (rows, starts, vertices, legs, reverses), near, near_back = copy, spread[0], spread[1]
    for i in range(len(pairs)):
        prefetch(supports.records, pairs[min(i + 2, len(pairs) - 1)])
        row = long[i]
        if i == 0 or row != long[i - 1]:
            for at in range(starts[row], starts[row + 1]):
                near[vertices[at]] = legs[at]
                if supports.directed:
                    near_back[vertices[at]] = reverses[at]
        start, sums, back = starts[short[i]], NO_PATHS, NO_WAYS_BACK
        end = min(starts[short[i] + 1], start + LONGEST_SUM)
        for at in range(np.uint64(start), np.uint64(end)):
            sums = with_path(sums, legs[at], near[vertices[at]])
        if supports.directed and sums[0] > 0:
            for at in range(np.uint64(start), np.uint64(end)):
                path = in_series(legs[at], near[vertices[at]])
                back = with_ways_back(back, (reverses[at], near_back[vertices[at]]), path)
        record_paths(supports, pairs[i], (rows[short[i]], rows[row]), sums, back)
        if i + 1 < len(pairs) and row != long[i + 1]:
            for at in range(starts[row], starts[row + 1]):
                near[vertices[at]] = 0.0


@Direct
@outlined_kernel
def _read(supports: Supports, listed: Ints32, out: Floats) -> None:
    """Write the fields of `Sums` to the rows of `out`."""
    for number in range(len(listed)):
        expect(supports, listed, number)
        record, sums = listed[number], supports.records[listed[number]]
        out[0, number], out[1, number] = sums["direct"], whole_detour(supports, record)
        out[2, number], out[3, number] = sums["trust"], thinness(supports, record)
        out[4, number], out[5, number] = sums["drift"], sums["v"] != VERTEX
        out[6, number] = min(sums["two_way"], 1.0)


@Direct
@outlined_kernel
def _least_and_sum(listing: Listing, values: Floats, out: Array) -> None:
    for arc in range(out.shape[1]):
        first, second, third = np.inf, 0.0, np.inf
        for number in listing.numbers[listing.starts[2 * arc] : listing.starts[2 * arc + 2]]:
            first = values[number, 0] if values[number, 0] < first else first
            second += values[number, 1]
            third = values[number, 2] if values[number, 2] < third else third
        out[0, arc], out[1, arc], out[2, arc] = first, second, third
