"""The budget pass: balanced halving of the least important arcs, and then a refit of the weights.

It watches the cuts whose weight a table can hold: each pair, each vertex, and each complement of
a vertex. Unlike the levels, it can go below one arc for each pair.
"""

from typing import NamedTuple

import numpy as np

from .._core.features import importance, vertex_cuts
from .._core.jit import Array, kernel
from .._core.packed import PackedArcs
from .._core.pairs import ArcPairs, PairNumbers, pair_totals

# The pass lowers a sum of squared relative errors. A vertex's cut holds many pairs, whose errors
# partly cancel in it, so it counts this many times.
VERTEX_EMPHASIS = 50.0
# Each halving goes over its signs this many times; later sweeps mend early guesses.
SWEEPS = 3
# The refit sweeps this often, and keeps each weight within this factor of where halving left it.
REFITS = 20
REFIT_RANGE = 2.0
# Uneven weights add noise to the cuts that are not watched, so the refit is pulled back this much.
PULL = 0.3


class Watched(NamedTuple):
    """A family of cuts, each with its true weight and the sample's excess over that."""

    cuts: ArcPairs
    totals: Array
    drift: Array


def sample(graph: PackedArcs, vertices: int, max_arcs: int, rng: np.random.Generator) -> Array:
    """O(m r² log(m / max_arcs))."""
    numbers = PairNumbers()
    pairs = _watch(numbers.number(graph.bounds, graph.members), graph.weights, numbers.count)
    singles = _watch(vertex_cuts(graph), graph.weights, 2 * vertices)
    shares, weights = importance(graph, pairs.cuts, pairs.totals), graph.weights.copy()

    alive = rng.permutation(len(weights))
    while len(alive) > max_arcs:
        count = min(len(alive) // 2, len(alive) - max_arcs)
        least = alive[np.argsort(shares[alive], kind="stable")[:count]]
        # The most important class goes first, so that the finer ones can make up for it.
        least = rng.permutation(least)
        least = least[np.argsort(-np.frexp(shares[least])[1].astype(np.int16), kind="stable")]
        signs = np.zeros(count, np.int8)
        _halve(pairs, singles, weights, least, rng.random(count) < 0.5, signs)
        weights[least] *= 1 + signs
        shares[least] *= 2
        alive = alive[weights[alive] > 0]

    _refit(pairs, singles, weights, alive, weights[alive])
    return weights


def _watch(cuts: ArcPairs, weights: Array, count: int) -> Watched:
    return Watched(cuts, pair_totals(cuts, weights, count), np.zeros(count))


@kernel
def _halve(
    pairs: Watched, singles: Watched, weights: Array, arcs: Array, coins: Array, signs: Array
) -> None:
    """Give each arc the sign, 1 to keep or -1 to drop, that lowers the sum of squared errors."""
    for _ in range(SWEEPS):
        for i, arc in enumerate(arcs):
            weight = weights[arc]
            slope, curve = _derivatives(pairs, singles, arc, weight)
            slope -= signs[i] * curve  # As if this arc were still undecided.
            sign = 1 if slope < 0 or (slope == 0 and coins[i]) else -1
            if sign != signs[i]:
                _shift(pairs, singles, arc, (sign - signs[i]) * weight)
                signs[i] = sign


@kernel
def _refit(pairs: Watched, singles: Watched, weights: Array, arcs: Array, start: Array) -> None:
    """Lower the same sum by coordinate descent on the weights, each kept near where it started."""
    for _ in range(REFITS):
        for i, arc in enumerate(arcs):
            slope, curve = _derivatives(pairs, singles, arc, start[i])
            if curve > 0:
                now = weights[arc] / start[i]
                scale = now - (slope / curve + PULL * (now - 1)) / (1 + PULL)
                weight = start[i] * min(max(scale, 1 / REFIT_RANGE), REFIT_RANGE)
                _shift(pairs, singles, arc, weight - weights[arc])
                weights[arc] = weight


@kernel
def _derivatives(pairs: Watched, singles: Watched, arc: int, step: float) -> tuple[float, float]:
    """Adding t · step to an arc adds 2t · slope + t² · curve to the sum of squared errors."""
    slope = curve = 0.0
    for watched, factor in ((pairs, 1.0), (singles, VERTEX_EMPHASIS)):
        for at in range(watched.cuts.starts[arc], watched.cuts.starts[arc + 1]):
            cut = watched.cuts.numbers[at]
            share = step / watched.totals[cut]
            slope += factor * share * (watched.drift[cut] / watched.totals[cut])
            curve += factor * share * share
    return slope, curve


@kernel
def _shift(pairs: Watched, singles: Watched, arc: int, change: float) -> None:
    for watched in (pairs, singles):
        for at in range(watched.cuts.starts[arc], watched.cuts.starts[arc + 1]):
            watched.drift[watched.cuts.numbers[at]] += change
