"""Algorithm 4: a stack of levels, each of which recurses on the sample of the one before.

A bucket's sparsifier is the union of its coresets and its last sample.
"""

from typing import NamedTuple

import numpy as np

from .._core.jit import Array
from .._core.packed import PackedArcs, gather, with_room
from . import counting, tuning
from .build_kernels import BALANCE, Build, flag_strained, hand_back
from .index import with_index
from .level import coreset_and_sample, levels_allowed
from .state import BUCKETS, KEPT, LAST_LEVEL, LIVE, SHIFT, SIZE, SPAN, START, State


class Counted(NamedTuple):
    """A bucket to be, whose arcs are in the supports. The `exact` ones are in no record."""

    numbers: Array
    arcs: PackedArcs
    listing: counting.Listing
    entries: Array  # The level at which each arc enters.
    exact: Array
    dropped: Array  # These stay as an older bucket left them.


def listed(
    state: State, numbers: Array, vertices: int
) -> tuple[State, PackedArcs, counting.Listing]:
    """Copy arcs out of the table, and find their records."""
    arcs = PackedArcs(*gather(state.bounds, state.members, numbers), state.weight[numbers])
    supports, listing = counting.listed(state.supports, arcs, vertices)
    return state._replace(supports=supports), arcs, listing


def count(
    state: State,
    numbers: Array,
    countable: Array,
    afresh: bool,
    vertices: int,
    rng: np.random.Generator,
) -> tuple[State, Counted]:
    """Count the countable arcs that are new.

    Those of old buckets start `afresh`, with their drift taken back. Or else their halvings stand,
    and the new stack recurses on the old ones' samples.
    """
    countable = countable | (state.key[numbers] >= 0)
    numbers, exact = numbers[countable], numbers[~countable]
    stands = (state.place[numbers] & int(not afresh)).astype(np.bool_)
    numbers, dropped = numbers[~stands], numbers[stands]
    if not len(numbers):
        nothing = PackedArcs(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0))
        return state, Counted(numbers, nothing, counting.Listing(*nothing), numbers, exact, dropped)
    # The heaviest class first, so that the finer ones can make up for it; within a class by chance.
    order = (~state.weight[numbers].view(np.int64) & 0x7FF << 52) | numbers
    order |= rng.integers(1 << 21, size=len(numbers)) << 31
    order.sort()
    state, arcs, listing = listed(state, numbers := order & 0x7FFFFFFF, vertices)
    weights, depths = arcs.weights, state.place[numbers] % SPAN
    new = arcs._replace(weights=weights * (state.key[numbers] < 0))
    drifts = weights - np.ldexp(weights, depths >> 1) * (1 - (depths & 1))
    counting.count(state.supports, new, listing, drifts * afresh)
    return state, Counted(numbers, arcs, listing, (depths >> 1) * (not afresh), exact, dropped)


def build_stack(
    state: State, counted: Counted, salt: int, rng: np.random.Generator
) -> tuple[State, int]:
    """Build all the levels as a new bucket, and return its number. O(m r² + m log m)."""
    state, bucket = _new_bucket(state)
    numbers, _, _, _, exact, dropped = counted
    if len(numbers):
        state.place[numbers], state.key[numbers] = _levels(state, counted, salt, rng)
    arcs = np.concatenate([numbers, dropped, exact])
    depths = state.place[arcs] % SPAN
    state.place[arcs] = bucket * SPAN + depths
    state.buckets[bucket, LIVE] = len(arcs)
    state.buckets[bucket, KEPT] = len(arcs) - np.count_nonzero(depths & 1)
    return with_index(state, bucket, arcs, arcs[: len(arcs) - len(exact)]), bucket


def live_arcs(state: State, bucket: int) -> Array:
    """The arcs that are still in a bucket."""
    start = state.buckets.item(bucket, START)
    arcs = state.pool[start : start + state.buckets.item(bucket, SIZE)].astype(np.int64)
    return arcs.compress(state.place.take(arcs) >> SHIFT == bucket)


def _levels(
    state: State, counted: Counted, salt: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Each arc's depth and its key."""
    numbers, arcs, listing, entries, _, _ = counted
    direct, detour, _, drifts, is_pair = sums = counting.sums_of(state.supports, listing)
    allowed, shares = levels_allowed(state.sampling, numbers, arcs, listing, sums, salt)
    # An arc that enters above what it is now allowed keeps the share under which it got there.
    state.share[numbers] = shares = np.where(allowed < entries, state.share[numbers], shares)
    balance = np.zeros(len(direct), BALANCE)
    balance["scale"], balance["serial"] = 1 / np.maximum(direct + detour, 1e-300), -1
    balance["scale"][is_pair == 0] *= tuning.VERTEX_EMPHASIS
    # The drift of a pair that lives on detours is not carried. Such a pair may lose all its arcs,
    # and if each then erred to the same side, a cut between two communities would add them up.
    carried = tuning.CARRIED_ARCS * (direct >= detour)
    build = Build(numbers, arcs.weights, listing, allowed, balance, carried, drifts)

    depths = np.empty(len(numbers), np.int32)
    sample, last_entry = np.flatnonzero(entries == 0), entries.max()
    for level, seed in enumerate(rng.integers(2**62, size=LAST_LEVEL).tolist()):
        sample = coreset_and_sample(state, build, level, sample, depths, seed)
        if level < last_entry:
            is_sampled = entries == level + 1
            is_sampled[sample] = True
            sample = np.flatnonzero(is_sampled)
        elif not len(sample):
            break
    depths[sample] = 2 * LAST_LEVEL
    hand_back.call(state, build)
    flag_strained.call(state, listing.records)
    loads = np.ldexp(arcs.weights / shares, (depths + 1) >> 1)
    return depths, (arcs.weights if state.sampling.coreset_size else loads) * (depths > 0)


def _new_bucket(state: State) -> tuple[State, int]:
    used = state.counts.item(BUCKETS)
    if len(unused := np.flatnonzero(state.buckets[1:used, SIZE] == 0)):
        return state, int(unused[0]) + 1
    state.counts[BUCKETS] += 1
    return state._replace(buckets=with_room(state.buckets, used + 1)), used
