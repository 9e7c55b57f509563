"""Where the climbs start. The worst vectors isolate rare pairs, so most start from those."""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from .._core.features import vertex_cuts
from .._core.incidence import incidence_of
from .._core.jit import Array
from .._core.packed import PackedArcs
from .._core.pairs import ArcPairs, PairNumbers, pair_totals
from .._core.threads import run_all
from .climb import Problem, climb_cut, climb_vector, error_at, grow_cut
from .exhaustive import worst_cut

EXHAUSTIVE_VERTICES = 20
_PAIRS_PER_ROUND = 4
_VERTICES_PER_ROUND = 2

Found = tuple[float, Array]


class Search:
    """Rounds of independent climbs. A round depends only on the seed and on the rounds before."""

    def __init__(self, graph: PackedArcs, weights: Array, vertices: int, rng: np.random.Generator):
        """`graph` has the true weights, and `weights` are the sparsifier's for the same arcs."""
        excess = weights - graph.weights
        self._problem = Problem(graph, excess, incidence_of(graph, vertices))
        self._weights, self._vertices, self._rng = weights, vertices, rng

    def run(self, rounds: float, deadline: float = math.inf, enough: float = math.inf) -> Found:
        """The worst error and its vector. Stops early at the deadline, or above `enough`."""
        graph, excess, _ = self._problem
        best: Found = 0.0, np.zeros(self._vertices)
        if not excess.any():
            return best
        if self._vertices <= EXHAUSTIVE_VERTICES:
            best = self._scored(worst_cut(graph, self._weights, self._vertices))
        self._rank_starts()
        latest, done = best[1], 0
        while done < rounds and best[0] <= enough and best[0] < math.inf:
            climbs = self._round(done, best[1], latest)
            # The first two climbs cover the worst pair and every single vertex, so they always run.
            tasks = [
                partial(self._climb, climb, math.inf if done == 0 and i < 2 else deadline)
                for i, climb in enumerate(climbs)
            ]
            found = run_all(tasks, len(tasks) * len(graph.members))
            latest = max(found[:-2], key=lambda result: result[0])[1]
            best = max(best, *found, key=lambda result: result[0])
            done += 1
            if time.monotonic() > deadline:
                break
        return best

    def _rank_starts(self) -> None:
        graph, excess, _ = self._problem
        numbers = PairNumbers()
        pairs = numbers.number(graph.bounds, graph.members)
        self._pairs = np.column_stack(numbers.ends())[self._worst_first(pairs, numbers.count)]
        if not len(self._pairs):  # Only arcs with too many pairs to list differ, or loops.
            arcs = np.flatnonzero(excess)
            ends = graph.bounds[2 * arcs], graph.bounds[2 * arcs + 2] - 1
            self._pairs = graph.members[np.column_stack(ends)]
        self._vertex_cuts = self._worst_first(vertex_cuts(graph), 2 * self._vertices)

    def _worst_first(self, cuts: ArcPairs, count: int) -> Array:
        excess = np.abs(pair_totals(cuts, self._problem.excess, count))
        wrong = np.flatnonzero(excess)
        with np.errstate(divide="ignore", over="ignore"):
            errors = excess[wrong] / pair_totals(cuts, self._problem.graph.weights, count)[wrong]
        return wrong.take(np.argsort(-errors, kind="stable"))

    def _round(self, number: int, best: Array, latest: Array) -> list[Callable[[], Array]]:
        rng, count = self._rng, self._vertices
        pairs = self._pairs.take(
            range(number * _PAIRS_PER_ROUND, (number + 1) * _PAIRS_PER_ROUND), axis=0, mode="wrap"
        ).tolist()
        sides = []
        for cut in self._vertex_cuts[number * _VERTICES_PER_ROUND :][:_VERTICES_PER_ROUND]:
            sides.append((np.arange(count) == cut // 2) ^ bool(cut % 2))
        sides.append(rng.random(count) < rng.random())
        sides.append((best > 0.5) ^ (rng.random(count) < rng.integers(1, 5) / count))
        between = np.full(count, rng.uniform(0.2, 0.8))
        between[self._pairs[number % len(self._pairs)]] = 1.0, 0.0
        seeds = rng.integers(2**62, size=len(pairs) + len(sides) + 2).tolist()

        grown = [partial(self._from_pair, u, v, seeds.pop()) for u, v in pairs]
        cuts = [partial(climb_cut, self._problem, side, seeds.pop()) for side in sides]
        starts = best if number % 2 else latest, between
        vectors = [partial(climb_vector, self._problem, x.copy(), seeds.pop()) for x in starts]
        return [grown[0], *cuts, *grown[1:], *vectors]

    def _from_pair(self, u: int, v: int, seed: int) -> Array:
        return climb_cut(self._problem, grow_cut(self._problem, u, v), seed)

    def _climb(self, climb: Callable[[], Array], deadline: float) -> Found:
        return self._scored(climb()) if time.monotonic() < deadline else (0.0, np.zeros(0))

    def _scored(self, x: Array) -> Found:
        return error_at(self._problem, x), x
