"""A sparsifier's error: exact on a plain undirected graph, and otherwise what an audit finds."""

import numpy as np
from scipy.linalg import eigvalsh
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, laplacian

from dynsparse import Hypergraph
from dynsparse._audit.search import Search
from dynsparse._core.packed import PackedArcs

MOST_DENSE_VERTICES = 3000


def is_plain(graph: PackedArcs) -> bool:
    """Whether every arc is an undirected edge of two vertices."""
    if not len(graph.weights) or (np.diff(graph.bounds) != 2).any():
        return False
    sides = graph.members.reshape(-1, 2, 2)
    return bool((sides[:, 0] == sides[:, 1]).all())


def laplacian_of(graph: PackedArcs, weights: np.ndarray, vertices: int) -> np.ndarray:
    ends = graph.members[0::4], graph.members[1::4]
    adjacency = coo_array((weights, ends), (vertices, vertices)).toarray()
    return laplacian(adjacency + adjacency.T)


def exact_error(graph: PackedArcs, weights: np.ndarray, vertices: int) -> float:
    """The largest generalised eigenvalue, with one vertex of each component held at 0."""
    true, sampled = (laplacian_of(graph, w, vertices) for w in (graph.weights, weights))
    free = np.ones(vertices, np.bool_)
    free[np.unique(connected_components(true != 0)[1], return_index=True)[1]] = False
    rest = np.ix_(free, free)
    return float(np.abs(eigvalsh((sampled - true)[rest], true[rest])).max())


def error_of(full: Hypergraph, small: Hypergraph, seed: int, rounds: int) -> float:
    """A search has a fixed length, so that a busy machine finds the same."""
    graph, weights, labels = full._aligned(small)
    if is_plain(graph) and len(labels) <= MOST_DENSE_VERTICES:
        return exact_error(graph, weights, len(labels))
    return Search(graph, weights, len(labels), np.random.default_rng(seed)).run(rounds)[0]
