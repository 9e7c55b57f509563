"""Kernels that build a bucket's levels."""

from typing import NamedTuple

import numpy as np

from .._core.hashing import mix
from .._core.jit import AHEAD, Array, kernel, prefetch
from .._core.pairs import ArcPairs
from .state import CLASSES, SPAN, State


class Build(NamedTuple):
    """A bucket's arcs, heaviest first. A sample is an ascending array of positions in `arcs`."""

    arcs: Array
    weights: Array
    classes: Array  # The binary exponent of each weight.
    pairs: ArcPairs
    bucket: int


def new_build(arcs: Array, weights: Array, pairs: ArcPairs, bucket: int) -> Build:
    """Work out the classes."""
    return Build(arcs, weights, (weights.view(np.int64) >> 52).astype(np.int16), pairs, bucket)


@kernel
def add_totals(build: Build, pairs: Array) -> None:
    """Count the arcs' weights toward their pairs."""
    for i in range(len(build.arcs)):
        for at in range(build.pairs.starts[i], build.pairs.starts[i + 1]):
            if build.pairs.numbers[at] >= 0:
                pairs[build.pairs.numbers[at]]["total"] += build.weights[i]


@kernel
def choose_coreset(
    state: State, build: Build, level: int, sample: Array, filled: Array, last: Array
) -> int:
    """Heaviest first, give each arc to the emptiest of its pairs that has room.

    Core arcs of older buckets count toward a pair's λ once they are at least as heavy as the arc
    in hand; `last` is the lightest that `filled` has counted. Moves the arcs that found no room
    to the front of `sample`, and returns how many they are.
    """
    full, links, numbers = state.coreset_size, state.links, build.pairs.numbers
    rest = 0
    for i in sample:
        start, end = build.pairs.starts[i], build.pairs.starts[i + 1]
        owner, least, rare = -1, full, start == end
        for at in range(start, end):
            pair = numbers[at]
            if pair < 0:
                rare = True
            elif filled[pair] < least:
                while build.bucket > 0 and filled[pair] < full:
                    before = last[pair]
                    older = state.owned[level, pair] if before < 0 else links[before]["next"]
                    if older < 0 or state.weight[older] < build.weights[i]:
                        break
                    last[pair] = older
                    filled[pair] += 1
                if filled[pair] < least:
                    owner, least = pair, filled[pair]
        if owner < 0 and not rare:
            sample[rest] = i
            rest += 1
            continue
        arc = build.arcs[i]
        state.place[arc] = build.bucket * SPAN + 2 * level
        if owner >= 0:
            links[arc]["owner"] = owner
            if last[owner] < 0:
                links[arc]["next"] = state.owned[level, owner]
                state.owned[level, owner] = arc
            else:
                links[arc]["next"] = links[last[owner]]["next"]
                links[last[owner]]["next"] = arc
            last[owner] = arc
            filled[owner] += 1
    return rest


@kernel
def shuffle_classes(arcs: Array, classes: Array, seed: int) -> None:
    """Put each run of equal class in random order."""
    first = 0
    for i in range(len(arcs)):
        if classes[i] != classes[first]:
            first = i
        j = first + mix(seed + i) % (i - first + 1)
        arcs[i], arcs[j] = arcs[j], arcs[i]


@kernel
def halve(
    state: State, build: Build, level: int, rest: Array, carried: float, seed: int, kept: Array
) -> None:
    """Keep or drop each non-core arc, whichever lowers the sum of its pairs' (drift / total)².

    `carried` is 0 for independent coins.
    """
    pairs, numbers = state.pairs, build.pairs.numbers
    current, serial = -1, state.counts[CLASSES]
    for k, i in enumerate(rest):
        if k + 2 * AHEAD < len(rest):
            prefetch(build.pairs.starts, rest[k + 2 * AHEAD])
            soon = rest[k + AHEAD]
            prefetch(numbers, build.pairs.starts[soon])
            prefetch(numbers, build.pairs.starts[soon + 1] - 1)
            prefetch(build.weights, soon)
            prefetch(build.classes, soon)
            prefetch(build.arcs, soon)
        if build.classes[i] != current:
            current, serial = build.classes[i], serial + 1
        weight = build.weights[i] * (1 << level)
        start, end = build.pairs.starts[i], build.pairs.starts[i + 1]
        slope, limit = 0.0, carried * weight
        if carried > 0:
            for at in range(start, end):
                pair = pairs[numbers[at]]
                if pair["class"] != serial:
                    pair["class"], pair["pull"] = serial, min(max(pair["drift"], -limit), limit)
                inverse = 1 / pair["total"]
                slope += (pair["pull"] * inverse) * (weight * inverse)
        keep = slope < 0 if slope != 0 else mix(seed + i) & 1 == 1
        step = weight if keep else -weight
        for at in range(start, end):
            pair = pairs[numbers[at]]
            pair["pull"] += step
            pair["drift"] += step
            pair["sampled"] += level == 0
            pair["levels"] = max(pair["levels"], level + 1)
        if build.bucket > 0:
            for at in range(start, end):
                ceiling = state.ceiling[level, numbers[at]]
                state.ceiling[level, numbers[at]] = max(ceiling, build.weights[i])
        kept[i] = keep
        state.place[build.arcs[i]] = build.bucket * SPAN + 2 * level + 1
    state.counts[CLASSES] = serial


@kernel
def list_by_pair(arcs: Array, pairs: ArcPairs, starts: Array, out: Array) -> None:
    """Invert arcs' pairs: pair p gets `out[starts[p]:starts[p + 1]]`, in the order of `arcs`."""
    for pair in pairs.numbers:
        starts[pair] += 1
    for pair in range(1, len(starts)):
        starts[pair] += starts[pair - 1]
    for i in range(len(arcs) - 1, -1, -1):
        for at in range(pairs.starts[i], pairs.starts[i + 1]):
            starts[pairs.numbers[at]] -= 1
            out[starts[pairs.numbers[at]]] = arcs[i]
