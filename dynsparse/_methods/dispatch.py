"""`sparsify`: run a method to a size, or search for the smallest size that meets an error."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module

import numpy as np

from .._arcs import brief, check_epsilon, check_integer, check_seed
from .._audit import DEFAULT_ROUNDS
from .._audit.search import Search
from .._core.hypergraph import Hypergraph, check_hypergraph
from .._core.jit import Array
from .._core.merging import MAX_TOTAL_WEIGHT
from .._core.packed import PackedArcs
from .._errors import InvalidInputError
from .._settings import DEFAULT_EPSILON
from . import DEFAULT_METHOD, METHODS
from .kinds import check_kind
from .spanner import NoRoomForFaults, room_for

# An audit is a lower bound, and the smallest size that passes one has been lucky in it. So a size
# passes at this share of ε, and a fresh audit of twice the length must confirm at the second.
PASSING_SHARE = 0.75
CONFIRMING_SHARE = 0.85
# The search for a size stops within this factor, and grows by it if the confirmation fails.
SIZE_STEP = 1.08

# Whether weights stay below a share of ε in an audit of so many rounds.
Check = Callable[[Array, float, int], bool]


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
    module = import_module(f".{method.replace('-', '_')}", __package__)

    def to_size(size: int, **options: int) -> Array:
        return _sampled(
            graph, size, lambda arcs: module.sample(arcs, len(labels), size, rng, **options)
        )

    def passes(weights: Array, share: float, rounds: int) -> bool:
        error, _ = Search(graph, weights, len(labels), rng).run(rounds, enough=share * bound)
        return error <= share * bound

    tolerant = partial(to_size, faults=spares) if spares else to_size
    if max_arcs is not None:
        return hypergraph._reweighted(tolerant(check_integer(max_arcs, "max_arcs", 1)))
    bound = DEFAULT_EPSILON if epsilon is None else check_epsilon(epsilon)
    size, weights = _smallest(graph, to_size, passes)
    if spares:  # No audit sees the faults, so their hyperspanners come on top of what ε needs.
        size += room_for(spares, graph, len(labels))
    return hypergraph._reweighted(_confirmed(size, None if spares else weights, tolerant, passes))


def _sampled(graph: PackedArcs, size: int, sample: Callable[[PackedArcs], Array]) -> Array:
    """Leave out the loops, which no cut holds, and sample if that is not enough."""
    if len(graph.weights) <= size:
        return graph.weights
    starts = graph.bounds[:-1:2]
    loops = (np.diff(graph.bounds[::2]) == 2) & (graph.members[starts] == graph.members[starts + 1])
    weights = np.where(loops, 0.0, graph.weights)
    if np.count_nonzero(weights) > size:
        # Sampling raises weights, so the largest floats are scaled out of the way, exactly.
        scale = 2.0**-64 if weights.max() > 1e280 else 1.0
        arcs = np.flatnonzero(weights)
        sampled = sample(graph.select(arcs, np.maximum(weights[arcs] * scale, 5e-324)))
        if sampled.sum() > MAX_TOTAL_WEIGHT * scale:
            sampled *= MAX_TOTAL_WEIGHT * scale / sampled.sum()
        weights[arcs] = sampled / scale
    return weights


def _smallest(
    graph: PackedArcs, to_size: Callable[[int], Array], passes: Check
) -> tuple[int, Array]:
    """Bisect for the smallest size that passes a short audit."""
    failed, size, best = 0.5, len(graph.weights), graph.weights
    while size > max(SIZE_STEP * failed, failed + 1):
        middle = min(max(round(math.sqrt(failed * size)), int(failed) + 1), size - 1)
        weights = to_size(middle)
        if passes(weights, PASSING_SHARE, DEFAULT_ROUNDS // 2):
            size, best = middle, weights
        else:
            failed = middle
    return size, best


def _confirmed(
    size: int, weights: Array | None, to_size: Callable[[int], Array], passes: Check
) -> Array:
    """Grow from this size until a long audit passes. `weights` is a sample of it, if any."""
    while True:
        with suppress(NoRoomForFaults):
            weights = to_size(size) if weights is None else weights
            if passes(weights, CONFIRMING_SHARE, 2 * DEFAULT_ROUNDS):
                return weights
        size, weights = math.ceil(SIZE_STEP * size), None
