"""Updates that pass through the ledger and the engine in one compiled call.

A call from Python costs as much as a single update's work.
"""

from collections.abc import Sequence

from .._core.jit import Array, Direct, kernel, outlined_kernel
from .._core.merging import ArcTable, release
from .._engine.state import UNTIL_REVIEW, State
from .._engine.update_kernels import DONE, restore, reweigh
from .._ledger.rows import Rows, delete_row, insert_row

Structure = tuple[Rows, ArcTable, State, Array]
UNSETTLED = 1


@outlined_kernel
def _update(pinned: Sequence[Structure], key: int, weight: float, middle: int, end: int) -> int:
    """Insert the arc that the last array holds or, with an `end` of 0, delete a row.

    Returns a refusal of `rows`, which is negative; 0; or UNSETTLED, for `Counter.settle`.
    """
    rows, table, state, sides = pinned[0]
    if end:
        arc = insert_row(rows, table, key, weight, sides, middle, end)
    else:
        arc = delete_row(rows, table, key)
    if arc < 0:
        return arc
    _follow(table, state, arc)
    if state.counts[UNTIL_REVIEW] > 0 and restore(state) == DONE:
        return 0
    return UNSETTLED


@outlined_kernel
def _follow_all(table: ArcTable, state: State, arcs: Array) -> None:
    for arc in arcs:
        _follow(table, state, arc)


@kernel
def _follow(table: ArcTable, state: State, arc: int) -> None:
    reweigh(state, arc)
    release(table, arc)
    state.counts[UNTIL_REVIEW] -= 1


update, follow_all = Direct(_update), Direct(_follow_all)
