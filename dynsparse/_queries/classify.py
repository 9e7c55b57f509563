"""Classification of vertices, by label propagation for each label against the rest."""

from collections.abc import Hashable, Mapping
from typing import Any, TypeVar

import numpy as np

from .._arcs import Label, brief, canonical, check_integer, check_label
from .._core.hypergraph import Hypergraph, check_hypergraph
from .._core.vertices import Vertices
from .._errors import InvalidInputError
from . import DEFAULT_MAX_ITERATIONS, DEFAULT_TOLERANCE
from .labels import least_energy
from .reach import Reachability

Class = TypeVar("Class", bound=Hashable)


def classify(
    hypergraph: Hypergraph,
    known: Mapping[Any, Class],
    *,
    max_iterations: int = DEFAULT_MAX_ITERATIONS,
) -> dict[Label, Class]:
    """Give a label to every vertex that a known one reaches, along arcs from tail to head.

    Each label's scores are those of `propagate_labels`, with its own vertices fixed at 1 and the
    other known ones at 0. A vertex takes, of the labels that reach it, the one whose score is
    furthest above that label's mean. Costs one `propagate_labels` for each label.

    Args:
        hypergraph: The hypergraph whose vertices to label.
        known: The labels of some vertices, which keep them and need not lie in any arc. A label
            is a string, a number or any other hashable value, but not None or NaN.
        max_iterations: The most iterations for each label. The best scores by then are used.

    Raises:
        InvalidInputError: `known` is empty, lacks a vertex's label or gives it two.

    >>> h = Hypergraph([(edge, edge) for edge in (["a", "b"], ["b", "c"], ["c", "d"], ["y", "z"])])
    >>> classify(h, {"a": "red", "d": "blue"})
    {'a': 'red', 'b': 'red', 'c': 'blue', 'd': 'blue'}
    """
    graph, vertices = check_hypergraph(hypergraph, "hypergraph")._dense
    known = _check_known(known)
    max_iterations = check_integer(max_iterations, "max_iterations", 1)

    numbers, labels = Vertices(vertices), list(dict.fromkeys(known.values()))
    pins, index = [numbers[vertex] for vertex in known], {x: i for i, x in enumerate(labels)}
    chosen = np.full(len(numbers.labels), -1)
    chosen[pins] = [index[label] for label in known.values()]
    pinned = chosen >= 0
    reach, zeros = Reachability(graph, pinned), np.zeros(len(pinned))
    reached = reach.highest_above(zeros, pinned) == 0
    best = np.where(pinned, np.inf, -np.inf)
    for number in range(len(labels)):
        own = pinned & (chosen == number)
        candidates = (reach.highest_above(zeros, own) == 0) & ~pinned
        if candidates.any():
            given = np.where(pinned, own, np.nan)
            scores, _, _ = least_energy(graph, given, DEFAULT_TOLERANCE, max_iterations)
            scores -= scores[reached].mean()
            better = candidates & (scores > best)
            chosen[better], best[better] = number, scores[better]
    pairs = zip(numbers.labels, chosen.tolist(), strict=True)
    return {vertex: labels[number] for vertex, number in pairs if number >= 0}


def _check_known(known: Mapping[Any, Class]) -> dict[Label, Class]:
    if not hasattr(known, "items"):
        raise InvalidInputError(f"known must map vertices to labels, not {brief(known)}", "known")
    checked: dict[Label, Class] = {}
    seen: dict[Label, Class] = {}
    for key, label in known.items():
        vertex = check_label(key, "known")
        if not _is_label(label):
            raise InvalidInputError(
                f"the label of vertex {brief(vertex)} must be a string or a number,"
                f" not {brief(label)}",
                "known",
            )
        if seen.setdefault(canonical(vertex), label) != label:
            raise InvalidInputError(f"vertex {brief(vertex)} is given two labels", "known")
        checked[vertex] = label
    if not checked:
        raise InvalidInputError("known is empty; it needs at least one vertex", "known")
    return checked


def _is_label(value: object) -> bool:
    """Whether a value can be a key, and is none of the marks for a missing one."""
    try:
        hash(value)
        return value is not None and bool(value == value)
    except TypeError:
        return False
