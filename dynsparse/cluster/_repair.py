"""Holding each pair's drift to the tolerance, by undoing what one join did to some of its arcs."""

import numpy as np

from .._core.jit import Array, kernel
from .._core.pairs import ArcPairs


def undo_worst(
    depths: Array, entries: Array, bases: Array, pairs: ArcPairs, records: Array, tolerance: float
) -> None:
    """Put arcs back at the level where they entered, until no pair is off by more than `tolerance`.

    That always ends: with all its arcs put back, a pair has the drift that it came with, which was
    within the tolerance in each sample and so is in their union. `records` has each pair's `drift`
    and `total`. Arcs that do not overshoot go first.
    """
    for gently in True, False:
        while (np.abs(records["drift"]) > tolerance * records["total"]).any():
            if not _undo(depths, entries, bases, pairs, records, tolerance, gently):
                break


@kernel
def _undo(
    depths: Array,
    entries: Array,
    bases: Array,
    pairs: ArcPairs,
    records: Array,
    tolerance: float,
    gently: bool,
) -> int:
    undone = 0
    for arc in range(len(depths)):
        if depths[arc] == 2 * entries[arc]:
            continue
        now = 0 if depths[arc] % 2 else 1 << (depths[arc] // 2)
        step, wanted = bases[arc] * ((1 << entries[arc]) - now), False
        for at in range(pairs.starts[arc], pairs.starts[arc + 1]):
            pair = records[pairs.numbers[at]]
            limit = tolerance * pair["total"]
            if abs(pair["drift"]) > limit and (step > 0) != (pair["drift"] > 0):
                wanted |= not gently or abs(step) <= abs(pair["drift"]) + limit
        if wanted:
            for at in range(pairs.starts[arc], pairs.starts[arc + 1]):
                records[pairs.numbers[at]]["drift"] += step
            depths[arc] = 2 * entries[arc]
            undone += 1
    return undone
