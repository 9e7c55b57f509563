"""Where the climbs start: at rare pairs, vertices and their links, communities, and by chance."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._cancel import checkpoint
from .._core.features import vertex_cuts
from .._core.hashing import factorize
from .._core.incidence import incidence_of
from .._core.jit import Array
from .._core.packed import PackedArcs
from .._core.pairs import ArcPairs, pair_totals, pairs_of
from .._core.threads import run_all
from .ascent import Ascent
from .climb import (
    CANCELLED,
    Problem,
    climb_cut,
    climb_vector,
    energies,
    error_at,
    grow_cut,
    sweep_cut,
)
from .exhaustive import worst_cut
from .links import links_of, worst_in_links

EXHAUSTIVE_VERTICES = 20
_PAIRS_PER_ROUND = 4
_VERTICES_PER_ROUND = 2
_MOST_COUPLES = 256  # A round climbs from one.
# Where arcs have a direction, each wrong pair has a peak of its own. So a round climbs from this
# many, in place of one, if the data runs one way or has no more members than that.
_ACROSS_PER_ROUND, _FEW_MEMBERS = 6, 50_000
_ASCENT_STEPS, _STRIDE = 36, 0.55

Found = tuple[float, Array]


class _Totals(NamedTuple):
    """For each pair, or each cut around a vertex: the sparsifier's excess, and the true weight."""

    excess: Array
    true: Array


def _worst_first(totals: _Totals) -> Array:
    """The numbers of those that are wrong."""
    wrong = np.flatnonzero(totals.excess)
    with np.errstate(divide="ignore", over="ignore"):
        errors = np.abs(totals.excess[wrong]) / totals.true[wrong]
    return wrong.take(np.argsort(-errors, kind="stable"))


class Search:
    """Rounds of independent climbs. A round depends only on the seed and on the rounds before."""

    def __init__(self, graph: PackedArcs, weights: Array, vertices: int, rng: np.random.Generator):
        """`graph` has the true weights, and `weights` are the sparsifier's for the same arcs."""
        # Arcs of one shape come together, so that the processor foresees where each loop ends.
        tails, heads = np.minimum(graph.sizes(), 127)
        order = np.argsort((tails << 7 | heads).astype(np.int16), kind="stable")
        # Tiny weights are scaled up, exactly. An energy that underflows would pass for an error.
        shift = max(-math.frexp(max(graph.weights.max(initial=0), weights.max(initial=0)))[1], 0)
        graph = graph.select(order, np.ldexp(graph.weights[order], shift))
        weights = np.ldexp(weights[order], shift)
        excess = weights - graph.weights
        self._problem = Problem(graph, excess, incidence_of(graph, vertices))
        self._weights, self._vertices, self._rng = weights, vertices, rng
        self._best: Found = 0.0, np.zeros(vertices)
        self._latest, self._done = self._best[1], 0

    def run(self, rounds: float, deadline: float = math.inf, enough: float = math.inf) -> Found:
        """The worst error and its vector after that many more rounds.

        Stops early at the deadline, or above `enough`.
        """
        graph, excess, _ = self._problem
        if not excess.any():
            return self._best
        if not self._done:
            if self._vertices <= EXHAUSTIVE_VERTICES:
                self._best = self._scored(worst_cut(graph, self._weights, self._vertices))
            self._rank_starts()
        last = self._done + rounds
        while self._done < last and self._best[0] <= enough and self._best[0] < math.inf:
            checkpoint()
            climbs = self._round(self._done, self._best[1], self._latest)
            # The first two climbs cover the worst pair and every single vertex, so they always run.
            tasks = [
                partial(self._climb, climb, math.inf if self._done == 0 and i < 2 else deadline)
                for i, climb in enumerate(climbs)
            ]
            found = run_all(tasks, len(tasks) * len(graph.members))
            self._latest = max(found, key=lambda result: result[0])[1]
            self._best = max(self._best, *found, key=lambda result: result[0])
            self._done += 1
            if time.monotonic() > deadline:
                break
        return self._best

    @property
    def is_one_way(self) -> bool:
        """Whether most arcs follow one order, so that each stretch of it can err by itself."""
        return bool(self._done) and self._ascent.is_one_way

    def glance(self) -> float:
        """The error of the few starts that most often win. A third of a round's work."""
        if not self._problem.excess.any():
            return 0.0
        self._rank_starts()
        climbs = self._round(0, self._latest, self._latest)[: 4 + self._has_links]
        tasks = [partial(self._climb, climb, math.inf) for climb in climbs]
        return max(error for error, _ in run_all(tasks, len(self._problem.graph.members) * 4))

    def _rank_starts(self) -> None:
        graph, excess, _ = self._problem
        pairs, ends = pairs_of(graph)
        self._ascent = Ascent(self._problem, pairs, ends, self._rng)
        of_pairs = self._totals(pairs, len(ends))
        of_cuts = self._totals(vertex_cuts(graph), 2 * self._vertices)
        self._pairs = ends[_worst_first(of_pairs)]
        if not len(self._pairs):  # Only arcs with too many pairs to list differ, or loops.
            arcs = np.flatnonzero(excess)
            outermost = graph.bounds[2 * arcs], graph.bounds[2 * arcs + 2] - 1
            self._pairs = graph.members[np.column_stack(outermost)]
        self._vertex_cuts, cut_weights = _worst_first(of_cuts), of_cuts.true
        # The pairs whose excess is the largest share of the cut out of u, or of that into v.
        cuts = np.minimum(cut_weights[2 * ends[:, 0]], cut_weights[2 * ends[:, 1] + 1])
        with np.errstate(all="ignore"):
            strains = np.abs(of_pairs.excess) / cuts
        self._strained = ends[np.argsort(-strains, kind="stable")] if len(ends) else self._pairs
        if self._ascent.is_one_way and len(ends):  # Those by support and by cut take turns.
            both = self._least_supported(), self._strained
            self._strained = np.hstack([some[: min(map(len, both))] for some in both]).reshape(
                -1, 2
            )
        self._couples = self._worst_couples(ends, of_pairs, of_cuts)
        self._links = links_of(ends, of_pairs.true, cut_weights)
        self._has_links = bool((np.diff(self._links.starts) > 1).any())

    def _worst_couples(self, ends: Array, of_pairs: _Totals, of_cuts: _Totals) -> Array:
        """Rows (u, v, 0) for the cut out of both vertices of a pair, and (u, v, 1) for that into.

        A heavy tie hides such a cut's error in each vertex's own. The ranking is exact for plain
        arcs, and rough for others.
        """
        keys = np.sort(ends, axis=1).astype(np.int64) @ [self._vertices, 1]
        couple, keys = factorize(keys)
        u, v = np.divmod(keys, self._vertices)
        wrong, true = (
            cuts.reshape(-1, 2)[u] + cuts.reshape(-1, 2)[v] - np.bincount(couple, inside)[:, None]
            for inside, cuts in zip(of_pairs, of_cuts, strict=True)
        )
        least = CANCELLED * np.bincount(couple, of_pairs.true)[:, None]
        with np.errstate(all="ignore"):
            errors = np.where(true > least, np.abs(wrong) / true, 0).ravel()
        worst, ways = np.divmod(np.argsort(-errors, kind="stable")[:_MOST_COUPLES], 2)
        return np.column_stack([u[worst], v[worst], ways])

    def _least_supported(self) -> Array:
        """The pairs by excess over support. With no way back, a light one can count alone."""
        from .._engine.static import static_supports

        static = static_supports(self._problem.graph, self._vertices)
        listing = ArcPairs(static.listing.starts[::2].copy(), static.listing.numbers.view(np.int32))
        excess = pair_totals(listing, self._problem.excess[static.numbers], len(static.ends))
        pairs = np.flatnonzero(static.sums.is_pair)
        with np.errstate(divide="ignore"):
            strains = np.log(np.abs(excess[pairs])) - np.log(static.supports[pairs])
        return np.asarray(static.ends[pairs[np.argsort(-strains, kind="stable")]])

    def _totals(self, cuts: ArcPairs, count: int) -> _Totals:
        graph, excess, _ = self._problem
        return _Totals(pair_totals(cuts, excess, count), pair_totals(cuts, graph.weights, count))

    def _round(self, number: int, best: Array, latest: Array) -> list[Callable[[], Array]]:
        rng, count, ascent = self._rng, self._vertices, self._ascent
        pairs = self._pairs.take(
            range(number * _PAIRS_PER_ROUND, (number + 1) * _PAIRS_PER_ROUND), axis=0, mode="wrap"
        ).tolist()
        sides = []
        for cut in self._vertex_cuts[number * _VERTICES_PER_ROUND :][:_VERTICES_PER_ROUND]:
            sides.append((np.arange(count) == cut // 2) ^ bool(cut % 2))
        sides.append(rng.random(count) < rng.random())
        sides.append((best > 0.5) ^ (rng.random(count) < rng.integers(1, 5) / count))
        seeds = rng.integers(2**62, size=len(pairs) + len(sides) + 3).tolist()

        grown = [partial(self._from_pair, u, v, seeds.pop()) for u, v in pairs]
        cuts = [partial(climb_cut, self._problem, side, seeds.pop()) for side in sides]
        cuts.append(partial(self._from_order, ascent.smooth(rng, 1 + number % 3), seeds.pop()))
        steps = _ASCENT_STEPS * (2 if number % 4 == 3 else 1)
        starts = [ascent.smooth(rng, number % 2) for _ in "+-"]
        if ascent.is_one_way or (ascent.is_directed and number % 3 == 2):
            starts += [ascent.downstream(rng) for _ in "+-"]
        vectors = [
            partial(ascent.climb, x, (-1) ** i, steps, _STRIDE) for i, x in enumerate(starts)
        ]
        if self._has_links:
            vectors.insert(0, partial(self._from_links, int(rng.integers(2**61))))
        is_small = len(self._problem.graph.members) <= _FEW_MEMBERS
        many = _ACROSS_PER_ROUND if ascent.is_one_way or (ascent.is_directed and is_small) else 1
        turns = range(number * many, (number + 1) * many)
        cuts += [
            partial(self._across, *pair) for pair in self._strained.take(turns, 0, mode="wrap")
        ]
        cuts += [partial(self._from_couple, *row) for row in self._couples[number : number + 1]]
        if number:
            x = (best, latest)[number % 2]
            cuts.append(partial(self._polished, x, _STRIDE * rng.uniform(0.1, 0.6)))
            cuts.append(partial(self._from_order, latest, seeds.pop()))
        if number % 2:
            cuts.append(partial(climb_vector, self._problem, best.copy(), seeds.pop()))
        return [grown[0], cuts[0], *vectors, *cuts[1:], *grown[1:]]

    def _across(self, u: int, v: int) -> Array:
        return self._polished(self._ascent.across(u, v), _STRIDE / 2)

    def _from_couple(self, u: int, v: int, is_into: int) -> Array:
        side = np.isin(np.arange(self._vertices), [u, v]) ^ bool(is_into)
        return self._polished(climb_cut(self._problem, side, u), _STRIDE / 4)

    def _polished(self, x: Array, stride: float) -> Array:
        """Climb on, in the direction in which the vector errs already."""
        sign = 1 if energies(self._problem, x)[0] > 0 else -1
        return self._ascent.climb(x, sign, _ASCENT_STEPS, stride)

    def _from_order(self, x: Array, seed: int) -> Array:
        return climb_cut(self._problem, sweep_cut(self._problem, np.argsort(x)), seed)

    def _from_links(self, seed: int) -> Array:
        return climb_cut(self._problem, worst_in_links(self._problem, self._links, seed), seed)

    def _from_pair(self, u: int, v: int, seed: int) -> Array:
        return climb_cut(self._problem, grow_cut(self._problem, u, v), seed)

    def _climb(self, climb: Callable[[], Array], deadline: float) -> Found:
        checkpoint()
        return self._scored(climb()) if time.monotonic() < deadline else (0.0, np.zeros(0))

    def _scored(self, x: Array) -> Found:
        return error_at(self._problem, x), x
