"""The arcs at each vertex."""

from typing import NamedTuple

import numpy as np

from .jit import Array, kernel
from .packed import PackedArcs

TAIL, HEAD = 1, 2


class Incidence(NamedTuple):
    """Vertex v is in `arcs[starts[v]:starts[v + 1]]`, once each, as TAIL, HEAD or both."""

    starts: Array
    arcs: Array
    roles: Array


def incidence_of(graph: PackedArcs, vertices: int) -> Incidence:
    """List the arcs at each vertex, in order."""
    starts = np.zeros(vertices + 1, np.int64)
    _count(graph, np.full(vertices, -1, np.int64), starts)
    np.cumsum(starts, out=starts)
    incidence = Incidence(starts, np.empty(starts[-1], np.int32), np.zeros(starts[-1], np.int8))
    _fill(graph, starts[:-1].copy(), incidence)
    return incidence


@kernel
def _count(graph: PackedArcs, last_arc: Array, counts: Array) -> None:
    for arc in range(len(graph.weights)):
        for at in range(graph.bounds[2 * arc], graph.bounds[2 * arc + 2]):
            vertex = graph.members[at]
            counts[vertex + 1] += last_arc[vertex] != arc
            last_arc[vertex] = arc


@kernel
def _fill(graph: PackedArcs, ends: Array, out: Incidence) -> None:
    for arc in range(len(graph.weights)):
        for at in range(graph.bounds[2 * arc], graph.bounds[2 * arc + 2]):
            vertex = graph.members[at]
            if ends[vertex] == out.starts[vertex] or out.arcs[ends[vertex] - 1] != arc:
                out.arcs[ends[vertex]] = arc
                ends[vertex] += 1
            out.roles[ends[vertex] - 1] |= TAIL if at < graph.bounds[2 * arc + 1] else HEAD
