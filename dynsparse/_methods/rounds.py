"""The loop that Oko, Sakaue and Tanigawa's Algorithms 3 and 5 share: keep a core, halve the rest.

A core is made of layers, and λ of them are a λ-coreset or a bundle of λ hyperspanners. The paper
picks each round's λ so that the core is at most half of the arcs. Here it is exactly half, and in
the last round as much more as leaves the budget, so the last layer may be taken in part.
"""

from collections.abc import Callable

import numpy as np

from .._core.jit import Array
from .._core.packed import PackedArcs

# Given arcs in order of weight, heaviest first, and a count: the layer of each arc, from 0.
# Layers beyond those that hold that many arcs need not be told apart.
Layers = Callable[[PackedArcs, int], Array]


def halve_around_cores(
    graph: PackedArcs, layers_of: Layers, least_layers: int, max_arcs: int, rng: np.random.Generator
) -> Array:
    """New weights for `max_arcs` arcs, or for more if a core of `least_layers` leaves no room."""
    weights, arcs = graph.weights.copy(), np.arange(len(graph.weights))
    while len(arcs) > max_arcs:
        arcs = rng.permutation(arcs)
        arcs = arcs[np.argsort(-weights[arcs], kind="stable")]
        dropped = min(max(len(arcs) // 4, 1), len(arcs) - max_arcs)
        layers = layers_of(graph.select(arcs, weights[arcs]), len(arcs) - 2 * dropped)

        floor = int(np.count_nonzero(layers < least_layers))
        if floor > len(arcs) - 2 * dropped:
            if floor >= max_arcs:
                break
            dropped = (len(arcs) - floor) // 2
        rest = rng.permutation(arcs[np.argsort(layers, kind="stable")[-2 * dropped :]])
        weights[rest[:dropped]] = 0
        weights[rest[dropped:]] *= 2
        arcs = arcs[weights[arcs] > 0]
    return weights
