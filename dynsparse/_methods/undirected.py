"""Arcs read as undirected edges: each joins all the vertices of its tail and its head."""

import numpy as np

from .._core.hashing import factorize
from .._core.incidence import Incidence, incidence_of
from .._core.jit import Array, kernel
from .._core.packed import PackedArcs


def renumbered(graph: PackedArcs) -> tuple[PackedArcs, int]:
    """The same edges over vertices numbered without gaps, and how many those are."""
    members, vertices = factorize(graph.members.astype(np.int64))
    return graph._replace(members=members), len(vertices)


def contracted(graph: PackedArcs, groups: Array) -> PackedArcs:
    """Replace each vertex by its group. An edge may then hold a vertex several times."""
    return graph._replace(members=groups[graph.members].astype(np.int32, copy=False))


def extremes(graph: PackedArcs, values: Array) -> tuple[Array, Array]:
    """The least and the greatest value among the vertices of each edge."""
    listed, starts = values[graph.members], graph.bounds[:-1:2]
    return np.minimum.reduceat(listed, starts), np.maximum.reduceat(listed, starts)


def crossing(graph: PackedArcs, groups: Array) -> Array:
    """Whether each edge has vertices in more than one group."""
    result: Array = np.not_equal(*extremes(graph, groups))
    return result


def components(graph: PackedArcs, vertices: int) -> Array:
    """A number for each vertex, from 0, that it shares with the vertices connected to it."""
    from scipy.sparse import coo_array, csgraph

    firsts = np.repeat(graph.members[graph.bounds[:-1:2]], np.diff(graph.bounds[::2]))
    stars = coo_array((np.ones(len(firsts)), (firsts, graph.members)), (vertices, vertices))
    numbers: Array = csgraph.connected_components(stars, directed=False)[1]
    return numbers


def degrees_of(graph: PackedArcs, incidence: Incidence) -> Array:
    """The weight of the edges at each vertex."""
    counts = np.diff(incidence.starts)
    vertices = np.repeat(np.arange(len(counts)), counts)
    return np.bincount(vertices, graph.weights[incidence.arcs], len(counts))


def dense_core(graph: PackedArcs, vertices: int, least_degree: float) -> Array:
    """Whether each edge is left once vertices below that degree are removed, over and over."""
    incidence = incidence_of(graph, vertices)
    left = np.ones(len(graph.weights), np.bool_)
    stack, last_edge = np.empty(vertices, np.int64), np.full(vertices, -1)
    _peel(graph, incidence, degrees_of(graph, incidence) - least_degree, stack, last_edge, left)
    return left


@kernel
def _peel(
    graph: PackedArcs,
    incidence: Incidence,
    spare: Array,
    stack: Array,
    last_edge: Array,
    left: Array,
) -> None:
    """A vertex goes on the stack when the degree that it has to spare turns negative."""
    size = 0
    for vertex in range(len(spare)):
        if spare[vertex] < 0:
            stack[size] = vertex
            size += 1
    while size:
        size -= 1
        for at in range(incidence.starts[stack[size]], incidence.starts[stack[size] + 1]):
            edge = incidence.arcs[at]
            if not left[edge]:
                continue
            left[edge] = False
            for other in graph.members[graph.bounds[2 * edge] : graph.bounds[2 * edge + 2]]:
                if spare[other] >= 0 and last_edge[other] != edge:
                    last_edge[other] = edge
                    spare[other] -= graph.weights[edge]
                    if spare[other] < 0:
                        stack[size] = other
                        size += 1
