"""Algorithm 5: a binary counter of buckets, which makes the decremental stack fully dynamic.

New arcs wait in a buffer that is held exactly. A full buffer merges with the youngest buckets
into one, which is rebuilt. The sparsifier is the union over the buckets and the buffer. A bucket
leans on the coresets of older ones, so it is only ever rebuilt together with all younger ones.
"""

import numpy as np

from .._core.jit import Array, Direct
from .._core.merging import ARCS, ArcTable
from .._core.packed import PackedArcs, gather
from .._core.pairs import PairNumbers
from .._core.trimming import trim_after
from . import tuning
from .level import direct_promote
from .stack import Stack
from .state import (
    ABSENT,
    BUFFER,
    IN_BUFFER,
    KEPT,
    LISTED,
    LIVE,
    REPAIRED,
    SHIFT,
    SPAN,
    UNTIL_REVIEW,
    WORN,
    WORN_PAIRS,
    new_state,
    with_arcs,
    without_pairs,
)
from .update_kernels import (
    COVERED,
    VACANCY_SHIFT,
    flag_worn_pairs,
    list_kept,
    next_worn_pair,
    reweigh_all,
    withdraw_all,
)

_next_worn_pair = Direct(next_worn_pair)


class RebuildAll(Exception):
    """Only `Counter.rebuild_all` can go on, and it needs the ledger's table."""


class Counter:
    """The buckets over the arcs of a table, oldest first."""

    def __init__(
        self, table: ArcTable, sampling: tuning.Sampling, rng: np.random.Generator
    ) -> None:
        self._sampling, self._rng = sampling, rng
        self.rebuild_all(table)

    def rebuild_all(self, table: ArcTable) -> None:
        """Start again with every live arc of the table in one bucket."""
        count = int(table.counts[ARCS])
        self._numbers = PairNumbers()
        self.state = with_arcs(
            new_state(table, count, self._numbers, self._sampling), table, count, count
        )
        self.buckets: list[Stack] = []
        self._age = 0  # Updates since this rebuild, as of the last review.
        self._build(np.flatnonzero(self.state.weight[:count]))
        if self._numbers.count and not self.state.pairs["sampled"].any():
            # Every arc is exact, so no pair needs watching, and sparse data has very many.
            self._numbers.clear()
            self.state = without_pairs(self.state, self._numbers)
        self._schedule_review()

    def reserve(self, table: ArcTable, updates: int) -> None:
        """Follow a table that has grown, and make room for that many updates."""
        arcs = int(table.counts[ARCS])
        grown = table.members is not self.state.members or table.arcs is not self.state.merged
        self.state = with_arcs(self.state, table, arcs + updates, updates)
        if grown:
            trim_after(arcs)

    def settle(self, vacancies: list[int]) -> None:
        """Finish updates whose arcs have moved: promote, rebuild at most once, and repair."""
        counts = self.state.counts
        if counts.item(UNTIL_REVIEW) <= 0:
            self._review(vacancies)
        else:
            self._fill(vacancies)
        if counts.item(WORN_PAIRS):
            self._repair()

    def update_all(self, arcs: Array) -> None:
        """Appendix A: move all of a batch's arcs first, and settle afterwards."""
        self.state.counts[UNTIL_REVIEW] -= len(arcs)
        self.settle(arcs[: reweigh_all(self.state, arcs)].tolist())

    def __len__(self) -> int:
        """The size of the sparsifier."""
        return self._sizes()[1]

    def _sizes(self) -> tuple[int, int]:
        """The live arcs, and those of them that are in the sparsifier."""
        live = kept = self.state.tally.item(BUFFER, LIVE)
        for row in self.state.tally[: len(self.buckets)].tolist():
            live, kept = live + row[LIVE], kept + row[KEPT]
        return live, kept

    def sparsifier(self) -> PackedArcs:
        """A copy of the sparsifier. Takes one scan of the places and a copy of its own arcs."""
        state, size = self.state, len(self)
        arcs, weights = np.empty(size + 1, np.int64), np.empty(size + 1)
        list_kept(state.place, state.weight, arcs, weights)
        return PackedArcs(*gather(state.bounds, state.members, arcs[:size]), weights[:size])

    def _review(self, vacancies: list[int]) -> None:
        """Fill the vacancies of the buckets that stay, and rebuild the others."""
        self._age += self._interval - self.state.counts.item(UNTIL_REVIEW)
        first = self._first_to_rebuild()
        if first == 0:
            raise RebuildAll
        merging = [] if first is None else self.buckets[first:]
        del self.buckets[len(self.buckets) - len(merging) :]
        self._fill(vacancies)
        if first is not None:
            arcs = [stack.live_arcs(self.state) for stack in merging]
            for live in arcs:
                withdraw_all(self.state, live)
            self._build(np.concatenate([*arcs, self._empty_buffer(merging or self.buckets)]))
            trim_after(self.buckets[-1].size)
            if self._sprawls():
                raise RebuildAll
        self._schedule_review()

    def _first_to_rebuild(self) -> int | None:
        """The oldest bucket to merge with the buffer: one past the youngest for a new bucket."""
        tally = self.state.tally[: len(self.buckets)].tolist()
        buffered, live = self.state.tally.item(BUFFER, LIVE), self._sizes()[0]
        if self._age > 2 * live + tuning.MIN_BUFFER or live == 0:
            return 0  # Frees what deleted arcs, vertices and pairs still hold.
        if self._sprawls():
            return 0
        worn = (s.bucket for s in self.buckets if tally[s.bucket][WORN] > tuning.WEAR * s.size)
        first = next(worn, len(tally))
        if first == len(tally) and buffered < self._buffer_size:
            return None
        # The carry: merge on while the next older bucket has no more bits than the sum.
        carry = buffered + sum(row[LIVE] for row in tally[first:])
        while first > 0 and tally[first - 1][LIVE].bit_length() <= carry.bit_length():
            first -= 1
            carry += tally[first][LIVE]
        return first

    def _sprawls(self) -> bool:
        """Whether the sparsifier is so much larger than a rebuild would make it that one is due.

        What a large batch put past the buffer's size does not count, as it is about to be sampled.
        """
        (live, kept), tally = self._sizes(), self.state.tally
        kept -= max(tally.item(BUFFER, LIVE) - self._buffer_size, 0)
        fresh = tally.item(0, KEPT) - tally.item(0, REPAIRED)
        due = self._age >= tuning.SPRAWL_PATIENCE * live
        return bool(self.buckets) and due and kept > tuning.SPRAWL * fresh

    def _schedule_review(self) -> None:
        live, kept = self._sizes()
        share = tuning.BUFFER_SHARE + tuning.BUFFER_EXTRA_SHARE * (kept / max(live, 1)) ** 4
        self._buffer_size = max(tuning.MIN_BUFFER, int(share * kept))
        self._interval = max(self._buffer_size // tuning.REVIEWS_PER_BUFFER, 1)
        self.state.counts[UNTIL_REVIEW] = self._interval

    def _empty_buffer(self, before: list[Stack]) -> Array:
        state = self.state
        listed = state.order[before[-1].start + before[-1].size : state.counts[LISTED]]
        arcs = listed.compress(state.place[listed] == IN_BUFFER)
        state.place[listed] = ABSENT
        state.tally[BUFFER] = 0
        return arcs

    def _build(self, arcs: Array) -> None:
        start = self.buckets[-1].start + self.buckets[-1].size if self.buckets else 0
        self.state.counts[LISTED] = start + len(arcs)
        if len(arcs):
            stack = Stack(len(self.buckets), start, len(arcs), self._numbers)
            self.state = stack.build(self.state, arcs, self._sampling.balanced, self._rng)
            self.buckets.append(stack)
            flag_worn_pairs(self.state, self._numbers.count)
            self._repair()
            self.state.tally[stack.bucket, WORN] = self.state.tally[stack.bucket, REPAIRED] = 0

    def _fill(self, vacancies: list[int]) -> None:
        """Promote in the bucket that lost a core arc, then in the younger ones that leaned on it.

        A promoted arc that was a core arc further down leaves a vacancy there in turn.
        """
        state, buckets = self.state, self.buckets
        for vacancy in vacancies:  # Grows as it goes.
            pair = vacancy >> VACANCY_SHIFT
            bucket, level = (vacancy >> SHIFT) & BUFFER, (vacancy & (SPAN - 1)) >> 1
            heaviest = 0.0
            for stack in buckets[bucket:]:
                weight, outcome = stack.promote(state, level, pair)
                if outcome >= 0:
                    vacancies.append(outcome)
                if stack.bucket > 0 and weight > heaviest:
                    heaviest = weight
                if stack is buckets[-1]:
                    if bucket <= 1 and stack.bucket > 0:
                        state.ceiling[level, pair] = heaviest
                elif (0.0 if outcome == COVERED else weight) >= state.ceiling.item(level, pair):
                    break  # The new core arc covers every younger arc that the old one did.

    def _repair(self) -> None:
        """Make arcs of each worn pair exact, until no pair is off by more than the tolerance."""
        state = self.state
        while (pair := _next_worn_pair.call(state)) >= 0:
            _, arc = min([stack.best_repair(state, pair) for stack in self.buckets])
            if arc < 0:  # The pair's running sums have lost their digits.
                raise RebuildAll
            if (vacancy := direct_promote.call(state, arc, 0, -1)) >= 0:
                self._fill([vacancy])
