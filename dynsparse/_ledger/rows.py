"""The rows of the ledger, one for each live insert, and the kernels over them."""

import secrets
from typing import NamedTuple

import numpy as np

from .._core.chaining import chain_of, link, new_chains, unlink, with_chains
from .._core.hashing import assign, mix, number_of
from .._core.jit import AHEAD, Array, int64, kernel, prefetch
from .._core.merging import MAX_TOTAL_WEIGHT, ArcTable, add_weight, expect, find_or_append
from .._core.packed import PackedArcs, with_room
from .._errors import InvalidInputError

ROW = np.dtype(
    [
        ("key", np.int64),
        ("weight", np.float64),
        *((name, np.int32) for name in ("arc", "tag", "next", "older", "newer")),
    ]
)
DEAD = -1
MOST_ROWS = 2**31 - 2  # Rows are numbered in 32 bits.
# The entries of `counts`. SALT keeps ids from being chosen to collide; nothing else depends on it.
ROWS, LIVE_ROWS, OLDEST, NEWEST, FREE, SALT = range(6)
DUPLICATE, UNKNOWN, TOO_HEAVY = -1, -2, -3


class Rows(NamedTuple):
    """A row's key stands for its id. Live rows are linked by age, and dead ones wait for reuse."""

    records: Array
    chains: Array
    counts: Array
    total: Array  # The live weight, in one entry; only compared with the overflow limit.


def new_rows() -> Rows:
    """No rows."""
    counts = np.array([0, 0, -1, -1, -1, secrets.randbits(59)], np.int64)
    return Rows(np.empty(0, ROW), new_chains(), counts, np.zeros(1))


def with_rows(rows: Rows, inserts: int) -> Rows:
    """Make room for that many inserts."""
    needed = int(rows.counts[LIVE_ROWS]) + inserts
    if needed > MOST_ROWS:
        raise InvalidInputError(f"a hypergraph has room for at most {MOST_ROWS:,} live ids")
    records = with_room(rows.records, needed)
    return rows._replace(records=records, chains=with_chains(rows.chains, records, needed))


def repacked(rows: Rows) -> Rows:
    """The live rows alone."""
    packed = with_rows(new_rows(), int(rows.counts[LIVE_ROWS]))
    _repack(rows, packed)
    return packed


@kernel
def _tag(rows: Rows, key: int) -> int:
    # Sixteen ids in a row share a cache line of chains, since most ids count upward.
    return (mix((key >> 4) ^ rows.counts[SALT]) + (key & 15)) & 0x7FFFFFFF


@kernel
def find(rows: Rows, key: int) -> int:
    """The live row with this key, or -1."""
    row = int64(rows.chains[chain_of(rows.chains, _tag(rows, key))]) - 1
    while row >= 0 and rows.records[row]["key"] != key:
        row = int64(rows.records[row]["next"]) - 1
    return row


@kernel
def insert_row(
    rows: Rows, table: ArcTable, key: int, weight: float, sides: Array, middle: int, end: int
) -> int:
    """Add one row and return its arc, or else DUPLICATE or TOO_HEAVY."""
    if find(rows, key) >= 0:
        return DUPLICATE
    if rows.total[0] + weight > MAX_TOTAL_WEIGHT:
        return TOO_HEAVY
    arc = find_or_append(table, sides, 0, middle, end)
    add_weight(table, arc, weight)
    return _enter(rows, key, weight, arc)


@kernel
def delete_row(rows: Rows, table: ArcTable, key: int) -> int:
    """Delete one row and return its arc, or else UNKNOWN."""
    row = find(rows, key)
    if row < 0:
        return UNKNOWN
    arc = _strike(rows, row)
    add_weight(table, arc, -rows.records[row]["weight"])
    return arc


@kernel
def plan_steps(
    rows: Rows,
    is_insert: Array,
    keys: Array,
    weights: Array,
    window: int,
    changed: Array,
    steps: Array,
    step_keys: Array,
) -> tuple[int, int]:
    """Try a batch, and change nothing. Its inserts have `weights`, and count on from row ROWS.

    A step is a row to add, or the complement of a row to remove. `changed` is an empty hash
    table, or has no rows if the batch only inserts unused keys. Returns the number of steps and
    0, or the update at fault and what is wrong with it.
    """
    first, live, salt = rows.counts[ROWS], rows.counts[LIVE_ROWS], rows.counts[SALT]
    total, count, new = rows.total[0], 0, first
    oldest, oldest_step = rows.counts[OLDEST], 0  # Among the live rows, and then among the steps.
    for update, key in enumerate(keys):
        row = _planned(rows, changed, key) if len(changed) else -1
        if is_insert[update]:
            if row >= 0:
                return update, DUPLICATE
            total += weights[new - first]
            if total > MAX_TOTAL_WEIGHT:
                return update, TOO_HEAVY
            if len(changed):
                assign(changed, key ^ salt, new + 1)
            steps[count], step_keys[count] = new, key
            count, new, live = count + 1, new + 1, live + 1
            if live <= window:
                continue
            while row < 0 or _planned(rows, changed, key) != row:
                if oldest >= 0:
                    row, key = oldest, rows.records[oldest]["key"]
                    oldest = rows.records[oldest]["newer"]
                else:
                    row, key = steps[oldest_step], step_keys[oldest_step]
                    oldest_step += 1
        elif row < 0:
            return update, UNKNOWN
        total -= rows.records[row]["weight"] if row < first else weights[row - first]
        assign(changed, key ^ salt, 0)
        steps[count], step_keys[count] = ~row, key
        count, live = count + 1, live - 1
    return count, 0


@kernel
def take_steps(rows: Rows, table: ArcTable, inserts: PackedArcs, steps: Array, keys: Array) -> None:
    """Carry out a plan, and overwrite each step with the arc that it touched."""
    bounds, insert = inserts.bounds, 0
    for i, step in enumerate(steps):
        soon = keys[min(i + AHEAD, len(keys) - 1)]
        prefetch(rows.chains, chain_of(rows.chains, _tag(rows, soon)))
        if step < 0:
            steps[i] = delete_row(rows, table, keys[i])
            continue
        expect(table, inserts, insert + AHEAD)
        start, middle, end = bounds[2 * insert], bounds[2 * insert + 1], bounds[2 * insert + 2]
        arc = find_or_append(table, inserts.members, start, middle, end)
        add_weight(table, arc, inserts.weights[insert])
        steps[i] = _enter(rows, keys[i], inserts.weights[insert], arc)
        insert += 1


@kernel
def file_steps(rows: Rows, homes: Array, weights: Array, steps: Array, keys: Array) -> None:
    """As `take_steps`, with no table: in place of its arc, each new row notes one of `homes`."""
    first = rows.counts[ROWS]
    for i, step in enumerate(steps):
        if step < 0:
            steps[i] = _strike(rows, find(rows, keys[i]))
        else:
            steps[i] = _enter(rows, keys[i], weights[step - first], homes[step - first])


@kernel
def _planned(rows: Rows, changed: Array, key: int) -> int:
    number = number_of(changed, key ^ rows.counts[SALT])
    return find(rows, key) if number < 0 else number - 1


@kernel
def _enter(rows: Rows, key: int, weight: float, arc: int) -> int:
    counts, row = rows.counts, rows.counts[FREE]
    if row < 0:
        row = counts[ROWS]
        counts[ROWS] += 1
    else:
        counts[FREE] = rows.records[row]["newer"]
    record = rows.records[row]
    record["key"], record["weight"], record["arc"] = key, weight, arc
    record["older"], record["newer"] = counts[NEWEST], -1
    if counts[NEWEST] < 0:
        counts[OLDEST] = row
    else:
        rows.records[counts[NEWEST]]["newer"] = row
    counts[NEWEST] = row
    counts[LIVE_ROWS] += 1
    link(rows.chains, rows.records, row, _tag(rows, key))
    rows.total[0] += weight
    return arc


@kernel
def _strike(rows: Rows, row: int) -> int:
    counts, record = rows.counts, rows.records[row]
    arc, older, newer = int64(record["arc"]), record["older"], record["newer"]
    unlink(rows.chains, rows.records, row)
    if older < 0:
        counts[OLDEST] = newer
    else:
        rows.records[older]["newer"] = newer
    if newer < 0:
        counts[NEWEST] = older
    else:
        rows.records[newer]["older"] = older
    record["arc"], record["newer"], counts[FREE] = DEAD, counts[FREE], row
    counts[LIVE_ROWS] -= 1
    rows.total[0] = max(rows.total[0] - record["weight"], 0.0)
    return arc


@kernel
def _repack(old: Rows, rows: Rows) -> None:
    row = old.counts[OLDEST]
    while row >= 0:
        record = old.records[row]
        _enter(rows, record["key"], record["weight"], record["arc"])
        row = record["newer"]
