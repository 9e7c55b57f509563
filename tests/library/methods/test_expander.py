import math
from itertools import combinations

import numpy as np
import pytest

from dynsparse import Hypergraph, audit, sparsify
from dynsparse._methods.expander import expander_decomposition, sampling_rates
from dynsparse._methods.undirected import components

SIZE = 10


def chain(communities, bridge=1.0):
    """Communities of all triples of SIZE vertices, and one hyperedge from each to the next."""
    starts = range(0, communities * SIZE, SIZE)
    edges = [(e, 1.0) for first in starts for e in combinations(range(first, first + SIZE), 3)]
    edges += [((first - 2, first - 1, first), bridge) for first in starts[1:]]
    return Hypergraph((edge, edge, weight) for edge, weight in edges)


def decomposed(hypergraph):
    graph, labels = hypergraph._dense
    return graph, expander_decomposition(graph, len(labels), np.random.default_rng(1))


@pytest.mark.parametrize("communities", [2, 7, 60])
def test_light_bridges_are_cut_and_communities_are_not(communities):
    graph, inside = decomposed(chain(communities, bridge=0.25))
    assert np.array_equal(inside, graph.weights == 1)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("spread", [0, 2, 5])
def test_the_decomposition_has_the_three_properties_of_lemma_5_1(draw, sides, seed, spread):
    halves = [draw("undirected", 7, 40, seed + 10 * i, spread, rank=3) for i in range(2)]
    edges = [([v + 7 * i for v in arc.tail], arc.weight) for i in range(2) for arc in halves[i]]
    edges.append(([0, 1, 7], 0.1))
    graph, inside = decomposed(Hypergraph((edge, edge, weight) for edge, weight in edges))
    count, total = graph.members.max() + 1, graph.weights.sum()
    assert total / 2 <= graph.weights[inside].sum() < total

    kept = graph.select(np.flatnonzero(inside))
    holds = np.array([np.isin(range(count), edge) for edge, _ in sides(kept)], int)
    degrees, clusters = kept.weights @ holds, components(kept, count)
    assert degrees[degrees > 0].min() >= total / (4 * count)
    for cluster in set(clusters[degrees > 0]):
        (members,) = np.nonzero(clusters == cluster)
        cuts = np.arange(1, 2 ** len(members) - 1)[:, None] >> np.arange(len(members)) & 1
        weights = (cuts @ holds[:, members].T % 3 > 0) @ kept.weights
        volumes = np.minimum(cuts @ degrees[members], (1 - cuts) @ degrees[members])
        assert np.min(weights / volumes) >= 1 / (4 * 3 * math.log2(count) ** 2)


def test_bridges_survive_sampling():
    full = chain(6)
    small = sparsify(full, max_arcs=len(full) // 2, method="expander", seed=1)
    assert [small.cut(range(first)) for first in range(SIZE, 6 * SIZE, SIZE)] == [1] * 5
    assert audit(full, small, seed=1).error < 0.7


def test_contraction_spares_the_budget_what_heavy_expanders_hide():
    """The light hyperedges go through an outpost, so they are left for a later level."""
    heavy = [(edge, 1e9) for edge in combinations(range(SIZE), 3)]
    light = [((SIZE, *pair), 1.0) for pair in combinations(range(SIZE), 2)]
    light += [((SIZE, u), 1e3) for u in range(SIZE)]
    graph, _ = Hypergraph((edge, edge, weight) for edge, weight in heavy + light)._dense
    rates = sampling_rates(graph, SIZE + 1, np.random.default_rng(1))
    # Two nodes are left, the outpost and the heavy expander, and both have the whole degree.
    assert rates[len(heavy) :].sum() == pytest.approx(1)
    assert rates[: len(heavy)].sum() == pytest.approx(SIZE / 3)
