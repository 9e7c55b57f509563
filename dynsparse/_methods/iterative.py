"""Oko, Sakaue and Tanigawa, DH-Sparsify (section 3): keep a coreset, halve the rest, repeat.

Unlike the levels, each round starts again from the coreset and the sample together.
"""

import numpy as np

from .._core.jit import Array, kernel
from .._core.packed import PackedArcs
from .._core.pairs import ArcPairs, pairs_of
from .rounds import halve_around_cores
from .soma_yoshida import thinned


def sample(graph: PackedArcs, vertices: int, max_arcs: int, rng: np.random.Generator) -> Array:
    """O(m r² + m log m), as the rounds shrink geometrically."""
    weights = halve_around_cores(graph, lambda arcs, _: coreset_layers(arcs), 1, max_arcs, rng)
    return thinned(graph, weights, vertices, max_arcs, rng)


def coreset_layers(graph: PackedArcs) -> Array:
    """CoresetFinder for every λ at once: the arcs in layers below λ are a λ-coreset.

    The arcs must come heaviest first. One with too many pairs to list is in every coreset.
    """
    pairs, ends = pairs_of(graph)
    layers = np.zeros(len(graph.weights), np.int64)
    _join_emptiest(pairs, np.zeros(len(ends), np.int64), layers)
    return layers


@kernel
def _join_emptiest(pairs: ArcPairs, owned: Array, layers: Array) -> None:
    """Give each arc to the pair that owns the fewest so far. That number is its layer."""
    for arc in range(len(layers)):
        owner = -1
        for at in range(pairs.starts[arc], pairs.starts[arc + 1]):
            if owner < 0 or owned[pairs.numbers[at]] < owned[owner]:
                owner = pairs.numbers[at]
        if owner >= 0:
            layers[arc] = owned[owner]
            owned[owner] += 1
