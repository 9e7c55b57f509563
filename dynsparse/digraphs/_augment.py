"""Augmenting paths, shortest first (Dinic), within a chosen part of a residual graph."""

from typing import NamedTuple

import numpy as np

from .._core.jit import Array, kernel

UNREACHED = -1


class Residual(NamedTuple):
    """Residual arc 2e is arc e and 2e + 1 its reverse, so arc a goes from `ends[a]` to
    `ends[a ^ 1]`. It can take `room[a]` more, and the flow along arc e is `room[2e + 1]`."""

    ends: Array
    room: Array


class _Part(NamedTuple):
    """The chosen residual arcs out of vertex v are `arcs[starts[v]:starts[v + 1]]`."""

    starts: Array
    arcs: Array
    distances: Array  # From the source, or UNREACHED.


def augment(residual: Residual, arcs: Array, vertices: int, source: int, sink: int) -> Array:
    """Send all the flow that the given residual arcs can take; return the vertices still reached.

    Each path leaves one of its arcs with no room at all, so rounding cannot keep this going.
    """
    tails = residual.ends[arcs]
    starts = np.concatenate([[0], np.cumsum(np.bincount(tails, minlength=vertices))])
    part = _Part(starts, arcs[np.argsort(tails, kind="stable")], np.empty(vertices, np.int64))
    scratch = np.empty(vertices, np.int64)
    while True:
        part.distances.fill(UNREACHED)
        _measure(residual, part, source, scratch)
        reached: Array = part.distances != UNREACHED
        if not reached[sink]:
            return reached
        _block(residual, part, source, sink, starts[:-1].copy(), scratch)


@kernel
def _measure(residual: Residual, part: _Part, source: int, queue: Array) -> None:
    part.distances[source], queue[0] = 0, source
    done, found = 0, 1
    while done < found:
        vertex = queue[done]
        done += 1
        for arc in part.arcs[part.starts[vertex] : part.starts[vertex + 1]]:
            head = residual.ends[arc ^ 1]
            if residual.room[arc] > 0 and part.distances[head] == UNREACHED:
                part.distances[head], queue[found] = part.distances[vertex] + 1, head
                found += 1


@kernel
def _block(
    residual: Residual, part: _Part, source: int, sink: int, untried: Array, path: Array
) -> None:
    """Fill shortest paths until none is left. `untried` is each vertex's next place in `arcs`."""
    ends, room = residual
    length = 0
    while True:
        vertex = ends[path[length - 1] ^ 1] if length else source
        if vertex == sink:
            amount = np.inf
            for step in range(length):
                amount = min(amount, room[path[step]])
            for step in range(length - 1, -1, -1):
                room[path[step]] -= amount
                room[path[step] ^ 1] += amount
                if room[path[step]] == 0:
                    length = step
        elif untried[vertex] < part.starts[vertex + 1]:
            arc = part.arcs[untried[vertex]]
            if room[arc] > 0 and part.distances[ends[arc ^ 1]] == length + 1:
                path[length] = arc
                length += 1
            else:
                untried[vertex] += 1
        elif length:
            length -= 1
            untried[ends[path[length]]] += 1
        else:
            return
