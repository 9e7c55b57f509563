"""Oko, Sakaue and Tanigawa, UH-Sparsify (section 6): keep hyperspanners, halve the rest, repeat.

With k `faults`, every bundle has at least k + 1 hyperspanners (section 6.6.2).
"""

import math

import numpy as np

from .._core.jit import Array
from .._core.packed import PackedArcs
from .._errors import InvalidInputError
from .hyperspanners import bundle_layers
from .rounds import halve_around_cores
from .soma_yoshida import thinned

# No round's core is smaller than two thirds of the budget.
BUDGET_PER_CORE_ARC = 1.5


class NoRoomForFaults(InvalidInputError):
    """The hyperspanners that the faults call for do not fit in the budget."""


def sample(
    graph: PackedArcs, vertices: int, max_arcs: int, rng: np.random.Generator, faults: int = 0
) -> Array:
    """A hyperspanner takes O(m r + n²) at worst, and a bundle has O(m r / n) if it is connected."""

    def layers_of(arcs: PackedArcs, count: int) -> Array:
        return bundle_layers(arcs, vertices, faults + 1, count)

    weights = halve_around_cores(graph, layers_of, faults + 1, max_arcs, rng)
    if faults and np.count_nonzero(weights) > max_arcs:
        enough = min(room_for(faults + 1, graph, vertices), len(weights))
        raise NoRoomForFaults(
            f"faults={faults} needs {faults + 1} disjoint hyperspanners, which do not fit in "
            f"{max_arcs:,} arcs; allow about {enough:,} arcs, or fewer faults",
            "max_arcs",
        )
    return thinned(graph, weights, vertices, max_arcs, rng)


def room_for(hyperspanners: int, graph: PackedArcs, vertices: int) -> int:
    """About how much budget adds that many hyperspanners to the bundle of every round."""
    heaviest_first = graph.select(np.argsort(-graph.weights, kind="stable"))
    layers = bundle_layers(heaviest_first, vertices, hyperspanners, 0)
    return math.ceil(BUDGET_PER_CORE_ARC * np.count_nonzero(layers < hyperspanners))
