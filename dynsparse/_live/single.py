"""One insert or one delete in a single compiled call, since each call costs as much as the work.

Both return a refusal of `rows`, which is negative; DONE; or a request for `Counter.settle`.
"""

from .._core.jit import Array, Direct, kernel
from .._core.merging import ArcTable
from .._engine.state import UNTIL_REVIEW, WORN_PAIRS, State
from .._engine.update_kernels import NO_VACANCY, reweigh
from .._ledger.rows import Rows, delete_row, insert_row

DONE = 0
SETTLE = 1 - NO_VACANCY  # A request is this plus the vacancy.


@kernel
def _follow(state: State, arc: int) -> int:
    if arc < 0:
        return arc
    vacancy = reweigh(state, arc)
    state.counts[UNTIL_REVIEW] -= 1
    quiet = vacancy < 0 and state.counts[UNTIL_REVIEW] > 0 and state.counts[WORN_PAIRS] == 0
    return DONE if quiet else SETTLE + vacancy


@kernel
def _insert(
    rows: Rows,
    table: ArcTable,
    state: State,
    key: int,
    weight: float,
    sides: Array,
    middle: int,
    end: int,
) -> int:
    return _follow(state, insert_row(rows, table, key, weight, sides, middle, end))


@kernel
def _delete(rows: Rows, table: ArcTable, state: State, key: int) -> int:
    return _follow(state, delete_row(rows, table, key))


insert_one, delete_one = Direct(_insert), Direct(_delete)
