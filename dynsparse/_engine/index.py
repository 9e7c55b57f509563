"""How a bucket finds E(u, v): it lists the arcs at each vertex, the greatest key first.

That takes r entries for an arc of rank r, where a list for each pair would take r². A bucket's part
of `pool` holds its arcs, the rows that it has lists for in order, where each list starts, and the
lists. An arc that has left the bucket stays listed, and is known by its place.
"""

from typing import NamedTuple

import numpy as np

from .._core.jit import AHEAD, Array, Direct, int64, kernel, outlined_kernel, prefetch
from .._core.packed import PackedArcs, gather, with_room
from .state import BUCKETS, LENGTH, ROWS, SHIFT, SIZE, SPAN, START, State
from .support import VERTEX, Supports, lies_in

TOO_FAR = -1
EITHER = -1


class Wanted(NamedTuple):
    """Which of a record's arcs a search is for."""

    bucket: int  # 0 for any.
    floor: float  # Their keys are above this.
    depth: int  # They are at least this deep.
    dropped: int  # 1 for those out of the sparsifier, 0 for those in it, or EITHER.


def with_index(state: State, bucket: int, every: Array, counted: Array) -> State:
    """Note all of a bucket's arcs, and index those at their front that are counted."""
    arcs = PackedArcs(*gather(state.bounds, state.members, counted), state.key[counted])
    rows = np.empty(len(arcs.members) + 1, np.int32)
    count, entries = _count_rows.call(state.supports, arcs, rows) if len(counted) else (0, 0)
    front = np.concatenate([every, np.sort(rows[:count])])
    length = len(front) + count + 1 + entries
    start = _first_gap(state, length)
    state = state._replace(pool=with_room(state.pool, start + length))
    state.pool[start : start + len(front)] = front
    state.buckets[bucket, START:] = start, len(every), count, length
    if len(counted):
        _fill_lists.call(state, bucket, arcs, np.argsort(-arcs.weights))
    return state


def _first_gap(state: State, length: int) -> int:
    """Where the pool first has that much room between the buckets' parts, or after them."""
    buckets = state.buckets[state.buckets[:, SIZE] > 0]
    starts, ends = np.sort(buckets[:, START]), np.sort(buckets[:, START] + buckets[:, LENGTH])
    ends = np.concatenate([[0], ends])
    return int(ends[np.argmax(np.append(starts - ends[:-1] >= length, True))])


@Direct
@outlined_kernel
def _count_rows(supports: Supports, arcs: PackedArcs, out: Array) -> tuple[int, int]:
    """Write the rows of these arcs to `out`; return how many they are, and their entries."""
    bounds, rows, count, entries = arcs.bounds, supports.neighbours.rows, 0, 0
    for side in range(0, len(bounds) - 1, 2 - supports.directed):
        for at in range(bounds[side], bounds[side + 1]):
            out[count] = row = 2 * arcs.members[at] + (side & 1)
            count += rows[row]["listed"] == 0
            rows[row]["listed"] += 1
            entries += 1
    return count, entries


@Direct
@outlined_kernel
def _fill_lists(state: State, bucket: int, arcs: PackedArcs, order: Array) -> None:
    bounds, rows, pool = arcs.bounds, state.supports.neighbours.rows, state.pool
    base, count = state.buckets[bucket, START], state.buckets[bucket, ROWS]
    first = base + state.buckets[bucket, SIZE]
    end = pool[first + count] = first - base + 2 * count + 1
    for i in range(count):
        row = rows[pool[first + i]]
        row["listed"], end = end, end + row["listed"]
        pool[first + count + i + 1] = end
    for i, arc in enumerate(order):
        prefetch(bounds, 2 * order[min(i + 2 * AHEAD, len(order) - 1)])
        prefetch(arcs.members, bounds[2 * order[min(i + AHEAD, len(order) - 1)]])
        for side in range(1 + state.supports.directed):
            for at in range(bounds[2 * arc + side], bounds[2 * arc + side + 1]):
                row = rows[2 * arcs.members[at] + side]
                pool[base + row["listed"]] = pool[base + arc]
                row["listed"] += 1
    for i in range(count):
        rows[pool[first + i]]["listed"] = 0


@outlined_kernel
def find(state: State, record: int, wanted: Wanted, reach: int, out: Array, most: int) -> int:
    """Write up to `most` of a record's arcs to `out`, each bucket's greatest keys first.

    Returns their number, or TOO_FAR once it has looked at more than `reach` entries.
    """
    records, pool, count = state.supports.records, state.pool, 0
    u, v = int64(records[record]["u"]), int64(records[record]["v"])
    for bucket in range(
        wanted.bucket or 1, wanted.bucket + 1 if wanted.bucket else state.counts[BUCKETS]
    ):
        start, end = _list_of(state, bucket, u if v == VERTEX else 2 * u)
        if v != VERTEX and end > start:
            other, other_end = _list_of(state, bucket, 2 * v + state.supports.directed)
            if other_end - other < end - start:
                start, end = other, other_end
        for at in range(start, end):
            arc, reach = int64(pool[at]), reach - 1
            place = state.place[arc]
            if reach < 0:
                return TOO_FAR
            if place >> SHIFT != bucket:
                continue
            if state.key[arc] <= wanted.floor:
                break
            if (
                place & (SPAN - 1) >= wanted.depth
                and place & 1 != 1 - wanted.dropped
                and lies_in(records, record, state.bounds, state.members, arc)
            ):
                out[count] = arc
                count += 1
                if count == most:
                    return count
    return count


@kernel
def _list_of(state: State, bucket: int, row: int) -> tuple[int, int]:
    pool, base, count = state.pool, state.buckets[bucket, START], state.buckets[bucket, ROWS]
    low, left = base + state.buckets[bucket, SIZE], count
    while left > 1:
        low += (left >> 1) * (pool[low + (left >> 1)] <= row)
        left -= left >> 1
    if count == 0 or pool[low] != row:
        return 0, 0
    return base + pool[low + count], base + pool[low + count + 1]
