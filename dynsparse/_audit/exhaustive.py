"""Every cut of a small hypergraph, in about 2ⁿ √m steps and with no subtraction.

Vertices are put in or out of the side one at a time. An arc's state is then, for its tail and
its head, either the vertices still undecided or MET: a tail vertex is in, or a head vertex out.
Arcs in the same state merge, so few are left at the deep steps, which are the many.
"""

import numpy as np

from .._core.jit import Array, kernel
from .._core.packed import PackedArcs
from .climb import ratio

_MET = 1 << 30


def worst_cut(graph: PackedArcs, weights: Array, vertices: int) -> Array:
    """The cut, as a vector, on which `weights` are furthest from the graph's own."""
    masks = np.bitwise_or.reduceat(1 << graph.members.astype(np.int64), graph.bounds[:-1])
    tails, heads = masks[0::2], masks[1::2]
    starts, successors = [0], []
    for vertex in range(vertices):
        bit = 1 << vertex
        new_tails = np.stack([tails & ~bit, np.where(tails & bit, _MET, tails)])
        new_heads = np.stack([np.where(heads & bit, _MET, heads), heads & ~bit])
        # State 0 collects the arcs that can no longer cross.
        keys = np.where((new_tails > 0) & (new_heads > 0), new_tails << 32 | new_heads, 0)
        states, inverse = np.unique(np.append(keys, [0, _MET << 32 | _MET]), return_inverse=True)
        starts.append(starts[-1] + len(tails))
        successors.append(inverse[:-2].reshape(2, -1) + starts[-1])
        tails, heads = states >> 32, states & 0xFFFFFFFF
    starts.append(starts[-1] + len(tails))
    sums = np.empty((starts[-1], 2))
    sums[: len(weights), 0], sums[: len(weights), 1] = graph.weights, weights
    cut = _try_all(np.array(starts), np.concatenate(successors, axis=1).astype(np.int32), sums)
    return ((cut >> np.arange(vertices)[::-1]) & 1).astype(np.float64)


@kernel
def _try_all(starts: Array, successors: Array, sums: Array) -> int:
    """Vertex 0 is a cut's highest bit. The last state is that of the arcs that cross."""
    vertices = len(starts) - 2
    worst, found = 0.0, 0
    for cut in range(1 << vertices):
        first = vertices - 1
        while first > 0 and not cut >> (vertices - 1 - first) & 1:
            first -= 1
        for vertex in range(first, vertices):
            inside = cut >> (vertices - 1 - vertex) & 1
            for state in range(starts[vertex + 1], starts[vertex + 2]):
                sums[state, 0] = sums[state, 1] = 0.0
            for state in range(starts[vertex], starts[vertex + 1]):
                successor = successors[inside, state]
                sums[successor, 0] += sums[state, 0]
                sums[successor, 1] += sums[state, 1]
        error = ratio(sums[-1, 1] - sums[-1, 0], sums[-1, 0])
        if error > worst:
            worst, found = error, cut
    return found
