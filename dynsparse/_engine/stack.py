"""Algorithm 4: a stack of levels, each of which recurses on the sample of the one before.

A bucket's sparsifier is the union of its coresets and its last sample.
"""

from typing import NamedTuple

import numpy as np

from .._core.jit import Bools, Ints, Ints32
from .._core.packed import PackedArcs, with_room
from . import counting
from .index import add_index
from .level import Levels, Rule, Sampled, heaviest_class_first
from .state import BUCKETS, LAST_LEVEL, Store, are_kept, levels_of


class Counted(NamedTuple):
    """A bucket to be, whose arcs are in the supports."""

    sampled: Sampled | None
    dropped: Ints  # These stay as an older bucket left them.
    exact: Ints  # These are in no record.


def build_stack(rule: Rule, counted: Counted, rng: np.random.Generator) -> int:
    """Build all the levels as a new bucket, and return its number. O(m r² + m log m)."""
    store, (sampled, dropped, exact) = rule.store, counted
    bucket, state = _new_bucket(store), store.state
    indexed = dropped
    if sampled is not None:
        depths = state.depth[sampled.numbers] = _depths(rule, sampled, rng)
        state.priority[sampled.numbers] = rule.priorities(sampled, depths) * (depths > 0)
        indexed = np.concatenate([sampled.numbers, dropped])
    arcs, own = np.concatenate([indexed, exact]), state.buckets[bucket]
    state.bucket[arcs], own["live"] = bucket, len(arcs)
    own["kept"] = own["kept_built"] = np.count_nonzero(are_kept(state.depth[arcs]))
    add_index(store, bucket, arcs, indexed)
    rule.forget(bucket)
    return bucket


def _depths(rule: Rule, sampled: Sampled, rng: np.random.Generator) -> Ints32:
    sums = counting.sums_of(rule.store.state.supports, sampled.listing).with_a_way_back()
    levels = Levels(rule, sampled, sums)
    sample, last_entry = np.flatnonzero(sampled.entries == 0), sampled.entries.max()
    for level, seed in enumerate(rng.integers(2**62, size=LAST_LEVEL).tolist()):
        sample = levels.coreset_and_sample(level, sample, seed)
        if level < last_entry:
            enters = sampled.entries == level + 1
            enters[sample] = True
            sample = np.flatnonzero(enters)
        elif not len(sample):
            break
    levels.depths[sample] = 2 * LAST_LEVEL
    levels.finish()
    return levels.depths


def count(
    store: Store, numbers: Ints, countable: Bools, afresh: bool, rng: np.random.Generator
) -> Counted:
    """Add to the supports those countable arcs that are new.

    Those of old buckets start `afresh`, with their drift taken back. Or else their halvings stand,
    and the new stack recurses on the old ones' samples.
    """
    state = store.state
    countable = countable | state.counted[numbers]
    numbers, exact = numbers[countable], numbers[~countable]
    goes_on = are_kept(state.depth[numbers]) | afresh
    numbers, dropped = numbers[goes_on], numbers[~goes_on]
    if not len(numbers):
        return Counted(None, dropped, exact)
    numbers = heaviest_class_first(numbers, state.weight[numbers], rng)
    arcs, listing = listed(store, numbers)
    weights, depths = arcs.weights, state.depth[numbers]
    new = arcs._replace(weights=weights * ~state.counted[numbers])
    taken_back = (weights - np.ldexp(weights, levels_of(depths)) * are_kept(depths)) * afresh
    counting.count(store.state.supports, new, listing, taken_back)
    state.counted[numbers] = True
    entries = levels_of(depths) * (not afresh)
    return Counted(Sampled(numbers, arcs, listing, entries), dropped, exact)


def listed(store: Store, numbers: Ints) -> tuple[PackedArcs, counting.Listing]:
    """Copy arcs out of the table, and find or make their records."""
    arcs = store.copied(numbers)
    supports, listing = counting.listed(store.state.supports, arcs, len(store.table.degrees))
    if supports is not store.state.supports:
        store.replace(supports=supports)
    return arcs, listing


def _new_bucket(store: Store) -> int:
    state, used = store.state, int(store.state.counts[BUCKETS])
    if len(unused := np.flatnonzero(state.buckets["built"][1:used] == 0)):
        return int(unused[0]) + 1
    store.replace(buckets=with_room(state.buckets, used + 1))
    state.counts[BUCKETS] += 1
    return used
