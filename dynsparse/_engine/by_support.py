"""The default rule: an arc is core if it is heavy beside what one of its pairs is sure to have.

An arc of weight w that is halved ℓ times weighs 0 or 2^ℓ · w, with a variance of (2^ℓ − 1) · w².
Its **load** is (2^ℓ − 1) · w over its share of an allowance. No load may pass the allowance of one
of the arc's pairs by more than the slack.
"""

import math
from typing import Any

import numpy as np

from .._core.hashing import mix
from .._core.jit import (
    Array,
    Direct,
    Floats,
    Floats32,
    Ints,
    Ints32,
    by_address,
    kernel,
    outlined_kernel,
)
from .._core.packed import PackedArcs
from . import tuning
from .counting import Listing, Sums, least_and_sum, sum_stale, sums_of
from .detours import lower_together
from .index import EITHER, TOO_FAR, Wanted, find
from .level import Coresets, Rule, Sampled
from .moves import DONE, FAR, RECOUNT, best_repair, can_stay, promote, reweigh, tidy
from .paths import sum_paths
from .stack import listed
from .state import (
    BUFFER,
    LAST_LEVEL,
    MOST_FOUND,
    State,
    Store,
    halvings,
    halvings_of,
    levels_of,
)
from .support import (
    CLOCK,
    FLAGGED,
    RECORDS,
    VERTEX,
    allowance,
    allowance_of,
    expect,
    flag,
    has_drifted,
    is_cancelled,
    is_overloaded,
    is_strained,
    on_both_sides,
    put_back,
    take_flagged,
)
from .tuning import BINDING_COST, BOTH_SIDES, FREE_BINDING, GREATEST_SHARE, RESTORED_TO, SLACK

# The kernel returns after this many records, so that Ctrl-C is not kept waiting.
_RECORDS_PER_CALL = 2048


class BySupport(Rule):
    """An arc's priority is its load as it was built. A list is named by its record."""

    def __init__(self, store: Store, salt: int) -> None:
        super().__init__(store)
        self._salt, self._moved = salt, 0

    def coresets(self, sampled: Sampled, sums: Sums) -> Coresets:
        """An arc's depth does not depend on the others in its bucket."""
        state, (numbers, arcs, listing, entries) = self.store.state, sampled
        allowed, shares = levels_allowed(
            state.sampling, numbers, arcs, listing, sums, self._salt, state.supports.directed
        )
        # An arc that enters above what it is now allowed keeps the share under which it got there.
        state.share[numbers] = np.where(allowed < entries, state.share[numbers], shares)
        return lambda level, sample: allowed[sample] <= level

    def priorities(self, sampled: Sampled, depths: Ints32) -> Floats:
        """The greatest load first."""
        shares = self.store.state.share[sampled.numbers]
        return np.asarray(load_of(sampled.arcs.weights, halvings_of(depths), shares))

    def forget(self, bucket: int) -> None:
        """All, since a list spans the buckets."""
        self.lists = {}

    def move(self, arcs: Ints, weights: Floats) -> None:
        """An arc may lose weight where it stands, and an exact one may gain some."""
        self._moved += len(arcs)
        _move.call(self.store.address, arcs, weights)

    def before_rebuilding(self) -> None:
        """Flagged records can wait."""

    def restore(self) -> None:
        """See to each flagged record: its legs, its loads and its drift."""
        supports, moved, self._moved = self.store.state.supports, self._moved, 0
        if supports.counts.item(FLAGGED) < 0:
            return
        supports.counts[CLOCK] += 1
        if moved >= tuning.WORTH_TOGETHER:
            self._settle_together()
        while supports.counts.item(FLAGGED) > 0:
            outcome = _restore.call(self.store.address)
            if outcome == FAR:
                self._unload_far(self.store.state.supports.counts.item(FLAGGED))
            elif outcome == RECOUNT:
                self._recount()

    def surplus(self, numbers: Ints) -> Floats:
        """The chance of each of these kept and counted arcs to go, if it were built now."""
        arcs, listing = listed(self.store, numbers)
        state = self.store.state
        sums = sums_of(state.supports, listing).with_a_way_back()
        _flag_strained.call(self.store.address, listing.records)  # A new sum can lower a trust.
        allowed, _ = levels_allowed(
            state.sampling, numbers, arcs, listing, sums, self._salt, state.supports.directed
        )
        further = np.maximum(allowed - levels_of(state.depth[numbers]), 0)
        return np.asarray(1 - 0.5**further)

    def _settle_together(self) -> None:
        """Sum again, in one go, the paths of the pairs that are strained without them."""
        state, supports = self.store.state, self.store.state.supports
        rows = np.empty(len(supports.neighbours.rows), np.int32)
        voided = np.empty(supports.counts.item(RECORDS), np.int32)
        if count := lower_together.call(by_address(supports), state.sampling, rows, voided):
            sum_stale(supports, voided[:count])
            _flag_strained.call(self.store.address, voided[:count])

    def _unload_far(self, record: int) -> None:
        state, name = self.store.state, (record,)
        sums = state.supports.records[record]
        limit = _promotion_limit.call(self.store.address, record)
        if self.lists.get(name, (0.0,))[0] > limit:
            del self.lists[name]
        waiting = self._waiting(name, record, Wanted(0, limit / tuning.LIST_DEPTH, 1, EITHER))
        while waiting and -waiting[0][0] > limit:
            arc = waiting.pop(0)[1]
            if state.bucket.item(arc) > BUFFER and (
                left := _promote_far.call(self.store.address, arc, limit)
            ):
                waiting.add((-left, arc))
        floor = self.lists[name][0]
        sums["heaviest"] = max(-waiting[0][0], floor) if waiting else floor


def levels_allowed(
    sampling: tuning.Sampling,
    numbers: Ints,
    arcs: PackedArcs,
    listing: Listing,
    sums: Sums,
    salt: int,
    directed: int,
) -> tuple[Array, Floats32]:
    """How often each arc can be halved within its allowance, and its share of its pairs' least."""
    shares, weights = np.empty(len(numbers), np.float32), arcs.weights
    with np.errstate(all="ignore"):
        allowances = allowance_of(sampling, sums.direct, sums.detour, sums.trust, sums.thinness)
        isolated = sums.is_pair * (sums.direct / sums.supports) ** 2
        drift = tuning.DETOUR_DRIFT * sampling.tolerance / SLACK
        tolerated = np.fmax(drift * sums.detour, allowances)
        least, binding, most = least_and_sum(listing, allowances, isolated / allowances, tolerated)
        scaled = arcs._replace(weights=weights / least)
        _draw_shares.call(numbers, scaled, most / least, least * binding, salt, directed, shares)
        # A sum that has cancelled, and waits to be recounted, can give an allowance below 0.
        multiples = np.minimum(np.fmax(least * shares / weights, 0) + 1, 2.0**LAST_LEVEL)
        return np.frexp(multiples)[1] - 1, shares


@Direct
@outlined_kernel
def _draw_shares(
    numbers: Ints,
    arcs: PackedArcs,
    tolerated: Floats,
    binding: Floats,
    salt: int,
    directed: int,
    out: Floats32,
) -> None:
    """An arc's share goes by a chance that stays with it, and is less for the pairs that bind it.

    The weights and the drifts that are `tolerated` are in units of each arc's least allowance.

    The chance spans one doubling. Otherwise the arcs of a regular hypergraph would all gain a level
    at the same moment, and the constants would have to allow for the worst such moment.

    On average, a light arc's variance over its weight is then half the allowance. A heavy arc gets
    the same: one of weight w is halved once with the chance 1 / (2w), if its pairs tolerate that.
    """
    for i in range(len(numbers)):
        chance, cost = mix(salt + numbers[i]) / 2.0**63, 1.0
        if binding[i] > FREE_BINDING:
            cost += BINDING_COST * math.log(binding[i] / FREE_BINDING)
        if directed:  # Otherwise all arcs are undirected, and the trust has allowed for that.
            cost *= 1 + (BOTH_SIDES - 1) * _overlap(arcs, i)
        share, needed = math.exp(-math.log(2) * chance), cost * arcs.weights[i]
        heaviest = min(1 / max(2 * chance, 1 / GREATEST_SHARE), tolerated[i])
        if share < needed <= heaviest:
            share = min(heaviest, 2 * needed)  # A second halving would need three times as much.
        out[i] = share / cost


@kernel
def _overlap(arcs: PackedArcs, arc: int) -> float:
    """From 0 for disjoint sides or a plain edge, to 1 for an undirected arc of three or more."""
    bounds, common = arcs.bounds, on_both_sides(arcs.bounds, arcs.members, arc)
    vertices = bounds[2 * arc + 2] - bounds[2 * arc] - common
    return float(common / vertices if vertices > 2 else 0.0)


@Direct
@outlined_kernel
def _flag_strained(state: State, records: Ints32) -> None:
    for at in range(len(records)):
        expect(state.supports, records, at)
        if is_strained(state.supports, records[at], state.sampling):
            flag(state.supports, records[at])


@Direct
@outlined_kernel
def _move(state: State, arcs: Ints, weights: Floats) -> None:
    for i in range(len(arcs)):
        arc, weight = arcs[i], weights[i]
        if weight != state.weight[arc]:
            is_safe = state.depth[arc] == 0 or weight < state.weight[arc]
            reweigh(state, arc, weight, is_safe and can_stay(state, arc, weight))


@Direct
@outlined_kernel
def _restore(state: State) -> int:
    supports, outcome = state.supports, DONE
    for _ in range(_RECORDS_PER_CALL):
        if outcome != DONE or supports.counts[FLAGGED] < 0:
            break
        record = take_flagged(supports)
        outcome = _see_to(state, record)
        put_back(supports, record, outcome != DONE)
    return outcome


@kernel
def _see_to(state: State, record: int) -> int:
    records, sampling = state.supports.records, state.sampling
    if is_cancelled(state.supports, record):
        return RECOUNT
    if not (tidy(state, record) and is_strained(state.supports, record, sampling)):
        return DONE
    # Upkeep takes off what a pair has lost, and leaves what it has gained to be found here.
    if records[record]["v"] != VERTEX and records[record]["summed"] != state.supports.counts[CLOCK]:
        sum_paths(state.supports, record)
    if is_overloaded(state.supports, record, sampling, RESTORED_TO * SLACK) and not _unload(
        state, record
    ):
        return FAR
    while has_drifted(state.supports, record, sampling, RESTORED_TO):
        arc = best_repair(state, record, abs(records[record]["drift"]))
        if arc < 0:
            return RECOUNT
        promote(state, arc, halvings(state.depth[arc]) - 1)
    return DONE


@kernel
def _unload(state: State, record: int) -> bool:
    """Promote the arcs of a pair that are too heavy for it, unless they are too far to find."""
    limit = _limit(state, record)
    heaviest = limit / SLACK  # Looking this far down puts off the next search.
    wanted = Wanted(0, heaviest, 1, EITHER)
    found = find(state, record, wanted, state.reach, state.found, MOST_FOUND)
    if found in (TOO_FAR, MOST_FOUND):
        return False
    for i in range(found):
        heaviest = max(heaviest, _promote_below(state, state.found[i], limit))
    state.supports.records[record]["heaviest"] = heaviest
    return True


@outlined_kernel
def _promote_below(state: State, arc: int, limit: float) -> float:
    """Take back as few of an arc's halvings as bring its load within a limit; return that load."""
    level = before = halvings(state.depth[arc])
    while level and _load(state, arc, level) > limit:
        level -= 1
    if level < before:
        promote(state, arc, level)
    return _load(state, arc, level)


@kernel
def _limit(state: State, record: int) -> float:
    """The load that a pair's promotions go down to."""
    return RESTORED_TO * SLACK * allowance(state.supports, record, state.sampling)


_promote_far, _promotion_limit = Direct(_promote_below), Direct(_limit)


def load_of(weight: Any, levels: Any, share: Any) -> Any:
    """The load of an arc that is halved so often; or those of arrays of them."""
    return weight * ((1 << np.int64(levels)) - 1) / share


_load_of = kernel(load_of)


@kernel
def _load(state: State, arc: int, levels: int) -> float:
    return float(_load_of(state.weight[arc], levels, state.share[arc]))
