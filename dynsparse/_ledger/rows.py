"""The rows of the ledger, one for each insert and in that order, and the kernels over them."""

import secrets
from typing import NamedTuple

import numpy as np

from .._core.hashing import assign, mix, number_of, table_size
from .._core.jit import AHEAD, Array, kernel, prefetch
from .._core.merging import MAX_TOTAL_WEIGHT, ArcTable, add_weight, expect, find_or_append
from .._core.packed import PackedArcs
from .._errors import InvalidInputError

ROW = np.dtype([("key", np.int64), ("weight", np.float64), ("arc", np.int32)])
DEAD = -1
MOST_ROWS = 2**31 - 2  # The hash table holds row numbers in 32 bits.
# The entries of `counts`. No row before OLDEST is live, and SALT keeps ids from being chosen to
# collide; nothing else depends on it.
ROWS, LIVE_ROWS, OLDEST, SALT = range(4)
DUPLICATE, UNKNOWN, TOO_HEAVY = -1, -2, -3


class Rows(NamedTuple):
    """A row's key stands for its id. A deleted row stays, as DEAD, until the next `repacked`."""

    records: Array
    slots: Array  # A hash table from a key to its latest row plus one.
    counts: Array
    total: Array  # The live weight, in one entry; only compared with the overflow limit.


def new_rows() -> Rows:
    """No rows."""
    counts = np.array([0, 0, 0, secrets.randbits(59)], np.int64)
    return Rows(np.empty(0, ROW), np.zeros(table_size(0), np.int32), counts, np.zeros(1))


def repacked(rows: Rows, room: int) -> Rows:
    """The live rows alone, with room for at least `room` more."""
    live = int(rows.counts[LIVE_ROWS])
    if live + room > MOST_ROWS:
        raise InvalidInputError(f"a hypergraph has room for at most {MOST_ROWS:,} live ids")
    capacity = min(live + max(room, live // 4), MOST_ROWS)
    packed = rows._replace(
        records=np.empty(capacity, ROW), slots=np.zeros(table_size(capacity), np.int32)
    )
    _repack(rows.records, packed)
    return packed


@kernel
def _home(rows: Rows, key: int) -> int:
    # Eight ids in a row share a cache line, since most ids count upward.
    mask = len(rows.slots) - 1
    return ((mix((key >> 3) ^ rows.counts[SALT]) & mask) << 3 | key & 7) & mask


@kernel
def _slot(rows: Rows, key: int) -> int:
    slot, mask = _home(rows, key), len(rows.slots) - 1
    while rows.slots[slot] != 0 and rows.records[rows.slots[slot] - 1]["key"] != key:
        slot = (slot + 9) & mask
    return slot


@kernel
def find(rows: Rows, key: int) -> int:
    """The live row with this key, or -1."""
    row: int = rows.slots[_slot(rows, key)] - 1
    return row if row >= 0 and rows.records[row]["arc"] != DEAD else -1


@kernel
def insert_row(
    rows: Rows, table: ArcTable, key: int, weight: float, sides: Array, middle: int, end: int
) -> int:
    """Add one row and return its arc, or else DUPLICATE or TOO_HEAVY."""
    if find(rows, key) >= 0:
        return DUPLICATE
    if rows.total[0] + weight > MAX_TOTAL_WEIGHT:
        return TOO_HEAVY
    record = rows.records[rows.counts[ROWS]]
    record["key"], record["weight"] = key, weight
    return _append(rows, table, find_or_append(table, sides, 0, middle, end))


@kernel
def delete_row(rows: Rows, table: ArcTable, key: int) -> int:
    """Delete one row and return its arc, or else UNKNOWN."""
    row = find(rows, key)
    return UNKNOWN if row < 0 else _remove(rows, table, row)


@kernel
def oldest_key(rows: Rows) -> int:
    """The key of the oldest live row, of which there must be one."""
    while rows.records[rows.counts[OLDEST]]["arc"] == DEAD:
        rows.counts[OLDEST] += 1
    key: int = rows.records[rows.counts[OLDEST]]["key"]
    return key


@kernel
def plan_steps(
    rows: Rows, is_insert: Array, keys: Array, window: int, changed: Array, steps: Array
) -> tuple[int, int]:
    """Try a batch whose new rows are written past the end, and change nothing that is live.

    A step is a row to append, or the complement of a row to remove. `changed` is an empty hash
    table, or has no rows if the batch only inserts unused keys. Returns the number of steps and
    0, or the update at fault and what is wrong with it.
    """
    new, live, oldest = rows.counts[ROWS], rows.counts[LIVE_ROWS], rows.counts[OLDEST]
    total, count, salt = rows.total[0], 0, rows.counts[SALT]
    for update in range(len(keys)):
        row = _planned(rows, changed, keys[update]) if len(changed) else -1
        if is_insert[update]:
            if row >= 0:
                return update, DUPLICATE
            total += rows.records[new]["weight"]
            if total > MAX_TOTAL_WEIGHT:
                return update, TOO_HEAVY
            if len(changed):
                assign(changed, keys[update] ^ salt, new + 1)
            steps[count] = new
            count, new, live = count + 1, new + 1, live + 1
            if live <= window:
                continue
            while _planned(rows, changed, rows.records[oldest]["key"]) != oldest:
                oldest += 1
            row = oldest
        elif row < 0:
            return update, UNKNOWN
        total -= rows.records[row]["weight"]
        assign(changed, rows.records[row]["key"] ^ salt, 0)
        steps[count] = ~row
        count, live = count + 1, live - 1
    return count, 0


@kernel
def take_steps(rows: Rows, table: ArcTable, inserts: PackedArcs, steps: Array) -> None:
    """Carry out a plan, and overwrite each step with the arc that it touched."""
    bounds, side = inserts.bounds, 0
    for i, step in enumerate(steps):
        if step < 0:
            steps[i] = _remove(rows, table, ~step)
        else:
            if side // 2 + AHEAD < len(inserts.weights):
                expect(table, inserts, side // 2 + AHEAD)
                prefetch(rows.slots, _home(rows, rows.records[step + AHEAD]["key"]))
            start, middle, end = bounds[side], bounds[side + 1], bounds[side + 2]
            arc = find_or_append(table, inserts.members, start, middle, end)
            steps[i] = _append(rows, table, arc)
            side += 2
    if rows.counts[LIVE_ROWS] > 0:
        oldest_key(rows)


@kernel
def file_steps(rows: Rows, homes: Array, steps: Array) -> None:
    """As `take_steps`, with no table: in place of its arc, each new row notes one of `homes`."""
    first = rows.counts[ROWS]
    for i, step in enumerate(steps):
        steps[i] = _strike(rows, ~step) if step < 0 else _enter(rows, homes[step - first])
    if rows.counts[LIVE_ROWS] > 0:
        oldest_key(rows)


@kernel
def _planned(rows: Rows, changed: Array, key: int) -> int:
    number = number_of(changed, key ^ rows.counts[SALT])
    return find(rows, key) if number < 0 else number - 1


@kernel
def _append(rows: Rows, table: ArcTable, arc: int) -> int:
    add_weight(table, arc, rows.records[rows.counts[ROWS]]["weight"])
    return _enter(rows, arc)


@kernel
def _remove(rows: Rows, table: ArcTable, row: int) -> int:
    arc = _strike(rows, row)
    add_weight(table, arc, -rows.records[row]["weight"])
    return arc


@kernel
def _enter(rows: Rows, arc: int) -> int:
    record = rows.records[rows.counts[ROWS]]
    record["arc"] = arc
    rows.counts[ROWS] += 1
    rows.counts[LIVE_ROWS] += 1
    rows.slots[_slot(rows, record["key"])] = rows.counts[ROWS]
    rows.total[0] += record["weight"]
    return arc


@kernel
def _strike(rows: Rows, row: int) -> int:
    record = rows.records[row]
    arc = int(np.int64(record["arc"]))
    record["arc"] = DEAD
    rows.counts[LIVE_ROWS] -= 1
    rows.total[0] -= record["weight"]
    return arc


@kernel
def _repack(old: Array, rows: Rows) -> None:
    count, total = 0, 0.0
    for row in range(rows.counts[ROWS]):
        prefetch(rows.slots, _home(rows, old[min(row + 2 * AHEAD, len(old) - 1)]["key"]))
        if old[row]["arc"] != DEAD:
            rows.records[count] = old[row]
            total += old[row]["weight"]
            count += 1
            rows.slots[_slot(rows, old[row]["key"])] = count
    rows.counts[ROWS], rows.counts[OLDEST], rows.total[0] = count, 0, total
