"""Kernels that move single arcs: out of a bucket, into the buffer, or up into a coreset.

When a pair loses a core arc they return a **vacancy**, `pair << 16 | place`, for the caller to
fill by promotion.
"""

import numpy as np

from .._core.hashing import number_of
from .._core.jit import Array, kernel
from .._core.pairs import is_huge, pair_key
from .state import (
    ABSENT,
    BUFFER,
    HEAVIEST,
    IN_BUFFER,
    KEPT,
    KNOWN_PAIRS,
    LEFT_BUFFER,
    LIGHTEST,
    LISTED,
    LIVE,
    REPAIRED,
    SHIFT,
    SPAN,
    WORN,
    WORN_PAIRS,
    State,
)

NO_VACANCY = -1
COVERED = -2
TOO_FAR = -3
VACANCY_SHIFT = 16
# A total that has shrunk to this share of its peak has too few good digits left to divide by.
CANCELLED = 2.0**-40


@kernel
def multiplier(place: int) -> float:
    """An arc's weight in the sparsifier over its own weight."""
    return 0.0 if place & 1 else float(1 << ((place & (SPAN - 1)) >> 1))


@kernel
def reweigh(state: State, arc: int) -> int:
    """Bring an arc in line with its weight in the ledger, which is 0 if it was deleted."""
    place, weight, vacancy = state.place[arc], state.merged[arc]["weight"], NO_VACANCY
    if 0 <= place < IN_BUFFER:
        old, owner = state.weight[arc], state.links[arc]["owner"]
        if weight == old:
            return vacancy
        # A core arc of level 0 is exact. It can stay unless the invariant needs its old weight.
        if (
            place & (SPAN - 1) == 0
            and min(weight, old) >= LIGHTEST
            and max(weight, old) <= HEAVIEST
            and (weight > old or owner < 0 or state.pairs[owner]["sampled"] == 0)
        ):
            _shift_pairs(state, arc, weight - old, 0.0, 0)
            _disown(state, arc)
            state.weight[arc] = weight
            _own(state, arc, 0, owner)
            return vacancy
        vacancy = withdraw(state, arc)
        place = ABSENT
    if place == ABSENT:
        if weight == 0:
            return vacancy
        state.order[state.counts[LISTED]] = arc
        state.counts[LISTED] += 1
        state.links[arc]["owner"] = -1
    change = int(weight > 0) - int(place == IN_BUFFER)
    state.tally[BUFFER, LIVE] += change
    state.tally[BUFFER, KEPT] += change
    state.place[arc] = IN_BUFFER if weight > 0 else LEFT_BUFFER
    state.weight[arc] = weight
    return vacancy


@kernel
def reweigh_all(state: State, arcs: Array) -> int:
    """Reweigh the arcs, overwrite the first of them with the vacancies, and count those."""
    count = 0
    for arc in arcs:
        arcs[count] = reweigh(state, arc)
        count += arcs[count] >= 0
    return count


@kernel
def withdraw(state: State, arc: int) -> int:
    """Take an arc out of its bucket."""
    place, weight = state.place[arc], state.weight[arc]
    sampled = int(place & (SPAN - 1) > 0)
    _shift_pairs(state, arc, -weight, weight - weight * multiplier(place), -sampled)
    vacancy = _disown(state, arc)
    state.tally[place >> SHIFT, LIVE] -= 1
    state.tally[place >> SHIFT, KEPT] -= 1 - (place & 1)
    state.tally[place >> SHIFT, WORN] += 1
    state.place[arc] = ABSENT
    return vacancy


@kernel
def withdraw_all(state: State, arcs: Array) -> None:
    """Take arcs out of buckets on which nothing leans, so that no vacancy matters."""
    for arc in arcs:
        withdraw(state, int(np.int64(arc)))


@kernel
def promote(state: State, arc: int, level: int, pair: int) -> int:
    """Make a non-core arc a core arc that `pair` owns, unless λ heavier ones cover it already.

    With no pair (-1) and level 0, this is a repair: the arc becomes exact and has no owner.
    """
    place, weight = state.place[arc], state.weight[arc]
    bucket = place >> SHIFT
    if pair >= 0:
        heavier, core = 0, state.owned[level, pair]
        while core >= 0 and state.weight[core] >= weight:
            heavier += state.place[core] >> SHIFT <= bucket
            core = state.links[core]["next"]
        if heavier >= state.coreset_size:
            return COVERED
    else:
        state.tally[bucket, WORN] += 1
        state.tally[bucket, REPAIRED] += 1
    _shift_pairs(state, arc, 0.0, weight * ((1 << level) - multiplier(place)), -int(level == 0))
    vacancy = _disown(state, arc)
    state.tally[bucket, KEPT] += place & 1
    state.place[arc] = bucket * SPAN + 2 * level
    _own(state, arc, level, pair)
    return vacancy


@kernel
def promote_first(
    state: State, starts: Array, arcs: Array, core: int, pair: int, reach: int
) -> tuple[float, int]:
    """`promote` the pair's first arc below the place `core`, if it is among the first `reach`.

    Returns its weight and the outcome; or 0 and NO_VACANCY if it has none; or TOO_FAR.
    """
    start, end = starts[pair], starts[pair + 1]
    for at in range(start, min(end, start + reach)):
        arc = int(np.int64(arcs[at]))
        if core < state.place[arc] <= core | (SPAN - 1):
            return state.weight[arc], promote(state, arc, (core & (SPAN - 1)) >> 1, pair)
    return 0.0, TOO_FAR if start + reach < end else NO_VACANCY


@kernel
def next_non_core(place: Array, arcs: Array, start: int, end: int, core: int, out: Array) -> int:
    """Fill `out` with the next positions in `arcs` that lie below the place `core`."""
    count, beyond = 0, (core | (SPAN - 1)) + 1
    for at in range(start, end):
        out[count] = at
        count += core < place[arcs[at]] < beyond
        if count == len(out):
            break
    return count


@kernel
def flag_worn_pairs(state: State, count: int) -> None:
    """Look at every pair after a build."""
    for number in range(count):
        pair = state.pairs[number]
        pair["peak"] = max(pair["peak"], pair["total"])
        _flag(state.pairs, number, state.tolerance, state.worn, state.counts)


@kernel
def next_worn_pair(state: State) -> int:
    """A pair whose error is still too large, or -1."""
    while state.counts[WORN_PAIRS] > 0:
        number: int = state.worn[state.counts[WORN_PAIRS] - 1]
        if _is_worn(state.pairs, number, state.tolerance):
            return number
        state.pairs[number]["flagged"] = 0
        state.counts[WORN_PAIRS] -= 1
    return -1


@kernel
def best_repair(
    state: State, arcs: Array, start: int, end: int, bucket: int, number: int, tries: int
) -> tuple[float, int]:
    """Of the heaviest arcs that add to a pair's error, the one best made exact, or -1.

    Also returns how the sum of (drift / total)² over that arc's pairs would change.
    """
    least, best = np.inf, -1
    if state.pairs[number]["total"] < CANCELLED * state.pairs[number]["peak"]:
        return least, best
    bounds, members = state.bounds, state.members
    too_heavy = state.pairs[number]["drift"] > 0
    for at in range(start, end):
        arc = arcs[at]
        place = state.place[arc]
        if place >> SHIFT != bucket or place & (SPAN - 1) == 0 or too_heavy == place & 1:
            continue
        step, change = state.weight[arc] * (1 - multiplier(place)), 0.0
        for i in range(bounds[2 * arc], bounds[2 * arc + 1]):
            for j in range(bounds[2 * arc + 1], bounds[2 * arc + 2]):
                if members[i] != members[j]:
                    pair = state.pairs[number_of(state.numbers, pair_key(members[i], members[j]))]
                    change += (step / pair["total"]) * ((step + 2 * pair["drift"]) / pair["total"])
        if change < least:
            least, best = change, arc
        tries -= 1
        if tries == 0:
            break
    return least, best


@kernel
def list_kept(place: Array, weight: Array, arcs: Array, weights: Array) -> None:
    """Write the sparsifier's arcs and weights. Both arrays need one entry to spare."""
    count = 0
    for arc in range(len(place)):
        arcs[count] = arc
        count += 1 - (place[arc] & 1)
    for i in range(count):
        weights[i] = weight[arcs[i]] * multiplier(place[arcs[i]])


@kernel
def _shift_pairs(state: State, arc: int, total: float, drift: float, sampled: int) -> None:
    """Add to the records of those pairs of an arc that its bucket counted it toward."""
    bounds, members = state.bounds, state.members
    known = state.tally[state.place[arc] >> SHIFT, KNOWN_PAIRS]
    if known == 0 or is_huge(bounds, arc) or not LIGHTEST <= state.weight[arc] <= HEAVIEST:
        return
    for i in range(bounds[2 * arc], bounds[2 * arc + 1]):
        for j in range(bounds[2 * arc + 1], bounds[2 * arc + 2]):
            number = number_of(state.numbers, pair_key(members[i], members[j]))
            if 0 <= number < known:
                pair = state.pairs[number]
                pair["total"] += total
                pair["peak"] = max(pair["peak"], pair["total"])
                pair["sampled"] += sampled
                pair["drift"] = pair["drift"] + drift if pair["sampled"] > 0 else 0.0
                _flag(state.pairs, number, state.tolerance, state.worn, state.counts)


@kernel
def _is_worn(pairs: Array, number: int, tolerance: float) -> bool:
    pair = pairs[number]
    drifted = abs(pair["drift"]) > tolerance * pair["total"]
    cancelled = pair["total"] < CANCELLED * pair["peak"]
    return bool((drifted or cancelled) and pair["sampled"] > 0 and tolerance < np.inf)


@kernel
def _flag(pairs: Array, number: int, tolerance: float, worn: Array, counts: Array) -> None:
    if _is_worn(pairs, number, tolerance) and not pairs[number]["flagged"]:
        pairs[number]["flagged"] = 1
        worn[counts[WORN_PAIRS]] = number
        counts[WORN_PAIRS] += 1


@kernel
def _own(state: State, arc: int, level: int, pair: int) -> None:
    """Enter an arc in a pair's chain of core arcs, which runs from heavy to light."""
    if pair < 0:
        return
    before, after = -1, state.owned[level, pair]
    while after >= 0 and state.weight[after] > state.weight[arc]:
        before, after = after, state.links[after]["next"]
    state.links[arc]["owner"], state.links[arc]["next"] = pair, after
    if before < 0:
        state.owned[level, pair] = arc
    else:
        state.links[before]["next"] = arc


@kernel
def _disown(state: State, arc: int) -> int:
    """Take an arc from its owner, if it has one."""
    pair, place = state.links[arc]["owner"], state.place[arc]
    if pair < 0:
        return NO_VACANCY
    level = (place & (SPAN - 1)) >> 1
    before = state.owned[level, pair]
    if before == arc:
        state.owned[level, pair] = state.links[arc]["next"]
    else:
        while state.links[before]["next"] != arc:
            before = state.links[before]["next"]
        state.links[before]["next"] = state.links[arc]["next"]
    state.links[arc]["owner"] = -1
    vacancy: int = np.int64(pair) << VACANCY_SHIFT | place
    record = state.pairs[pair]
    return vacancy if record["sampled"] > 0 and record["levels"] > level else NO_VACANCY
