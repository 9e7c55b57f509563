"""The exact record of what is live: ids, rows, distinct arcs and vertices."""

from itertools import compress

import numpy as np

from .._core import merging
from .._core.jit import Array
from .._core.merging import ARCS, LIVE_MEMBERS, LIVE_VERTICES
from .._core.packed import PackedArcs, gather
from .._core.vertices import Vertices
from .register import SPARE, Plan, Register
from .rows import DEAD, ROWS, take_steps

# `collect` drops deleted arcs, or unused vertices, when they pass this share of the live ones.
_GARBAGE = 1 / 8
_TRIFLE = 256


class Ledger(Register):
    """Rows by id, and the distinct arcs that they add up to. Needs `reserve` before a change."""

    def __init__(self) -> None:
        super().__init__()
        self.table = merging.new_table()

    def reserve(self, inserts: int, members: int, deletes: int, new_vertices: int) -> None:
        """Make room for that much."""
        vertices = len(self.vertices.labels) + new_vertices
        self.table = merging.reserve(self.table, inserts, members, vertices, inserts + deletes)
        self.reserve_rows(inserts)

    def apply(self, plan: Plan) -> Array:
        """Carry out a plan; return the arc that each step touched."""
        steps = plan.steps, plan.step_keys
        return self._take(plan, lambda: take_steps(self.rows, self.table, plan.inserts, *steps))

    def graph(self) -> PackedArcs:
        """A copy of the distinct live arcs."""
        weights = self.table.arcs["weight"][: self.table.counts[ARCS]]
        arcs = np.flatnonzero(weights)
        return PackedArcs(*gather(self.table.bounds, self.table.members, arcs), weights[arcs])

    def is_wasteful(self) -> bool:
        """Whether so much is held for dead arcs and vertices that `collect` is worth its time."""
        arcs, live, members, vertices = self.table.counts.tolist()
        stale = len(self.vertices.labels) - vertices
        return bool(
            self.table.bounds.item(2 * arcs) > SPARE * members + _TRIFLE
            or self.rows.counts.item(ROWS) > SPARE * len(self) + _TRIFLE
            or stale > vertices + live // 4 + _TRIFLE
        )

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
        self.shrink()
