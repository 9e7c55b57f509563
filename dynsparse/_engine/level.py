"""Algorithm 3: one level of decremental coreset-and-sample.

Some arcs form the coreset. Half of the others form the sample, which goes on to the next level at
twice the weight. When deletions leave a pair (u, v) with too little, it promotes the heaviest
non-core arc of E(u, v).

The two rules differ in which arcs are core. By count, each pair owns up to λ. By support, an arc is
core if twice its weight would pass the allowance of one of its pairs.
"""

import numpy as np
from sortedcontainers import SortedList

from .._core.jit import Array, Direct
from .._core.packed import PackedArcs
from . import index, tuning, update_kernels
from .build_kernels import Build, choose_coreset, halve, pairs_and_chances
from .counting import Listing, Sums, least_and_sum
from .index import EITHER, Wanted
from .state import IN_BUFFER, LAST_LEVEL, LISTED, SHIFT, SPAN, VACANCIES, State
from .support import FLAGGED, allowance
from .update_kernels import DONE, FAR_PAIR, FAR_VACANCY, RECOUNT

_promote, _promote_below = Direct(update_kernels.promote), Direct(update_kernels.promote_below)
_restore, _fill = Direct(update_kernels.restore), Direct(update_kernels.fill_vacancies)
_find, _recount = Direct(index.find), Direct(update_kernels.recount)
_allowance = Direct(allowance)

# A list by support reaches this far below the limit that it was made for.
_LIST_DEPTH = 8


def coreset_and_sample(
    state: State, build: Build, level: int, arcs: Array, depths: Array, seed: int
) -> Array:
    """Write the depth of each of these arcs that stops at this level, and return the sample."""
    core = _coreset(state, build, level, arcs)
    depths[arcs[core]] = 2 * level
    rest = arcs[~core]
    return rest[: halve.call(build, level, rest, state.sampling.balanced, seed, depths)]


def levels_allowed(
    sampling: tuning.Sampling,
    numbers: Array,
    arcs: PackedArcs,
    listing: Listing,
    sums: Sums,
    salt: int,
) -> tuple[Array, Array]:
    """How often each arc can double within its allowance, and its share of its pairs' least."""
    pairs, chances = drawn = np.empty((2, len(numbers)))
    pairs_and_chances.call(arcs, numbers, salt, drawn)
    with np.errstate(all="ignore"):
        trusted = sums.trust * sums.detour
        allowances = sampling.direct_share * sums.direct + sampling.detour_share * trusted
        isolated = sums.is_pair * (sums.direct / (sums.direct + sums.detour)) ** 2
        least, binding = least_and_sum(listing, allowances, isolated / allowances)
        shares = tuning.arc_share(pairs, least * binding).astype(np.float32)
        room = least * shares * (1 - tuning.DITHER * chances)
        return np.frexp(np.clip(room / arcs.weights, 1, 2.0**LAST_LEVEL))[1] - 1, shares


def _coreset(state: State, build: Build, level: int, arcs: Array) -> Array:
    """Whether each arc is core."""
    if not (most := state.sampling.coreset_size):
        return np.asarray(build.allowed[arcs] <= level)
    # Among equals the newest is first: most streams delete old arcs, sparing the coresets.
    order = arcs[np.lexsort((-build.arcs[arcs], -build.weights[arcs]))]
    owners = np.empty(len(build.arcs), np.int32)
    choose_coreset.call(build.listing, order, most, np.zeros(len(build.drifts), np.int32), owners)
    state.owner[build.arcs[arcs]] = owners[arcs]
    return np.asarray(owners[arcs] > 0)


class Promotions:
    """A SortedList of the non-core arcs of E(u, v), for each pair that has needed one.

    A kernel promotes an arc that is near the front of its vertex's list. A pair whose arcs lie far
    down gets its own list, so that draining it does not search again and again. Arcs that have
    left, or were promoted by another pair, leave the list when they come to the front.
    """

    def __init__(self) -> None:
        # By vacancy under the rule by count, and by record under that by support. Each list has
        # the arcs whose keys are above its floor, as (minus the key, the arc).
        self._lists: dict[int, tuple[float, SortedList]] = {}
        self._listed = 0

    def forget(self, bucket: int | None = None) -> None:
        """Drop the lists that a new bucket makes wrong: by count its own, and otherwise all."""
        self._lists = {
            vacancy: waiting
            for vacancy, waiting in self._lists.items()
            if bucket is not None and (vacancy & 0xFFFFFFFF) >> SHIFT != bucket
        }

    def fill_vacancies(self, state: State) -> None:
        """Promote for each core arc that a pair has lost."""
        while state.counts.item(VACANCIES) and _fill.call(state) != DONE:
            self._fill_vacancy(state)

    def restore(self, state: State) -> None:
        """Promote and repair until the invariant holds and nothing has drifted too far."""
        while state.supports.counts.item(FLAGGED) > 0 or state.counts.item(VACANCIES):
            outcome = _restore.call(state)
            record = state.supports.counts.item(FLAGGED)
            if outcome == FAR_VACANCY:
                self._fill_vacancy(state)
            elif outcome == FAR_PAIR:
                self._unload(state, record)
            elif outcome == RECOUNT:
                waiting = state.buffer[: state.counts[LISTED]]
                waiting = waiting[(state.place[waiting] == IN_BUFFER) & (state.key[waiting] >= 0)]
                placed = _arcs_of(state, record, Wanted(0, -1.0, 0, EITHER))
                _recount.call(state, record, np.concatenate([placed, waiting], dtype=np.int64))

    def _fill_vacancy(self, state: State) -> None:
        state.counts[VACANCIES] -= 1
        vacancy = state.vacancies.item(state.counts[VACANCIES])
        owner, place = divmod(vacancy, 1 << 32)
        bucket, depth = divmod(place, SPAN)
        waiting = self._list(state, vacancy, owner, Wanted(bucket, 0.0, depth + 1, EITHER))
        while waiting:
            arc = waiting.pop(0)[1]
            if place < state.place.item(arc) < (bucket + 1) * SPAN:
                _promote.call(state, arc, depth // 2, owner)
                return

    def _unload(self, state: State, record: int) -> None:
        records = state.supports.records
        limit = tuning.PROMOTED_TO * _allowance.call(records, record, state.sampling)
        if self._lists.get(record, (0.0,))[0] > limit:
            del self._lists[record]
        waiting = self._list(state, record, record, Wanted(0, limit / _LIST_DEPTH, 1, EITHER))
        while waiting and -waiting[0][0] > limit:
            arc = waiting.pop(0)[1]
            if state.place.item(arc) >= SPAN and (left := _promote_below.call(state, arc, limit)):
                waiting.add((-left, arc))
        floor = self._lists[record][0]
        records["heaviest"][record] = max(-waiting[0][0], floor) if waiting else floor

    def _list(self, state: State, name: int, record: int, wanted: Wanted) -> SortedList:
        if name not in self._lists:
            if self._listed > tuning.LISTED_ARCS:
                self._lists, self._listed = {}, 0
            arcs = _arcs_of(state, record, wanted)
            entries = zip((-state.key[arcs]).tolist(), arcs.tolist(), strict=True)
            self._lists[name] = wanted.floor, SortedList(entries)
            self._listed += len(arcs) + 8
        return self._lists[name][1]


def _arcs_of(state: State, record: int, wanted: Wanted) -> Array:
    out = np.empty(state.supports.records["arcs"].item(record) + 1, np.int32)
    return out[: _find.call(state, record, wanted, 2**62, out, len(out))]
