"""The arrays that all buckets share, and how an arc's place in them is written.

An arc's **place** is `bucket · SPAN + depth`. Its **depth** is `2ℓ` if it is a core arc of level
ℓ, and `2ℓ + 1` if level ℓ dropped it. So an arc is in the sparsifier when its place is even, at
2^ℓ times its weight, and is a non-core arc of level ℓ when its depth is over 2ℓ. The buffer is
bucket 0, in which every live arc has depth 0.

An arc's **load** is the weight that its last halving could have given it, over its share of the
allowance; 0 for a core arc of the first level.
"""

from typing import NamedTuple

import numpy as np

from .._core.jit import Array, kernel
from .._core.merging import ArcTable
from .._core.packed import is_undirected, with_room
from . import tuning
from .support import MOST_RECORDS, Supports, no_supports

SHIFT = 7
SPAN = 1 << SHIFT
BUFFER = IN_BUFFER = 0
LEFT_BUFFER = 1  # Deleted, but still listed in `buffer`.
ABSENT = -1
LAST_LEVEL = 40  # Whatever reaches this level is the last sample, and is kept.
UNCOUNTED = -1.0  # The key of an arc that is in no record, and so is exact.

# The columns of `buckets`: the live arcs, those in the sparsifier, and where the bucket's index is:
# its start in `pool`, its arcs as built, its rows and its length.
LIVE, KEPT, START, SIZE, ROWS, LENGTH = range(6)
# The entries of `counts`: the lengths of `buffer` and `vacancies`, the rows of `buckets` in use,
# the updates left until the counter next looks at them, and the losses of weight since it last did.
LISTED, VACANCIES, BUCKETS, UNTIL_REVIEW, LOSSES = range(5)
FOUND = 1024  # A search of the index fills `scratch` up to here, and an arc's records follow.


class State(NamedTuple):
    """The first three arrays are those of the table of arcs."""

    bounds: Array
    members: Array
    merged: Array
    weight: Array  # The weight that the buckets have for each arc.
    key: Array  # What its bucket's index is ordered by: its load as built, or by count its weight.
    share: Array  # Its share of the allowance, as of its last halving.
    place: Array
    owner: Array  # By count, the record of the pair that owns a core arc; otherwise 0.
    buffer: Array
    buckets: Array
    pool: Array
    vacancies: Array  # A stack of `record << 32 | place`, for the owners of lost core arcs.
    counts: Array
    scratch: Array
    supports: Supports
    sampling: tuning.Sampling
    reach: int  # How far a kernel searches the index before a SortedList takes over.


def new_state(table: ArcTable, sampling: tuning.Sampling, directed: bool) -> State:
    """A state with room for no arc."""
    weight, key, share = np.empty(0), np.empty(0), np.empty(0, np.float32)
    place, owner, buffer, pool = (np.empty(0, np.int32) for _ in range(4))
    return State(
        *(table.bounds, table.members, table.arcs, weight, key, share, place, owner, buffer),
        buckets=np.zeros((1, LENGTH + 1), np.int64),
        pool=pool,
        vacancies=np.empty(0, np.int64),
        counts=np.array([0, 0, 1, 0, 0], np.int64),
        scratch=np.empty(FOUND + MOST_RECORDS, np.int32),
        supports=no_supports(directed, 0.0 if sampling.coreset_size else tuning.LEG_SHARE),
        sampling=sampling,
        reach=tuning.LIST_REACH,
    )


def with_arcs(state: State, table: ArcTable, arcs: int, updates: int) -> State:
    """Follow the table's arrays, with room for `arcs` arcs in all and that many more updates."""
    by_count = state.sampling.coreset_size > 0
    return state._replace(
        bounds=table.bounds,
        members=table.members,
        merged=table.arcs,
        weight=with_room(state.weight, arcs),
        key=with_room(state.key, arcs, fill=int(UNCOUNTED)),
        share=with_room(state.share, arcs),
        place=with_room(state.place, arcs, fill=ABSENT),
        owner=with_room(state.owner, by_count * arcs),
        buffer=with_room(state.buffer, int(state.counts[LISTED]) + updates),
        vacancies=with_room(state.vacancies, by_count * (updates + 2)),
    )


@kernel
def multiplier(place: int) -> float:
    """An arc's weight in the sparsifier over its own weight."""
    return 0.0 if place & 1 else float(1 << halvings(place))


@kernel
def halvings(place: int) -> int:
    """The levels at which an arc is non-core."""
    return (int(place & (SPAN - 1)) + 1) >> 1  # Uncompiled, 32 bits would overflow in a shift.


@kernel
def pair_count(bounds: Array, members: Array, arc: int) -> int:
    """About how many pairs an arc has. An undirected one has each once."""
    tails, heads = bounds[2 * arc + 1] - bounds[2 * arc], bounds[2 * arc + 2] - bounds[2 * arc + 1]
    return int(tails * (tails - 1) // 2 if is_undirected(bounds, members, arc) else tails * heads)


@kernel
def load(state: State, arc: int) -> float:
    """An arc's load, as it stands now."""
    levels = halvings(state.place[arc])
    return float(state.weight[arc] * (1 << levels) / state.share[arc]) if levels else 0.0
