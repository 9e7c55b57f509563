"""The arrays that all buckets share, and how an arc's place in them is written.

An arc's **place** is `bucket · SPAN + depth`. Its **depth** is `2ℓ` if it is a core arc of level
ℓ, and `2ℓ + 1` if level ℓ dropped it. So an arc is in the sparsifier when its place is even, at
2^ℓ times its weight, and is a non-core arc of level ℓ when its depth is over 2ℓ. Bucket 0 is the
oldest. The buffer counts as a bucket in which every live arc has depth 0.
"""

from typing import Any, NamedTuple

import numpy as np

from .._core.jit import Array
from .._core.merging import ArcTable
from .._core.packed import with_room
from .._core.pairs import PairNumbers
from .tuning import Sampling

SHIFT = 7
SPAN = 1 << SHIFT
BUFFER = 63
IN_BUFFER = BUFFER * SPAN
LEFT_BUFFER = IN_BUFFER + 1  # Deleted, but still listed in `order`.
ABSENT = -1
LAST_LEVEL = 40  # Whatever reaches this level is the last sample, and is kept.

# Arcs outside this range are kept as they are: doubling or dividing by them could overflow.
LIGHTEST, HEAVIEST = 1e-300, 1e290

# The columns of `tally`: a bucket's live arcs, those in the sparsifier, those deleted or repaired
# since it was built, those repaired, and the pairs that had a number when it was built.
LIVE, KEPT, WORN, REPAIRED, KNOWN_PAIRS = range(5)
# The entries of `counts`: the lengths of `order` and `worn`, the weight classes halved so far,
# and the updates left until the counter next looks at its buckets.
LISTED, WORN_PAIRS, CLASSES, UNTIL_REVIEW = range(4)

LINK = np.dtype([("owner", np.int32), ("next", np.int32)])
PAIR = np.dtype(
    [
        ("total", np.float64),  # The weight of its arcs, over the buckets that know the pair.
        ("drift", np.float64),  # Its weight in the sparsifier less its true weight.
        ("pull", np.float64),  # The part of the drift that the current class makes up for...
        ("class", np.int64),  # ...and which class that is.
        ("peak", np.float64),  # The largest total so far, which bounds the rounding error.
        ("sampled", np.int32),  # Its arcs that are not core arcs of level 0.
        ("levels", np.int16),  # It has had non-core arcs at this many levels.
        ("flagged", np.int16),  # Whether it is in `worn`.
    ]
)


class State(NamedTuple):
    """Only pairs that lie in more than λ arcs have a number: no other pair can fill up."""

    bounds: Array
    members: Array
    merged: Array  # The ledger's record of each arc, with its current weight.
    weight: Array  # The weight that the buckets have for each arc.
    place: Array
    links: Array  # A core arc's owner, or -1, and that pair's next heaviest at the same level.
    order: Array  # Each bucket's arcs, heaviest first, bucket after bucket, and then the buffer.
    numbers: Array  # The hash table of pairs.
    pairs: Array
    owned: Array  # By level and pair: the heaviest core arc that it owns in any bucket, or -1.
    ceiling: Array  # By level and pair: no non-core arc outside bucket 0 is heavier.
    worn: Array  # A stack of the pairs whose error may be too large.
    tally: Array
    counts: Array
    coreset_size: int
    tolerance: float


def new_state(table: ArcTable, arcs: int, numbers: PairNumbers, sampling: Sampling) -> State:
    """The state of a table's first `arcs` arcs before any is placed."""
    return State(
        bounds=table.bounds,
        members=table.members,
        merged=table.arcs,
        weight=table.arcs["weight"][:arcs].copy(),
        place=np.full(arcs, ABSENT, np.int16),
        links=np.full(2 * arcs, -1, np.int32).view(LINK),
        order=np.empty(0, np.int32),
        **_no_pairs(numbers),
        tally=np.zeros((BUFFER + 1, KNOWN_PAIRS + 1), np.int64),
        counts=np.zeros(UNTIL_REVIEW + 1, np.int64),
        coreset_size=sampling.coreset_size,
        tolerance=sampling.tolerance,
    )


def with_arcs(state: State, table: ArcTable, arcs: int, updates: int) -> State:
    """Follow the table's arrays, with room for `arcs` arcs in all and that many more updates."""
    return state._replace(
        bounds=table.bounds,
        members=table.members,
        merged=table.arcs,
        weight=with_room(state.weight, arcs),
        place=with_room(state.place, arcs, fill=ABSENT),
        links=with_room(state.links, arcs),
        order=with_room(state.order, int(state.counts[LISTED]) + updates),
    )


def with_pairs(state: State, numbers: PairNumbers, levels: int) -> State:
    """Make room for all the numbered pairs at that many levels."""
    pairs = with_room(state.pairs, numbers.count, fill=0)
    old_levels, old_pairs = state.owned.shape
    owned, ceiling = state.owned, state.ceiling
    if levels > old_levels or len(pairs) > old_pairs:
        shape = max(levels, old_levels), len(pairs)
        owned, ceiling = np.full(shape, -1, np.int32), np.zeros(shape)
        owned[:old_levels, :old_pairs] = state.owned
        ceiling[:old_levels, :old_pairs] = state.ceiling
    worn = with_room(state.worn, len(pairs))
    return state._replace(
        numbers=numbers.table, pairs=pairs, owned=owned, ceiling=ceiling, worn=worn
    )


def without_pairs(state: State, numbers: PairNumbers) -> State:
    """Drop all that is known of pairs, which is only right if no arc is non-core."""
    state.links["owner"], state.tally[:, KNOWN_PAIRS] = -1, 0
    return state._replace(**_no_pairs(numbers))


def _no_pairs(numbers: PairNumbers) -> dict[str, Any]:
    return {
        "numbers": numbers.table,
        "pairs": np.zeros(0, PAIR),
        "owned": np.empty((0, 0), np.int32),
        "ceiling": np.empty((0, 0)),
        "worn": np.empty(0, np.int32),
    }
