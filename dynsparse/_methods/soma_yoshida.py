"""Soma and Yoshida: sample each arc by its weight over the smallest total of its pairs."""

import numpy as np

from .._core.features import importance
from .._core.jit import Array
from .._core.packed import PackedArcs
from .._core.pairs import pair_totals, pairs_of
from .priority import sample_by


def sample(graph: PackedArcs, vertices: int, max_arcs: int, rng: np.random.Generator) -> Array:
    """O(m r²)."""
    pairs, ends = pairs_of(graph)
    totals = pair_totals(pairs, graph.weights, len(ends))
    return sample_by(importance(graph, pairs, totals), graph.weights, max_arcs, rng)


def thinned(
    graph: PackedArcs, weights: Array, vertices: int, max_arcs: int, rng: np.random.Generator
) -> Array:
    """Take a sparsifier down to the budget, if the method that made it could go no smaller."""
    arcs = np.flatnonzero(weights)
    if len(arcs) <= max_arcs:
        return weights
    fewer = np.zeros(len(weights))
    fewer[arcs] = sample(graph.select(arcs, weights[arcs]), vertices, max_arcs, rng)
    return fewer
