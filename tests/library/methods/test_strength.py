from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from dynsparse import Hypergraph, audit, sparsify
from dynsparse._methods.strength import SLACK, strengths


def by_brute_force(graph, count):
    """Try every induced subgraph, and every cut of it."""
    u, v = graph.members[0::2], graph.members[1::2]
    best = np.zeros(len(u))
    cuts = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool)
    for size in range(2, count + 1):
        for chosen in combinations(range(count), size):
            inside = np.isin(u, chosen) & np.isin(v, chosen)
            proper = cuts[cuts[:, chosen].sum(axis=1) % size > 0]
            k = np.min((proper[:, u] != proper[:, v]) @ (graph.weights * inside))
            best[inside] = np.maximum(best[inside], k)
    return best


def by_minimum_cuts(graph):
    """Split along exact minimum cuts: an edge is as strong as the best part that held it."""
    network, best = nx.Graph(), {}
    ends = graph.members.reshape(-1, 2).tolist()
    for (u, v), weight in zip(ends, graph.weights, strict=True):
        network.add_edge(u, v, weight=weight + network.get_edge_data(u, v, {}).get("weight", 0))
    parts = [(part, 0) for part in nx.connected_components(network)]
    for vertices, floor in parts:
        if len(vertices) > 1:
            part = network.subgraph(vertices).copy()
            value, halves = nx.stoer_wagner(part)
            best |= dict.fromkeys(map(frozenset, part.edges), max(value, floor))
            parts += [(half, max(value, floor)) for half in halves]
    return np.array([best[frozenset(edge)] for edge in ends])


def assert_close_from_below(estimates, exact):
    assert np.all(estimates <= exact * (1 + 1e-12))
    assert np.all(exact < 2 * SLACK * estimates)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("spread", [0, 1, 40])
def test_strengths_against_brute_force(draw, seed, spread):
    graph, labels = draw("digraph", 7, 6 + 6 * seed, seed, spread)._dense
    assert_close_from_below(strengths(graph), by_brute_force(graph, len(labels)))


@pytest.mark.parametrize("seed", range(3))
def test_strengths_of_nested_communities(seed):
    rng = np.random.default_rng(seed)
    tails = rng.integers(32, size=600)
    heads = tails ^ rng.integers(1, rng.choice([8, 16, 32], 600, p=[0.95, 0.04, 0.01]))
    graph, _ = Hypergraph.from_arrays(tails[:, None], heads[:, None])._dense
    estimates, exact = strengths(graph), by_minimum_cuts(graph)
    assert exact.max() > 2 * SLACK * exact.min()
    assert_close_from_below(estimates, exact)
    assert np.sum(graph.weights / estimates) <= 2 * SLACK * 31


def test_many_paths_between_two_hubs_do_not_make_an_edge_strong():
    """Connectivity would give the hubs' edge 41."""
    arcs = [([0], [1])] + [([hub], [v]) for hub in (0, 1) for v in range(2, 42)]
    assert strengths(Hypergraph(arcs)._graph).max() <= 2


def test_the_cuts_of_a_balanced_digraph_survive_with_fewer_arcs_than_pairs():
    """Two complete digraphs, forward arcs twice as heavy as backward ones, and four bridges."""
    arcs = [
        ([first + u], [first + v], 2.0 if u < v else 1.0)
        for first in (0, 100)
        for u in range(100)
        for v in range(100)
        if u != v
    ]
    full = Hypergraph(arcs + [([u], [199 - u]) for u in (0, 1, 196, 197)])
    small = sparsify(full, max_arcs=len(full) // 3, method="strength", seed=1)
    assert small.cut(range(100)) == small.cut(range(100, 200)) == 2
    assert audit(full, small, seed=1).error < 0.75
