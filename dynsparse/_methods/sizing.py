"""The search for the smallest size whose audits stay within ε."""

import math
from contextlib import suppress
from typing import Any

from .._audit.search import Search
from .._core.jit import Array
from .._progress import progress_bar
from .sampler import Sampler
from .spanner import NoRoomForFaults, room_for

# An audit is a lower bound, and the smallest size that passes one has been lucky in it. So a size
# passes at this share of ε, and further rounds must then find no more than the second share.
PASSING_SHARE, CONFIRMING_SHARE = 0.88, 0.9
# Those are as many as read this many of the arcs' vertices: at least one, and at most the second.
CONFIRMING_WORK, MOST_CONFIRMING = 1_200_000, 12
# On directed arcs whose pairs live on detours, the worst vector is one of very many that are nearly
# as bad. One such round falls this much further short of it, and more rounds less, by their root.
SHORTFALL = 0.11
# A size that passes is taken if its error is above this share of ε, or above the second on an input
# small enough for several such rounds. Each try aims at the third.
ENOUGH_SHARE, ENOUGH_SHARE_IF_SMALL, AIMED_SHARE = 0.73, 0.83, 0.81
# The search stops once sizes this close have passed and failed, or after this many have passed.
SIZE_STEP = 1.06
MOST_PASSES = 4


def likely_size(sampler: Sampler, epsilon: float) -> int:
    """What the supports predict, corrected by a glance at the error of one sample of that size."""
    aim = AIMED_SHARE * _reach(sampler) * epsilon
    size = sampler.curve.size_at(aim)
    return sampler.curve.corrected(size, sampler.search(sampler.to_size(size)).glance() / aim)


def smallest_within(sampler: Sampler, epsilon: float, faults: int) -> Array:
    """New weights for the arcs. No audit sees faults, so their hyperspanners come on top."""
    if not len(sampler):
        return sampler.to_size(1)
    with progress_bar("searching for a size", unit=" audits") as bar:
        size, weights = _smallest(sampler, epsilon, bar)
    if not faults:
        return weights
    size += room_for(faults, sampler.graph, sampler.vertices)
    while True:
        with suppress(NoRoomForFaults):
            weights = sampler.to_size(size, faults)
            if (
                sampler.search(weights).run(1 + _confirming(sampler))[0]
                <= CONFIRMING_SHARE * epsilon
            ):
                return weights
        size = math.ceil(SIZE_STEP * size)


def _confirming(sampler: Sampler) -> int:
    return min(max(CONFIRMING_WORK // len(sampler.graph.members), 1), MOST_CONFIRMING)


def _reach(sampler: Sampler) -> float:
    """The share of ε that the audits of this input are held to."""
    direct, detour, _, _, is_pair = sampler.static.sums
    if sampler.graph.undirected().all() or 2 * (detour > direct).sum() <= is_pair.sum():
        return 1.0
    return 1 - SHORTFALL / math.sqrt(_confirming(sampler))


def _smallest(sampler: Sampler, epsilon: float, bar: Any) -> tuple[int, Array]:
    """From a first guess, move by what each audit finds toward the smallest size that passes."""
    size, failed = likely_size(sampler, epsilon), 0
    epsilon *= _reach(sampler)
    passed, passes, rounds = list[tuple[int, Array, Search]](), 0, _confirming(sampler)
    enough = ENOUGH_SHARE if rounds == 1 else ENOUGH_SHARE_IF_SMALL
    while True:
        search = sampler.search(weights := sampler.to_size(size))
        error = search.run(1, enough=2 * epsilon)[0] / epsilon
        bar.update()
        if error <= PASSING_SHARE:
            passed.append((size, weights, search))
            passes += 1
        else:
            failed = size
        if passed and (
            enough <= error <= PASSING_SHARE
            or passed[-1][0] <= max(SIZE_STEP * failed, failed + 1)
            or passes >= MOST_PASSES
        ):
            size, weights, search = passed.pop()
            error = search.run(rounds, enough=CONFIRMING_SHARE * epsilon)[0] / epsilon
            if error <= CONFIRMING_SHARE:
                return size, weights
            failed, passed = size, []
        guess = sampler.curve.corrected(
            size, error / max(AIMED_SHARE, (enough + PASSING_SHARE) / 2)
        )
        least = max(SIZE_STEP**0.5 * failed, failed + 1)
        most = passed[-1][0] / SIZE_STEP**0.5 if passed else math.inf
        if failed and passed and not least <= guess <= most:
            guess = round(math.sqrt(failed * passed[-1][0]))
        size = min(int(max(min(guess, most), least)), len(sampler))
