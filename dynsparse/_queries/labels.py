"""Label propagation: the values of least energy, given those of some vertices."""

import math
from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from .._arcs import brief, check_integer, check_number, check_values
from .._core.hypergraph import Hypergraph, check_hypergraph
from .._core.jit import Array
from .._core.packed import PackedArcs, energy
from .._core.vertices import Vertices
from .._errors import InvalidInputError
from .._results import Labelling
from . import DEFAULT_MAX_ITERATIONS, DEFAULT_TOLERANCE
from .interior import iterates
from .presolve import Presolved, presolve
from .reach import Reachability
from .scaling import Scaled

_PATIENCE = 4  # Iterations in which μ must fall tenfold, once the energy is proved.


def propagate_labels(
    hypergraph: Hypergraph,
    fixed: Mapping[Any, float],
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    max_iterations: int = DEFAULT_MAX_ITERATIONS,
) -> Labelling:
    """Give every vertex a value, so that the energy is least with the values in `fixed` kept.

    `converged` is a proof, by a duality gap, that the energy is above the least by no more than
    `tolerance` of itself. Without it, the values are the best that were found.

    Several labellings may share the least energy. A vertex on no path from a fixed value to a
    lower one gets the value nearest to the middle of the fixed values' range that costs nothing.
    Any other vertex with a choice gets a value well inside it.

    Takes some tens of iterations, each in time nearly proportional to the hypergraph's size.

    Args:
        hypergraph: The hypergraph whose energy to minimise.
        fixed: The values of some vertices, which need not lie in any arc.
        tolerance: The share of the energy by which it may exceed the least, between 0 and 1.
        max_iterations: Stop after this many, converged or not.

    Raises:
        InvalidInputError: `fixed` is empty, a value is not a finite number, an argument is out of
            range, or the energy overflows.

    >>> h = Hypergraph([(["a"], ["b"], 3.0), (["b"], ["c"], 1.0)])
    >>> result = propagate_labels(h, {"a": 1.0, "c": 0.0})
    >>> round(result.values["b"], 6), round(result.energy, 6), result.converged
    (0.75, 0.75, True)
    """
    graph, labels = check_hypergraph(hypergraph, "hypergraph")._dense
    fixed = check_values(fixed, "fixed")
    if not fixed:
        raise InvalidInputError("fixed is empty; it needs at least one vertex", "fixed")
    if not 0 < check_number(tolerance, "tolerance") < 1:
        raise InvalidInputError(
            f"tolerance must lie between 0 and 1, not {brief(tolerance)}", "tolerance"
        )
    max_iterations = check_integer(max_iterations, "max_iterations", 1)

    numbers = Vertices(labels)
    pins = [numbers[label] for label in fixed]
    given = np.full(len(numbers.labels), np.nan)
    given[pins] = list(fixed.values())
    values, converged, iterations = least_energy(graph, given, float(tolerance), max_iterations)
    total = energy(graph, values)
    if not math.isfinite(total):
        raise InvalidInputError("the energy of these values overflows", "fixed")
    by_label = dict(zip(numbers.labels, values.tolist(), strict=True))
    return Labelling(by_label, total, converged, iterations)


def least_energy(
    graph: PackedArcs, given: Array, tolerance: float, max_iterations: int
) -> tuple[Array, bool, int]:
    """Fill in the values that are NaN. Also whether they are proved, and the iterations taken."""
    problem = presolve(graph, *_intervals(graph, given))
    with np.errstate(all="ignore"):  # What overflows is caught by its result.
        values, converged, iterations = _minimise(problem, tolerance, max_iterations)
    return values[problem.nodes], converged, iterations


def _intervals(graph: PackedArcs, given: Array) -> tuple[Array, Array]:
    """An interval for each vertex, such that some labelling of least energy lies within them all.

    No vertex gains by being above every fixed value that leads to it, or below every one that it
    leads to. Where those ends cross, any value between them leaves all its arcs at rest.
    """
    pinned = ~np.isnan(given)
    reach = Reachability(graph, pinned)
    above, below = reach.highest_above(given, pinned), reach.lowest_below(given, pinned)
    middle = given[pinned].min() / 2 + given[pinned].max() / 2
    resting = np.clip(middle, above, below)
    return np.where(above > below, below, resting), np.where(above > below, above, resting)


def _minimise(problem: Presolved, tolerance: float, most: int) -> tuple[Array, bool, int]:
    """The best values of the nodes, whether they are proved so, and the number of iterations."""
    best = problem.low + (problem.high / 2 - problem.low / 2)
    if not len(problem.graph.weights):
        return best, True, 0
    scaled = Scaled(problem)
    least, bound, mus = math.inf, problem.constant, []
    for iterate in islice(iterates(scaled.graph, problem.free, scaled.low, scaled.high), most):
        mus.append(iterate.mu)
        values = scaled.values(iterate.values)
        total = problem.constant + energy(problem.graph, values)
        bound = max(bound, scaled.bound(iterate.bound))
        if total <= least or total * (1 - tolerance) <= bound:
            best, least = values, total
        # Light arcs hardly show in the energy, so go on while they are still settling.
        stalled = len(mus) > _PATIENCE and mus[-1] > mus[-1 - _PATIENCE] / 10
        if least * (1 - tolerance) <= bound and (iterate.mu <= tolerance or stalled):
            break
    return best, least * (1 - tolerance) <= bound, len(mus)
