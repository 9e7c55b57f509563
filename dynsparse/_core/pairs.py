"""The pairs (u, v) of an arc: u in its tail, v in its head, and u ≠ v."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .hashing import assign, enlarged, keys_of, mix, new_table, number_of, table_size
from .jit import Array, kernel
from .threads import run_in_ranges

# An arc with more pairs than this is never sampled: it is kept as it is, and its pairs are not
# listed, so that the cost of an arc stays in proportion to its vertices.
MAX_PAIRS = 1024
_SATURATED = 255
_FIRST_ARCS = 65_536


class ArcPairs(NamedTuple):
    """Arc i has the pairs `numbers[starts[i]:starts[i + 1]]`; -1 stands for an unnumbered pair."""

    starts: Array
    numbers: Array


class PairNumbers:
    """Numbers for pairs, from 0, in a hash table: memory follows the pairs in use, never n²."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        """Forget every pair."""
        self.table = new_table(0)
        self.count = 0

    def number(self, bounds: Array, members: Array, crowd: int = 0) -> ArcPairs:
        """List the pairs of all the arcs, and number the new ones that lie in over `crowd` arcs.

        The arcs of a pair are counted in a sketch that can only overcount, so a pair that is
        left without a number certainly lies in at most `crowd` of these arcs.
        """
        starts = np.empty(len(bounds) // 2 + 1, np.int64)
        _count_pairs(bounds, members, starts)
        count, pairs = len(starts) - 1, ArcPairs(starts, np.full(starts[-1], -1, np.int32))
        possible = (int(members.max(initial=0)) + 1) ** 2
        cells = min(int(starts[-1]) // max(crowd // 2, 1), 4 * possible) if crowd else 0
        sketch = np.zeros(table_size(cells), np.uint8)

        def look_up(first: int, last: int) -> None:
            task = partial(_look_up, bounds, members, pairs, self.table)
            run_in_ranges(task, first, last, starts[last] - starts[first])

        # New numbers are given out in order, by one thread, but known pairs are looked up by all.
        # In a dense hypergraph, the first arcs make nearly all pairs known.
        before = self.count
        for done, last in (0, min(count, _FIRST_ARCS)), (min(count, _FIRST_ARCS), count):
            if self.count:
                look_up(done, last)
            while done < last:
                done, self.count = _number_pairs(
                    bounds, members, pairs, done, last, self.table, self.count, sketch, crowd
                )
                if done < last:
                    self.table = enlarged(self.table, 2 * (self.count + MAX_PAIRS))
        if crowd and self.count > before:
            look_up(0, count)  # Some pairs got their numbers after their first arcs had passed.
        return pairs

    def ends(self) -> tuple[Array, Array]:
        """The tail vertex and the head vertex of each numbered pair."""
        keys = keys_of(self.table)
        return keys >> 32, keys & 0xFFFFFFFF


def pair_totals(pairs: ArcPairs, weights: Array, count: int) -> Array:
    """For each of `count` pairs, the sum of `weights` over its arcs."""
    totals = np.zeros(count)
    _add_totals(pairs, weights, totals)
    return totals


@kernel
def pair_key(u: int, v: int) -> int:
    """The key of a pair in the hash table."""
    return (int(np.int64(u)) << 32) | v


@kernel
def is_huge(bounds: Array, arc: int) -> bool:
    """Whether an arc has too many pairs to list."""
    tail, head = bounds[2 * arc + 1] - bounds[2 * arc], bounds[2 * arc + 2] - bounds[2 * arc + 1]
    return bool(tail * head > MAX_PAIRS)


@kernel
def _count_pairs(bounds: Array, members: Array, starts: Array) -> None:
    starts[0] = 0
    for arc in range(len(starts) - 1):
        count = 0
        if not is_huge(bounds, arc):
            for i in range(bounds[2 * arc], bounds[2 * arc + 1]):
                for j in range(bounds[2 * arc + 1], bounds[2 * arc + 2]):
                    count += members[i] != members[j]
        starts[arc + 1] = starts[arc] + count


@kernel
def _number_pairs(
    bounds: Array,
    members: Array,
    pairs: ArcPairs,
    first: int,
    last: int,
    table: Array,
    count: int,
    sketch: Array,
    crowd: int,
) -> tuple[int, int]:
    """Go on from arc `first` until the table is half full; return that arc and the count."""
    for arc in range(first, last):
        at, end = pairs.starts[arc], pairs.starts[arc + 1]
        if _is_numbered(pairs, arc):
            continue
        if 2 * (count + end - at) > len(table):
            return arc, count
        for i in range(bounds[2 * arc], bounds[2 * arc + 1]):
            for j in range(bounds[2 * arc + 1], bounds[2 * arc + 2]):
                if members[i] == members[j]:
                    continue
                key = pair_key(members[i], members[j])
                number = number_of(table, key)
                if number < 0:
                    cell = (mix(key) >> 24) & (len(sketch) - 1)
                    if sketch[cell] < min(crowd, _SATURATED):
                        sketch[cell] += 1
                    else:
                        number = count
                        assign(table, key, number)
                        count += 1
                pairs.numbers[at] = number
                at += 1
    return last, count


@kernel
def _look_up(
    bounds: Array, members: Array, pairs: ArcPairs, table: Array, first: int, last: int
) -> None:
    for arc in range(first, last):
        if _is_numbered(pairs, arc):
            continue
        at = pairs.starts[arc]
        for i in range(bounds[2 * arc], bounds[2 * arc + 1]):
            for j in range(bounds[2 * arc + 1], bounds[2 * arc + 2]):
                if members[i] != members[j]:
                    pairs.numbers[at] = number_of(table, pair_key(members[i], members[j]))
                    at += 1


@kernel
def _is_numbered(pairs: ArcPairs, arc: int) -> bool:
    at, end = pairs.starts[arc], pairs.starts[arc + 1]
    while at < end and pairs.numbers[at] >= 0:
        at += 1
    return bool(at == end)


@kernel
def _add_totals(pairs: ArcPairs, weights: Array, totals: Array) -> None:
    for arc in range(len(weights)):
        for at in range(pairs.starts[arc], pairs.starts[arc + 1]):
            totals[pairs.numbers[at]] += weights[arc]
