"""Which ids are live, and whether a batch applies to them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arcs import Label, brief
from .._core import hashing
from .._core.jit import Array, Direct
from .._core.merging import OVERFLOW
from .._core.packed import PackedArcs
from .._core.vertices import Vertices
from .._errors import DuplicateIdError, InvalidInputError, UnknownIdError
from .ids import FOLLOWED, KEYED, Ids
from .rows import (
    DUPLICATE,
    LIVE_ROWS,
    OLDEST,
    ROWS,
    UNKNOWN,
    file_steps,
    find,
    new_rows,
    plan_steps,
    repacked,
    with_rows,
)

_find = Direct(find)
# Rows are repacked once there is room for this many times the live ones.
SPARE = 8


@dataclass
class Plan:
    """A batch that is known to apply, provided that nothing else is applied first."""

    inserts: PackedArcs
    keys: Array  # The key of each insert.
    steps: Array
    step_keys: Array
    fresh: dict[Label, int]
    next_generated: int


class Register:
    """A row for each live id, and numbers for the vertices. The arcs are kept elsewhere."""

    def __init__(self) -> None:
        self.vertices = Vertices()
        self.rows = new_rows()
        self.ids = Ids()

    def __len__(self) -> int:
        return int(self.rows.counts.item(LIVE_ROWS))

    def __contains__(self, label: Label) -> bool:
        return bool(_find.call(self.rows, self.ids.key(label, {})) >= 0)

    def reserve_rows(self, inserts: int) -> None:
        """Make room for that many inserts."""
        self.rows = with_rows(self.rows, inserts)

    def shrink(self) -> None:
        """Free the room of deleted rows, if they are nearly all."""
        if self.rows.counts[ROWS] > SPARE * len(self):
            self.rows = repacked(self.rows)
            self.ids.shrink()

    def claim(self, label: Label | None) -> int:
        """The key for a single insert under this id, or under a new one. See `release`."""
        if label is None:
            return self._unused(self.ids.next_generated, 1)
        fresh: dict[Label, int] = {}
        key = self.ids.key(label, fresh)
        self.ids.remember(fresh)
        return key

    def release(self, keys: Iterable[int]) -> None:
        """Forget the ids of those negative keys that have no live row."""
        self.ids.forget(key for key in keys if _find.call(self.rows, key) < 0)

    def oldest(self) -> Label:
        """The id of the oldest live row."""
        return self.ids.label(self.rows.records["key"].item(self.rows.counts.item(OLDEST)))

    def plan(
        self, inserts: PackedArcs, is_insert: Array, labels: list[Any] | None, window: int | None
    ) -> Plan:
        """Check a batch against the live ids. `labels` may be None if all are to be generated."""
        if labels is not None and labels.count(None) == len(labels):
            labels = None
        keys, fresh, next_generated = self._keys(labels, len(is_insert))
        self.reserve_rows(len(inserts.weights))
        count = len(inserts.weights)
        expiring = 0 if window is None else min(max(len(self) + count - window, 0), count)
        changed = np.empty((0, 2), np.int64)
        if labels is not None or expiring:
            changed = hashing.new_table(len(keys) + expiring)
        steps, step_keys = np.empty((2, len(keys) + expiring), np.int64)
        most = window or KEYED - 1
        length, fault = plan_steps(
            self.rows, is_insert, keys, inserts.weights, most, changed, steps, step_keys
        )
        if fault:
            raise refusal(fault, labels[length] if labels else None, length)
        steps, step_keys = steps[:length], step_keys[:length]
        return Plan(inserts, keys[is_insert], steps, step_keys, fresh, next_generated)

    def net_effect(self, plan: Plan) -> tuple[list[Label], list[bool]]:
        """The ids of the rows now live that a plan removes, and which of its own outlive it."""
        removed, first = ~plan.steps[plan.steps < 0], self.rows.counts[ROWS]
        survives = np.ones(len(plan.keys), np.bool_)
        survives[removed[removed >= first] - first] = False
        keys = self.rows.records["key"][removed[removed < first]].tolist()
        return list(map(self.ids.label, keys)), survives.tolist()

    def file(self, plan: Plan, homes: Array) -> Array:
        """Carry out a plan, noting where each insert is kept; return the home of each step."""
        steps = plan.steps, plan.step_keys
        return self._take(plan, lambda: file_steps(self.rows, homes, plan.inserts.weights, *steps))

    def _take(self, plan: Plan, take_steps: Callable[[], None]) -> Array:
        removed = plan.step_keys[plan.steps < 0]
        take_steps()
        self.ids.next_generated = plan.next_generated
        self.ids.remember(plan.fresh)
        self.release(set(removed[removed < 0].tolist()))
        return plan.steps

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


def refusal(fault: int, label: Label | None, index: int | None) -> InvalidInputError:
    """The error for what a kernel of `rows` refused."""
    if fault == DUPLICATE:
        return DuplicateIdError(f"id {brief(label)} is already in use", "id", index)
    if fault == UNKNOWN:
        return UnknownIdError(f"there is no live arc with id {brief(label)}", "id", index)
    return InvalidInputError(OVERFLOW, "weight", index)
