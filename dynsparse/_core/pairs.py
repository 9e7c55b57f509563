"""The pairs (u, v) of an arc: u in its tail, v in its head, and u ≠ v."""

from typing import NamedTuple

import numpy as np

from .hashing import assign, enlarged, keys_of, mix, new_table, number_of, table_size
from .jit import Array, kernel

# An arc with more pairs than this is never sampled: it is kept as it is, and its pairs are not
# listed, so that the cost of an arc stays in proportion to its vertices.
MAX_PAIRS = 1024
_SATURATED = 255


class ArcPairs(NamedTuple):
    """Arc i has the pairs `numbers[starts[i]:starts[i + 1]]`; -1 stands for an unnumbered pair."""

    starts: Array
    numbers: Array


class PairNumbers:
    """Numbers for pairs, from 0, in a hash table: memory follows the pairs in use, never n²."""

    def __init__(self) -> None:
        self.table = new_table(0)
        self.count = 0

    def number(self, bounds: Array, members: Array, crowd: int = 0) -> ArcPairs:
        """List the pairs of all the arcs, and number the new ones that lie in over `crowd` arcs.

        The arcs of a pair are counted in a sketch that can only overcount, so a pair that is
        left without a number certainly lies in at most `crowd` of these arcs.
        """
        starts = np.empty(len(bounds) // 2 + 1, np.int64)
        _count_pairs(bounds, members, starts)
        pairs = ArcPairs(starts, np.empty(starts[-1], np.int32))
        possible = (int(members.max(initial=0)) + 1) ** 2
        cells = min(int(starts[-1]) // max(crowd // 2, 1), 4 * possible) if crowd else 0
        sketch = np.zeros(table_size(cells), np.uint8)
        done, before = 0, self.count
        while True:
            done, self.count = _number_pairs(
                bounds, members, pairs, done, self.table, self.count, sketch, crowd
            )
            if done == len(starts) - 1:
                break
            self.table = enlarged(self.table, 2 * self.count + MAX_PAIRS)
        if crowd and self.count > before:
            _look_up_again(bounds, members, pairs, self.table)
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
    table: Array,
    count: int,
    sketch: Array,
    crowd: int,
) -> tuple[int, int]:
    """Go on from arc `first` until the table is half full; return that arc and the count."""
    for arc in range(first, len(pairs.starts) - 1):
        at, end = pairs.starts[arc], pairs.starts[arc + 1]
        if at == end:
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
    return len(pairs.starts) - 1, count


@kernel
def _look_up_again(bounds: Array, members: Array, pairs: ArcPairs, table: Array) -> None:
    """Fill in the numbers that were given out only after some of their arcs had passed."""
    for arc in range(len(pairs.starts) - 1):
        at, lowest = pairs.starts[arc], 0
        for k in range(at, pairs.starts[arc + 1]):
            lowest = min(lowest, pairs.numbers[k])
        if lowest == 0:
            continue
        for i in range(bounds[2 * arc], bounds[2 * arc + 1]):
            for j in range(bounds[2 * arc + 1], bounds[2 * arc + 2]):
                if members[i] != members[j]:
                    if pairs.numbers[at] < 0:
                        pairs.numbers[at] = number_of(table, pair_key(members[i], members[j]))
                    at += 1


@kernel
def _add_totals(pairs: ArcPairs, weights: Array, totals: Array) -> None:
    for arc in range(len(weights)):
        for at in range(pairs.starts[arc], pairs.starts[arc + 1]):
            totals[pairs.numbers[at]] += weights[arc]
