"""`sparsify`: run a method to a size, or search for the smallest size that meets an error."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from importlib import import_module
from typing import Any

import numpy as np

from .._arcs import brief, check_epsilon, check_integer, check_seed
from .._audit.search import Search
from .._core.hypergraph import Hypergraph, check_hypergraph
from .._core.jit import Array
from .._core.merging import MAX_TOTAL_WEIGHT
from .._core.packed import PackedArcs
from .._errors import InvalidInputError
from .._progress import progress_bar
from .._settings import DEFAULT_EPSILON
from . import DEFAULT_METHOD, METHODS
from .balanced import Halving
from .kinds import check_kind
from .spanner import NoRoomForFaults, room_for

# An audit is a lower bound, and the smallest size that passes one has been lucky in it. So a size
# passes at this share of ε, and the audit must then go on without finding more than the second.
PASSING_SHARE, CONFIRMING_SHARE = 0.84, 0.9
PASSING_ROUNDS, CONFIRMING_ROUNDS = 1, 2
# A size that passes is taken if its error is above this share of ε. The next try aims between.
ENOUGH_SHARE = 0.74
# The error falls about as the size to minus this power.
DECAY = 0.75
# The search stops once sizes this close have passed and failed, or after this many have passed.
SIZE_STEP = 1.06
MOST_PASSES = 4

ToSize = Callable[[int], Array]


def sparsify(
    hypergraph: Hypergraph,
    *,
    max_arcs: int | None = None,
    epsilon: float | None = None,
    method: str = DEFAULT_METHOD,
    faults: int | None = None,
    seed: int | None = None,
) -> Hypergraph:
    """Return a reweighted subset of the arcs with nearly the same cuts and energies.

    With `max_arcs`, it has at most that many arcs, and whatever error that size brings: `audit`
    measures it. With `epsilon` (0.25 if neither is given), it is about the smallest whose audits
    stay below that error with a margin, which is a measurement and not a proof.

    `method` is "balanced", "levels", "iterative", "soma-yoshida" or "overlap" for any input,
    "spanner" or "expander" for undirected hyperedges, or "strength" for a plain digraph.
    With "spanner", `faults=k` keeps k spare hyperspanners, so that the result is still a
    sparsifier after any k hyperedges, chosen without seeing it, are deleted from both.

    Applied to a sparsifier, this adds its own error to the error that is already there.

    >>> h = Hypergraph([([u, u + 1], [v, 99]) for u in range(40) for v in range(50, 90)])
    >>> len(h), len(sparsify(h, max_arcs=400, seed=1)) <= 400
    (1600, True)
    """
    graph, labels = check_hypergraph(hypergraph, "hypergraph")._dense
    if max_arcs is not None and epsilon is not None:
        raise InvalidInputError("give max_arcs or epsilon, not both", "max_arcs")
    if not isinstance(method, str) or method not in METHODS:
        raise InvalidInputError(
            f"method must be one of {', '.join(METHODS)}, not {brief(method)}", "method"
        )
    if faults is not None and method != "spanner":
        raise InvalidInputError(f'faults needs the method "spanner", not "{method}"', "faults")
    spares = 0 if faults is None else check_integer(faults, "faults", 0)
    check_kind(hypergraph, method)
    rng = np.random.default_rng(check_seed(seed))
    goal = None if max_arcs is None else check_integer(max_arcs, "max_arcs", 1)
    bound = DEFAULT_EPSILON if epsilon is None else check_epsilon(epsilon)
    if len(graph.weights) <= (goal or 0):
        return hypergraph
    sampler = _Sampler(graph, len(labels), method, rng)
    if goal is not None:
        return hypergraph._reweighted(sampler.to_size(goal, spares))

    def search_of(weights: Array) -> Search:
        return Search(graph, weights, len(labels), rng)

    with progress_bar("searching for a size", unit=" audits") as bar:
        size, weights = _smallest(sampler.to_size, sampler.usual_size(bound), search_of, bound, bar)
        if spares:  # No audit sees the faults, so their hyperspanners come on top of what ε needs.
            size += room_for(spares, graph, len(labels))
            weights = _tolerant(partial(sampler.to_size, faults=spares), size, search_of, bound)
    return hypergraph._reweighted(weights)


class _Sampler:
    """Runs a method on the arcs that are no loops, as no cut holds those."""

    def __init__(self, graph: PackedArcs, vertices: int, method: str, rng: np.random.Generator):
        self._weights, self._arcs = graph.weights, np.flatnonzero(~graph.loops())
        # Sampling raises weights, so the largest floats are scaled out of the way, exactly.
        self._scale = 2.0**-64 if graph.weights.max() > 1e280 else 1.0
        scaled = np.maximum(graph.weights[self._arcs] * self._scale, 5e-324)
        self._graph, self._vertices = graph.select(self._arcs, scaled), vertices
        self._method, self._rng = method, rng

    @cached_property
    def _halving(self) -> Halving:
        return Halving(self._graph, self._vertices, self._rng)

    def usual_size(self, epsilon: float) -> int:
        """The size that the supports predict for the default method."""
        return self._halving.usual_size(epsilon) if len(self._arcs) else 0

    def to_size(self, size: int, faults: int = 0) -> Array:
        """New weights, of which at most that many are above 0."""
        weights = np.zeros(len(self._weights))
        if len(self._arcs) <= size:
            weights[self._arcs] = self._weights[self._arcs]
            return weights
        if self._method == DEFAULT_METHOD:
            sampled = self._halving.sample(size)
        else:
            module = import_module(f".{self._method.replace('-', '_')}", __package__)
            options = {"faults": faults} if faults else {}
            sampled = module.sample(self._graph, self._vertices, size, self._rng, **options)
        if sampled.sum() > (most := MAX_TOTAL_WEIGHT * self._scale):
            sampled *= most / sampled.sum()
        weights[self._arcs] = sampled / self._scale
        return weights


def _smallest(
    to_size: ToSize, size: int, search_of: Callable[[Array], Search], bound: float, bar: Any
) -> tuple[int, Array]:
    """From a first guess, move by what each audit finds toward the smallest size that passes."""
    failed, passed, passes = 0, list[tuple[int, Array, Search]](), 0
    while True:
        search = search_of(weights := to_size(size))
        size = min(size, len(weights))
        error = search.run(PASSING_ROUNDS, enough=2 * bound)[0] / bound
        bar.update()
        if error <= PASSING_SHARE:
            passed.append((size, weights, search))
            passes += 1
        else:
            failed = size
        if passed and (
            ENOUGH_SHARE <= error <= PASSING_SHARE
            or passed[-1][0] <= max(SIZE_STEP * failed, failed + 1)
            or passes >= MOST_PASSES
        ):
            size, weights, search = passed.pop()
            error = search.run(CONFIRMING_ROUNDS, enough=CONFIRMING_SHARE * bound)[0] / bound
            if error <= CONFIRMING_SHARE:
                return size, weights
            failed, passed = size, []
        aim = (ENOUGH_SHARE + PASSING_SHARE) / 2
        guess = size * min(max(error / aim, 0.5), 2) ** (1 / DECAY)
        least = max(SIZE_STEP**0.5 * failed, failed + 1)
        if passed and not least <= guess <= passed[-1][0] / SIZE_STEP**0.5:
            guess = math.sqrt(max(failed, 0.5) * passed[-1][0]) if failed else guess
        size = max(int(guess), failed + 1)


def _tolerant(
    to_size: ToSize, size: int, search_of: Callable[[Array], Search], bound: float
) -> Array:
    """Grow from this size until the spare hyperspanners fit and an audit passes."""
    while True:
        with suppress(NoRoomForFaults):
            weights = to_size(size)
            if (
                search_of(weights).run(PASSING_ROUNDS + CONFIRMING_ROUNDS)[0]
                <= CONFIRMING_SHARE * bound
            ):
                return weights
        size = math.ceil(SIZE_STEP * size)
