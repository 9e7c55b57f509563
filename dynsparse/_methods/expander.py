"""Kapralov, Krauthgamer, Tardos and Yoshida, sections 4 to 6: decompose, sample and contract."""

import math

import numpy as np

from .._core.incidence import incidence_of
from .._core.jit import Array
from .._core.packed import PackedArcs
from .priority import sample_by
from .sparse_cuts import within_clusters
from .undirected import components, contracted, crossing, degrees_of, extremes, renumbered

# An expander is contracted once the weight that is left has fallen by n to this power. The
# paper's 10 would never be reached. At 3, all that is left weighs under 4 / n² of any degree in it.
CONTRACTION_DELAY = 3


def sample(graph: PackedArcs, vertices: int, max_arcs: int, rng: np.random.Generator) -> Array:
    """One decomposition for each level, and the weight that is left halves from level to level."""
    return sample_by(sampling_rates(graph, vertices, rng), graph.weights, max_arcs, rng)


def sampling_rates(graph: PackedArcs, vertices: int, rng: np.random.Generator) -> Array:
    """Algorithm 2: each hyperedge's weight over the least of its degrees in its expander.

    One that contraction turns into a loop gets its share of the whole weight, which is next to 0.
    """
    rates: Array = graph.weights / graph.weights.sum()
    levels = np.full(len(rates), -np.inf)  # The weight that was left when an expander took it.
    left = np.arange(len(rates))
    while len(left):
        weight = graph.weights[left].sum()
        old = np.flatnonzero(levels / float(vertices) ** CONTRACTION_DELAY >= weight)
        supernodes = components(graph.select(old), vertices)
        left = left[crossing(graph.select(left), supernodes)]
        if not len(left):
            break
        level, count = renumbered(contracted(graph.select(left), supernodes))
        inside = expander_decomposition(level, count, rng)

        expanders = level.select(np.flatnonzero(inside))
        degrees = degrees_of(expanders, incidence_of(expanders, count))
        rates[left[inside]] = expanders.weights / extremes(expanders, degrees)[0]
        levels[left[inside]] = weight
        left = left[~inside]
    return rates


def expander_decomposition(graph: PackedArcs, vertices: int, rng: np.random.Generator) -> Array:
    """Algorithm 1: whether each hyperedge is inside an expander, as half of the weight is."""
    graph = graph._replace(weights=graph.weights / graph.weights.sum())
    rank = degrees_of(graph, incidence_of(graph, vertices)).sum()  # The mean size, by weight.
    expansion = 1 / (4 * rank * math.log2(vertices))
    return within_clusters(graph, 1 / (4 * vertices), expansion, by_volume=True, rng=rng)
