"""Algorithm 4: a stack of levels, each of which recurses on the sample of the one before.

A bucket's sparsifier is the union of its coresets and its last sample.
"""

import numpy as np

from .._core.jit import Array, Direct
from .._core.packed import gather
from .._core.pairs import PairNumbers
from .._core.trimming import trim_after
from . import tuning
from .build_kernels import add_totals, list_by_pair, new_build
from .level import Level, PairIndex, coreset_and_sample
from .state import (
    HEAVIEST,
    LAST_LEVEL,
    LIGHTEST,
    SHIFT,
    SPAN,
    State,
    with_pairs,
)
from .update_kernels import NO_VACANCY, best_repair

_best_repair = Direct(best_repair)


class Stack:
    """The levels of one bucket. After `build` it only loses arcs."""

    def __init__(self, bucket: int, start: int, size: int, numbers: PairNumbers) -> None:
        self.bucket = bucket
        self.start = start  # Its arcs were `state.order[start:start + size]`.
        self.size = size
        self._numbers = numbers
        self._levels: list[Level] = []
        self._index: PairIndex | None = None

    def build(self, state: State, arcs: Array, balanced: bool, rng: np.random.Generator) -> State:
        """Build all the levels, leaning on the older buckets. O(m r² + m log m)."""
        arcs = state.order[self.start : self.start + self.size] = heaviest_first(state.weight, arcs)
        weights = state.weight[arcs]
        ordinary = (weights >= LIGHTEST) & (weights <= HEAVIEST)
        if not ordinary.all():
            state.place[arcs[~ordinary]] = self.bucket * SPAN
            arcs, weights = arcs[ordinary], weights[ordinary]
        pairs = self._numbers.number(*gather(state.bounds, state.members, arcs), state.coreset_size)
        build = new_build(arcs, weights, pairs, self.bucket)
        state = with_pairs(state, self._numbers, 1)
        add_totals(build, state.pairs)

        sample, dropped = np.arange(len(arcs), dtype=np.int32), 0
        while len(sample) and len(self._levels) < LAST_LEVEL:
            level, entered = len(self._levels), len(sample)
            state = with_pairs(state, self._numbers, level + 1)
            core, sample = coreset_and_sample(state, build, level, sample, balanced, rng)
            dropped += entered - core - len(sample)
            self._levels.append(Level(self.bucket, level, self.size))
        state.place[arcs[sample]] = self.bucket * SPAN + 2 * LAST_LEVEL
        state.tally[self.bucket] = self.size, self.size - dropped, 0, 0, self._numbers.count
        return state

    def live_arcs(self, state: State) -> Array:
        """The arcs that are still in this bucket, heaviest first as they were built."""
        arcs = state.order[self.start : self.start + self.size]
        return arcs.compress(state.place[arcs] >> SHIFT == self.bucket)

    def promote(self, state: State, level: int, pair: int) -> tuple[float, int]:
        """Answer a pair's loss of a core arc at a level, as `Level.promote` does."""
        index = self._index or self._make_index(state)
        if level >= len(self._levels) or pair >= len(index.starts) - 1:
            return 0.0, NO_VACANCY
        return self._levels[level].promote(state, index, pair)

    def best_repair(self, state: State, pair: int) -> tuple[float, int]:
        """The cost and the number of the arc that would best repair a worn pair, or -1."""
        starts, arcs = self._index or self._make_index(state)
        if pair >= len(starts) - 1:
            return np.inf, -1
        start, end = starts.item(pair), starts.item(pair + 1)
        best: tuple[float, int] = _best_repair.call(
            state, arcs, start, end, self.bucket, pair, tuning.REPAIR_CANDIDATES
        )
        return best

    def _make_index(self, state: State) -> PairIndex:
        """List E(u, v) for every pair, leaving out level 0's core arcs, which never move down."""
        arcs = self.live_arcs(state)
        arcs = arcs[state.place[arcs] > self.bucket * SPAN]
        pairs = self._numbers.number(*gather(state.bounds, state.members, arcs))
        starts = np.zeros(pairs.numbers.max(initial=-1) + 2, np.int64)
        self._index = PairIndex(starts, np.empty(len(pairs.numbers), np.int32))
        list_by_pair(arcs, pairs, *self._index)
        del pairs
        trim_after(len(arcs))
        return self._index


def heaviest_first(weight: Array, arcs: Array) -> Array:
    """Among equals the newest is first: most streams delete old arcs, sparing the coresets."""
    # Sorting integers is several times faster than sorting indices. The arc's number takes the
    # place of the weight's last bits, and a second sort, of nearly sorted data, makes up for those.
    mask = (1 << int(arcs.max()).bit_length()) - 1
    keys = weight[arcs].view(np.int64) & ~mask | arcs
    keys.sort()
    order: Array = (keys[::-1] & mask).astype(np.int32)
    weights = weight[order]
    if (weights[1:] > weights[:-1]).any():
        return order.take(np.argsort(-weights, kind="stable"))
    return order
