"""Augmenting paths, shortest first (Dinic), within a chosen part of a residual graph."""

from typing import NamedTuple

import numpy as np

from .._core.jit import Array, kernel

UNREACHED = -1


class Residual(NamedTuple):
    """Residual arc 2e is arc e and 2e + 1 its reverse, so a goes from `ends[a]` to `ends[a ^ 1]`.

    It can take `capacity[a]` more, and the flow along arc e is `capacity[2e + 1]`.
    """

    ends: Array
    capacity: Array


class _Subgraph(NamedTuple):
    """The chosen residual arcs out of vertex v are `arcs[starts[v]:starts[v + 1]]`."""

    starts: Array
    arcs: Array
    distances: Array  # From the source, or UNREACHED.


def augment(residual: Residual, arcs: Array, vertices: int, source: int, sink: int) -> Array:
    """Send all the flow that the given residual arcs can take; return the vertices still reached.

    Each path leaves one of its arcs with no capacity at all, so rounding cannot keep this going.
    """
    tails = residual.ends[arcs]
    starts = np.concatenate([[0], np.cumsum(np.bincount(tails, minlength=vertices))])
    subgraph = _Subgraph(
        starts, arcs[np.argsort(tails, kind="stable")], np.empty(vertices, np.int64)
    )
    scratch = np.empty(vertices, np.int64)
    while True:
        subgraph.distances.fill(UNREACHED)
        _breadth_first(residual, subgraph, source, scratch)
        reached: Array = subgraph.distances != UNREACHED
        if not reached[sink]:
            return reached
        _blocking_flow(residual, subgraph, source, sink, starts[:-1].copy(), scratch)


@kernel
def _breadth_first(residual: Residual, subgraph: _Subgraph, source: int, queue: Array) -> None:
    subgraph.distances[source], queue[0] = 0, source
    done, found = 0, 1
    while done < found:
        vertex = queue[done]
        done += 1
        for arc in subgraph.arcs[subgraph.starts[vertex] : subgraph.starts[vertex + 1]]:
            head = residual.ends[arc ^ 1]
            if residual.capacity[arc] > 0 and subgraph.distances[head] == UNREACHED:
                subgraph.distances[head], queue[found] = subgraph.distances[vertex] + 1, head
                found += 1


@kernel
def _blocking_flow(
    residual: Residual, subgraph: _Subgraph, source: int, sink: int, current: Array, path: Array
) -> None:
    """Fill shortest paths until none is left. `current` is each vertex's next place in `arcs`."""
    ends, capacity = residual
    length = 0
    while True:
        vertex = ends[path[length - 1] ^ 1] if length else source
        if vertex == sink:
            amount = np.inf
            for step in range(length):
                amount = min(amount, capacity[path[step]])
            for step in range(length - 1, -1, -1):
                capacity[path[step]] -= amount
                capacity[path[step] ^ 1] += amount
                if capacity[path[step]] == 0:
                    length = step
        elif current[vertex] < subgraph.starts[vertex + 1]:
            arc = subgraph.arcs[current[vertex]]
            if capacity[arc] > 0 and subgraph.distances[ends[arc ^ 1]] == length + 1:
                path[length] = arc
                length += 1
            else:
                current[vertex] += 1
        elif length:
            length -= 1
            current[ends[path[length]]] += 1
        else:
            return
