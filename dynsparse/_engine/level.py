"""Algorithm 3: one level of decremental coreset-and-sample.

Some arcs form the coreset. Half of the others form the sample, which goes on to the next level at
twice the weight. When deletions leave a pair (u, v) with too little, it promotes the heaviest
non-core arc of E(u, v).

A `Rule` says which arcs are core, and so also when a pair has too little.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from sortedcontainers import SortedList

from .._core.hashing import mix
from .._core.jit import Array, Bools, Direct, Floats, Ints, Ints32, kernel, outlined_kernel
from .._core.packed import PackedArcs
from . import tuning
from .counting import Listing, Sums
from .index import EITHER, Wanted, arcs_of
from .moves import recount
from .state import BUFFER, State, Store, depth_at
from .support import (
    FLAGGED,
    LIGHTEST,
    allowance,
    expect,
    flag,
    is_cancelled,
    is_strained,
)
from .tuning import CARRIED_ARCS

# What halving knows of a pair or a vertex.
_BALANCE = np.dtype(
    [
        ("scale", np.float64),  # One over its support.
        ("pull", np.float64),  # The part of its drift that the weight class in hand makes up for...
        ("turn", np.int64),  # ...which class and level that is...
        ("rest", np.float64),  # ...and the rest of its drift.
        ("carried", np.float64),  # How many arcs a class may spend on earlier drift.
        ("peak", np.float64),  # The weight of its heaviest class, which bounds rounding errors.
    ]
)
_NO_TURN = -1
# A weight's class is its binary exponent, which stands above the mantissa in a float's bits.
_CLASSES, _MANTISSA_BITS, _NUMBER_BITS = 2**11, 52, 31


class Sampled(NamedTuple):
    """A bucket's counted arcs, the heaviest class first. A sample is an array of positions here."""

    numbers: Ints
    arcs: PackedArcs
    listing: Listing
    entries: Array  # The level at which each arc enters.


Coresets = Callable[[int, Ints], Bools]  # From a level and its arcs, to whether each is core.


class Rule(ABC):
    """Which arcs of a level are core, and how that is kept true under updates.

    A kernel promotes an arc that is near the front of its vertex's list. A pair whose arcs lie far
    down gets a SortedList of its own, so that draining it does not search again and again.
    """

    def __init__(self, store: Store) -> None:
        self.store = store
        # Each has the arcs whose priorities are above its floor, as (minus the priority, the arc).
        # Those that have left, or were promoted by another pair, go when they come to the front.
        self.lists: dict[tuple[int, ...], tuple[float, SortedList]] = {}
        self._listed = 0

    @abstractmethod
    def coresets(self, sampled: Sampled, sums: Sums) -> Coresets:
        """Prepare to build a bucket."""

    @abstractmethod
    def priorities(self, sampled: Sampled, depths: Ints32) -> Floats:
        """The order in which the arcs of a bucket that has been built are to be promoted."""

    @abstractmethod
    def forget(self, bucket: int) -> None:
        """Drop the lists that a new bucket makes wrong."""

    @abstractmethod
    def move(self, arcs: Ints, weights: Floats) -> None:
        """Give arcs their new weights, and flag the records that then need a look."""

    @abstractmethod
    def before_rebuilding(self) -> None:
        """Finish whatever refers to a bucket by its number."""

    @abstractmethod
    def restore(self) -> None:
        """Promote and repair until the invariant holds and nothing has drifted too far."""

    def _waiting(self, name: tuple[int, ...], record: int, wanted: Wanted) -> SortedList:
        """The list of that name, which is made of the record's wanted arcs if it is new."""
        if name not in self.lists:
            if self._listed > tuning.LISTED_ARCS:
                self.lists, self._listed = {}, 0
            arcs = arcs_of(self.store, record, wanted)
            entries = zip((-self.store.state.priority[arcs]).tolist(), arcs.tolist(), strict=True)
            self.lists[name] = wanted.floor, SortedList(entries)
            self._listed += len(arcs) + 8
        return self.lists[name][1]

    def _recount(self) -> None:
        """Sum the record on top of the flagged ones afresh."""
        store, record = self.store, self.store.state.supports.counts.item(FLAGGED)
        placed, buffered = arcs_of(store, record, Wanted(0, -1.0, 0, EITHER)), store.arcs_in(BUFFER)
        arcs = np.concatenate([placed, buffered[store.state.counted[buffered]]])
        recount.call(store.address, record, arcs)


class Levels:
    """The levels of one bucket while they are built. They balance the same drifts."""

    def __init__(self, rule: Rule, sampled: Sampled, sums: Sums) -> None:
        self._store, self._sampled = rule.store, sampled
        self._coresets = rule.coresets(sampled, sums)
        self._balance = balance = np.zeros(len(sums.direct), _BALANCE)
        emphasis = np.where(sums.is_pair, 1.0, tuning.VERTEX_EMPHASIS)
        balance["scale"] = emphasis / np.maximum(sums.supports, LIGHTEST)
        balance["turn"], balance["rest"] = _NO_TURN, sums.drift
        # The drift of a pair that lives on detours is not carried. Such a pair may lose all its
        # arcs, and if each then erred to the same side, a cut between towns would add them up.
        balance["carried"] = CARRIED_ARCS * (sums.direct >= sums.detour)
        self.depths = np.empty(len(sampled.numbers), np.int32)

    def coreset_and_sample(self, level: int, arcs: Ints, seed: int) -> Ints:
        """Note the depth of each of these arcs that stops at this level, and return the sample."""
        is_core = self._coresets(level, arcs)
        self.depths[arcs[is_core]] = 2 * level
        rest, balanced = arcs[~is_core], self._store.state.sampling.balanced
        weights, listing = self._sampled.arcs.weights, self._sampled.listing
        kept = _halve.call(
            weights, listing, self._balance, level, rest, balanced, seed, self.depths
        )
        return rest[:kept]

    def finish(self) -> None:
        """Write the drifts back to the records."""
        _hand_back.call(self._store.address, self._sampled.listing.records, self._balance)


def heaviest_class_first(numbers: Ints, weights: Floats, rng: np.random.Generator) -> Ints:
    """The order of halving: finer classes can make up for coarser. Within a class, by chance."""
    lightness = _CLASSES - 1 - (weights.view(np.int64) >> _MANTISSA_BITS)
    chances = rng.integers(2 ** (_MANTISSA_BITS - _NUMBER_BITS), size=len(numbers))
    # One sort of integers is several times as quick as a sort by three keys.
    packed = lightness << _MANTISSA_BITS | chances << _NUMBER_BITS | numbers
    return np.asarray(np.sort(packed) & (2**_NUMBER_BITS - 1))


@kernel
def _weight_class(weights: Floats, arc: int) -> int:
    return int(weights.view(np.int64)[arc] >> _MANTISSA_BITS)


@Direct
@outlined_kernel
def _halve(
    weights: Floats,
    listing: Listing,
    balance: Array,
    level: int,
    rest: Ints,
    balanced: bool,
    seed: int,
    depths: Ints32,
) -> int:
    """Keep or drop each arc, whichever lowers the sum of (drift / support)² over its records.

    Moves the kept arcs to the front of `rest`, and returns how many they are.
    """
    starts, numbers, kept = listing.starts, listing.numbers, 0
    for i in rest:
        turn, weight = level * _CLASSES + _weight_class(weights, i), weights[i] * (1 << level)
        slope = 0.0
        for number in numbers[starts[2 * i] : starts[2 * i + 2]]:
            own = balance[number]
            if own["turn"] != turn:
                drift, limit = own["rest"] + own["pull"], own["carried"] * weight
                limit *= abs(drift) <= CARRIED_ARCS * limit
                own["turn"], own["pull"] = turn, min(max(drift, -limit), limit)
                own["rest"], own["peak"] = drift - own["pull"], max(own["peak"], weight)
            slope += own["pull"] * own["scale"] * own["scale"]
        keep = slope < 0 if balanced and slope != 0 else mix(seed + i) % 2 == 1
        step = weight if keep else -weight
        for number in numbers[starts[2 * i] : starts[2 * i + 2]]:
            balance[number]["pull"] += step
        depths[i], rest[kept] = depth_at(level, True), i
        kept += keep
    return kept


@Direct
@outlined_kernel
def _hand_back(state: State, listed: Ints32, balance: Array) -> None:
    """Also note what the loads of the records' arcs may now be, and flag the strained records."""
    records = state.supports.records
    for number in range(len(listed)):
        expect(state.supports, listed, number)
        own, record = balance[number], listed[number]
        sums = records[record]
        sums["drift"], sums["peak"] = own["rest"] + own["pull"], max(sums["peak"], own["peak"])
        # An arc that was halved in an older bucket may have a new share, and so a new load.
        if own["turn"] != _NO_TURN or sums["heaviest"] > 0:
            sums["heaviest"] = max(
                sums["heaviest"], allowance(state.supports, record, state.sampling)
            )
        is_spent = is_cancelled(state.supports, record)
        if is_spent or is_strained(state.supports, record, state.sampling):
            flag(state.supports, record)
