"""Algorithm 3: one level of decremental coreset-and-sample.

Each pair (u, v) owns up to λ core arcs. Half of the other arcs form the sample, which goes on to
the next level at twice the weight. When a core arc is deleted, its owner promotes the heaviest
non-core arc of E(u, v).
"""

from typing import NamedTuple

import numpy as np
from sortedcontainers import SortedList

from .._core.jit import Array, Direct
from . import tuning
from .build_kernels import Build, choose_coreset, halve, shuffle_classes
from .state import SPAN, State
from .update_kernels import NO_VACANCY, TOO_FAR, next_non_core, promote, promote_first

direct_promote = Direct(promote)
_promote_first = Direct(promote_first)
_next_non_core = Direct(next_non_core)


class PairIndex(NamedTuple):
    """The sets E(u, v) of a bucket: pair p has `arcs[starts[p]:starts[p + 1]]`, heaviest first."""

    starts: Array
    arcs: Array


def coreset_and_sample(
    state: State, build: Build, level: int, arcs: Array, balanced: bool, rng: np.random.Generator
) -> tuple[int, Array]:
    """Split `arcs` into a coreset and the rest; return the coreset's size and the sample."""
    filled = np.zeros(len(state.pairs), np.int32)
    last = np.full(len(state.pairs), -1, np.int32)
    rest = arcs[: choose_coreset(state, build, level, arcs, filled, last)]

    order_seed, coin_seed = rng.integers(2**62, size=2).tolist()
    order, kept = rest.copy(), np.empty(len(build.arcs), np.bool_)
    shuffle_classes(order, build.classes[rest], order_seed)
    halve(state, build, level, order, tuning.CARRIED_ARCS if balanced else 0.0, coin_seed, kept)
    return len(arcs) - len(rest), rest[kept[rest]]


class Level:
    """The non-core arcs of one level of one bucket, in a SortedList for each pair.

    A list holds positions in the bucket's `PairIndex`, so the heaviest arc is first. It is made
    when a deletion first needs it, which is when the front of the index does not hold the arc to
    promote, and is filled a few arcs at a time. Arcs that were deleted, or promoted by another
    pair, leave it when they come to the front.
    """

    def __init__(self, bucket: int, number: int, bucket_size: int) -> None:
        self._number = number
        self._core = bucket * SPAN + 2 * number  # The place of this level's core arcs.
        self._beyond = (bucket + 1) * SPAN
        self._lists: dict[int, SortedList | None] = {}  # None for a pair that has run out.
        self._most_lists = max(tuning.MIN_LISTS, bucket_size // tuning.ARCS_PER_LIST)
        self._chunk = np.empty(tuning.LIST_CHUNK, np.int64)

    def promote(self, state: State, index: PairIndex, pair: int) -> tuple[float, int]:
        """Promote the pair's heaviest non-core arc if the invariant fails for it. Amortised O(r²).

        Returns that arc's weight, or 0 if there is none, and what the `promote` kernel did. The
        arc leaves the sample, which is the one deletion that this level passes down.
        """
        if pair not in self._lists:
            found: tuple[float, int] = _promote_first.call(
                state, index.starts, index.arcs, self._core, pair, tuning.LIST_REACH
            )
            if found[1] != TOO_FAR:
                return found
            if len(self._lists) >= self._most_lists:
                self._lists.clear()
            first = self._next_chunk(state, index, pair, index.starts.item(pair))
            self._lists[pair] = SortedList(first) if first else None
        waiting = self._lists[pair]
        while waiting is not None:
            position = waiting[0]
            arc = index.arcs.item(position)
            if self._core < state.place.item(arc) < self._beyond:
                return state.weight.item(arc), direct_promote.call(state, arc, self._number, pair)
            del waiting[0]
            if not waiting:
                waiting.update(self._next_chunk(state, index, pair, position + 1))
                if not waiting:
                    waiting = self._lists[pair] = None
        return 0.0, NO_VACANCY

    def _next_chunk(self, state: State, index: PairIndex, pair: int, start: int) -> list[int]:
        end = index.starts.item(pair + 1)
        count = _next_non_core.call(state.place, index.arcs, start, end, self._core, self._chunk)
        chunk: list[int] = self._chunk[:count].tolist()
        return chunk
