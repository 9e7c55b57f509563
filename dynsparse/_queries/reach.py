"""The highest value that flows down to each vertex, and the lowest that it flows to."""

import numpy as np

from .._core.incidence import HEAD, TAIL, Incidence, incidence_of
from .._core.jit import Array, allocating_kernel
from .._core.packed import PackedArcs


class Reachability:
    """Paths from tails to heads. A path may start or end at a pinned vertex, but not cross it."""

    def __init__(self, graph: PackedArcs, pinned: Array) -> None:
        self._graph, self._pinned = graph, pinned
        self._incidence = incidence_of(graph, len(pinned))

    def highest_above(self, values: Array, seeds: Array) -> Array:
        """For each vertex, the highest value of the seeds with a path to it, or −∞."""
        return self._spread(TAIL, values, seeds)

    def lowest_below(self, values: Array, seeds: Array) -> Array:
        """For each vertex, the lowest value of the seeds that it has a path to, or ∞."""
        return -self._spread(HEAD, -values, seeds)

    def _spread(self, role: int, values: Array, seeds: Array) -> Array:
        seeds = np.flatnonzero(seeds)
        seeds = seeds[np.argsort(-values[seeds])]
        return _search(self._graph, self._incidence, role, self._pinned, seeds, values)


@allocating_kernel
def _search(
    graph: PackedArcs, incidence: Incidence, role: int, pinned: Array, seeds: Array, values: Array
) -> Array:
    """The highest seed goes first, so each vertex and each arc is visited once."""
    levels = np.full(len(pinned), -np.inf)
    crossed = np.zeros(len(graph.weights), np.bool_)
    stack = np.empty(len(pinned), np.int64)
    for seed in seeds:
        if levels[seed] > -np.inf:
            continue
        levels[seed], stack[0], height = values[seed], seed, 1
        while height:
            height -= 1
            vertex = stack[height]
            for at in range(incidence.starts[vertex], incidence.starts[vertex + 1]):
                arc = incidence.arcs[at]
                if crossed[arc] or not incidence.roles[at] & role:
                    continue
                crossed[arc] = True
                far = 2 * arc + (role == TAIL)
                for member in range(graph.bounds[far], graph.bounds[far + 1]):
                    other = graph.members[member]
                    if levels[other] == -np.inf and not pinned[other]:
                        levels[other], stack[height] = values[seed], other
                        height += 1
    return levels
