"""The exact record of what is live: ids, rows, distinct arcs and vertices."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np

from .._arcs import Label, brief
from .._core import hashing, merging
from .._core.graph import Graph, gather, with_room
from .._core.jit import Array, Direct
from .._core.merging import ARCS, LIVE_MEMBERS, LIVE_VERTICES, OVERFLOW
from .._core.vertices import Vertices
from .._errors import DuplicateIdError, InvalidInputError, UnknownIdError
from .ids import FOLLOWED, KEYED, Ids
from .rows import (
    DEAD,
    DUPLICATE,
    LIVE_ROWS,
    ROWS,
    UNKNOWN,
    delete_row,
    find,
    insert_row,
    new_rows,
    oldest_key,
    plan_steps,
    repacked,
    take_steps,
)

_insert_row, _delete_row = Direct(insert_row), Direct(delete_row)
_find, _oldest_key = Direct(find), Direct(oldest_key)

# `collect` drops deleted arcs, or unused vertices, when they pass this share of the live ones.
_GARBAGE = 1 / 8


@dataclass
class Plan:
    """A batch that is known to apply, provided that nothing else is applied first."""

    inserts: Graph
    keys: Array  # The key of each insert.
    steps: Array
    fresh: dict[Label, int]
    next_generated: int


class Ledger:
    """Rows by id, and the distinct arcs that they add up to. Needs `reserve` before a change."""

    def __init__(self) -> None:
        self.vertices = Vertices()
        self.table = merging.new_table()
        self.rows = new_rows()
        self.ids = Ids()
        self._sides = np.empty(0, np.int32)

    def __len__(self) -> int:
        return int(self.rows.counts.item(LIVE_ROWS))

    def __contains__(self, label: Label) -> bool:
        return bool(_find.call(self.rows, self.ids.key(label, {})) >= 0)

    def reserve(self, inserts: int, members: int, deletes: int, new_vertices: int) -> None:
        """Make room for that much."""
        vertices = len(self.vertices.labels) + new_vertices
        self.table = merging.reserve(self.table, inserts, members, vertices, inserts + deletes)
        self._sides = with_room(self._sides, new_vertices)
        if self.rows.counts[ROWS] + inserts > len(self.rows.records):
            self.rows = repacked(self.rows, inserts)

    def insert(
        self, sides: Sequence[Label], middle: int, weight: float, label: Label | None
    ) -> tuple[Label, int]:
        """Add a row with the tail `sides[:middle]`; return its id and its arc."""
        ids, generated = self.ids, label is None
        fresh: dict[Label, int] = {}
        if label is None:
            label = key = self._unused(ids.next_generated, 1)
        elif type(label) is int and 0 <= label < KEYED:
            key = label
        else:
            key = ids.key(label, fresh)
        _packer(len(sides))(self._sides, 0, *map(self.vertices.__getitem__, sides))
        arc = _insert_row.call(self.rows, self.table, key, weight, self._sides, middle, len(sides))
        if arc < 0:
            raise _refusal(arc, label, None)
        if fresh:
            ids.remember(fresh)
        elif generated or ids.next_generated <= key < FOLLOWED:
            ids.next_generated = key + 1
        return label, arc

    def delete(self, label: Label) -> int:
        """Delete a row; return its arc."""
        key = label if type(label) is int and 0 <= label < KEYED else self.ids.key(label, {})
        arc: int = _delete_row.call(self.rows, self.table, key)
        if arc < 0:
            raise _refusal(arc, label, None)
        if key < 0:
            self.ids.forget([key])
        return arc

    def oldest(self) -> Label:
        """The id of the oldest live row."""
        return self.ids.label(_oldest_key.call(self.rows))

    def plan(
        self, inserts: Graph, is_insert: Array, labels: list[Any] | None, window: int | None
    ) -> Plan:
        """Check a batch against the live ids. `labels` is None if all are to be generated."""
        keys, fresh, next_generated = self._keys(labels, len(is_insert))
        first, count = self.rows.counts[ROWS], len(inserts.weights)
        new_keys = keys[is_insert]
        self.rows.records["key"][first : first + count] = new_keys
        self.rows.records["weight"][first : first + count] = inserts.weights
        expiring = 0 if window is None else min(max(len(self) + count - window, 0), count)
        changed = np.empty((0, 2), np.int64)
        if labels is not None or expiring:
            changed = hashing.new_table(len(keys) + expiring)
        steps = np.empty(len(keys) + expiring, np.int64)
        length, fault = plan_steps(self.rows, is_insert, keys, window or KEYED - 1, changed, steps)
        if fault:
            raise _refusal(fault, labels[length] if labels else None, length)
        return Plan(inserts, new_keys, steps[:length], fresh, next_generated)

    def net_effect(self, plan: Plan) -> tuple[list[Label], list[bool]]:
        """The ids of the rows now live that a plan removes, and which of its own outlive it."""
        removed, first = ~plan.steps[plan.steps < 0], self.rows.counts[ROWS]
        survives = np.ones(len(plan.keys), np.bool_)
        survives[removed[removed >= first] - first] = False
        keys = self.rows.records["key"][removed[removed < first]].tolist()
        return list(map(self.ids.label, keys)), survives.tolist()

    def apply(self, plan: Plan) -> Array:
        """Carry out a plan; return the arc that each step touched."""
        removed = self.rows.records["key"][~plan.steps[plan.steps < 0]]
        take_steps(self.rows, self.table, plan.inserts, plan.steps)
        self.ids.next_generated = plan.next_generated
        self.ids.remember(plan.fresh)
        named = set(removed[removed < 0].tolist())
        self.ids.forget(key for key in named if _find.call(self.rows, key) < 0)
        return plan.steps

    def graph(self) -> Graph:
        """A copy of the distinct live arcs."""
        weights = self.table.arcs["weight"][: self.table.counts[ARCS]]
        arcs = np.flatnonzero(weights)
        return Graph(*gather(self.table.bounds, self.table.members, arcs), weights[arcs])

    def collect(self) -> None:
        """Free what deletions left behind. Renumbers arcs and vertices, keeping their order."""
        table, labels = self.table, self.vertices.labels
        count = table.counts[ARCS]
        stale_vertices = len(labels) > (1 + _GARBAGE) * table.counts[LIVE_VERTICES]
        if stale_vertices or table.bounds[2 * count] > (1 + _GARBAGE) * table.counts[LIVE_MEMBERS]:
            renumbered = None
            if stale_vertices:
                used = table.degrees[: len(labels)] > 0
                renumbered = (np.cumsum(used) - 1).astype(np.int32)
                self.vertices = Vertices(compress(labels, used.tolist()))
            live = table.arcs["rows"][:count] > 0
            self.table = merging.compacted(table, np.flatnonzero(live), renumbered)
            arcs = self.rows.records["arc"][: self.rows.counts[ROWS]]
            arcs[:] = np.append(np.cumsum(live) - 1, DEAD)[arcs]
        if len(self.rows.records) > 2 * len(self):
            self.rows, self._sides = repacked(self.rows, 0), self._sides[:0].copy()
            self.ids.shrink()

    def _keys(self, labels: list[Any] | None, count: int) -> tuple[Array, dict[Label, int], int]:
        """Each update's key, the keys that are new, and the next id to generate afterwards."""
        fresh: dict[Label, int] = {}
        keys, generated = np.zeros(count, np.int64), np.ones(count, np.bool_)
        if labels is not None:
            generated[:] = [label is None for label in labels]
            keys[~generated] = [
                label if type(label) is int and 0 <= label < KEYED else self.ids.key(label, fresh)
                for label in labels
                if label is not None
            ]
        first = max(self.ids.next_generated, int(keys[keys < FOLLOWED].max(initial=0)) + 1)
        needed = int(generated.sum())
        first = self._unused(first, needed, keys)
        keys[generated] = np.arange(first, first + needed)
        return keys, fresh, first + needed

    def _unused(self, first: int, count: int, taken: Any = ()) -> int:
        """The start of a run of `count` ids, from `first` on, that are neither live nor taken."""
        if first + count > FOLLOWED:
            taken, candidate = set(map(int, taken)), first
            while candidate < first + count:
                if candidate in taken or candidate in self:
                    first = candidate + 1
                candidate += 1
        return first


@lru_cache(maxsize=256)
def _packer(count: int) -> Any:
    return struct.Struct(f"{count}i").pack_into


def _refusal(fault: int, label: Label | None, index: int | None) -> InvalidInputError:
    if fault == DUPLICATE:
        return DuplicateIdError(f"id {brief(label)} is already in use", "id", index)
    if fault == UNKNOWN:
        return UnknownIdError(f"there is no live arc with id {brief(label)}", "id", index)
    return InvalidInputError(OVERFLOW, "weight", index)
