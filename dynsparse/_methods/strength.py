"""Cen, Cheng, Panigrahi and Sun, Algorithm 1: sample a digraph by its undirected edge strengths.

An edge's strength is the largest k for which a k-connected subgraph holds it. The paper's factor
(β + 1) log n / ε² is the same for every edge, so the budget takes its place.
"""

import math

import numpy as np

from .._core.incidence import Incidence, incidence_of
from .._core.jit import Array, kernel
from .._core.packed import PackedArcs
from .heap import POPPED, Heap, heap_of, lower, pop
from .priority import sample_by
from .undirected import components, contracted, crossing, dense_core, renumbered

# In the search for k-connected parts, cuts below this many times k may be removed. Above 2, each
# contraction takes a fixed share of the weight (Matula). At 1 the search would be exact, and slow.
SLACK = 2.25


def sample(graph: PackedArcs, vertices: int, max_arcs: int, rng: np.random.Generator) -> Array:
    """As long as `strengths` takes."""
    return sample_by(graph.weights / strengths(graph), graph.weights, max_arcs, rng)


def strengths(graph: PackedArcs) -> Array:
    """For each edge, none a loop, an estimate k with k ≤ strength < 2 · SLACK · k.

    A binary search over powers of two, for all edges at once. Edges inside the k-connected parts
    go on to higher k. The others go on to lower k, with those parts contracted.
    """
    estimates = graph.weights.copy()

    def search(part: PackedArcs, edges: Array, low: int, high: int) -> None:
        if high - low == 1 or not len(edges):
            estimates[edges] = np.maximum(estimates[edges], math.ldexp(1, low))
            return
        middle = (low + high) // 2
        part, vertices = renumbered(part)
        groups = _connected_parts(part, vertices, math.ldexp(1, middle))
        weak = crossing(part, groups)
        search(part.select(np.flatnonzero(~weak)), edges[~weak], middle, high)
        search(contracted(part.select(np.flatnonzero(weak)), groups), edges[weak], low, middle)

    if len(estimates):
        low, high = math.frexp(estimates.min())[1] - 1, math.frexp(estimates.sum())[1]
        search(graph, np.arange(len(estimates)), low, high)
    return estimates


def _connected_parts(graph: PackedArcs, vertices: int, k: float) -> Array:
    """Group the vertices into k-connected parts, splitting none that is (SLACK · k)-connected."""
    with np.errstate(over="ignore"):  # Capping heavy edges keeps the light ones' digits in sums.
        graph = graph._replace(weights=np.minimum(graph.weights / k, 2 * SLACK))
    while (cut := _light_cuts(graph, vertices)).any():
        graph = graph.select(np.flatnonzero(~cut))
    return components(graph, vertices)


def _light_cuts(graph: PackedArcs, vertices: int) -> Array:
    """Whether each edge is in a cut below SLACK that was found. If none is, no cut is below 1."""
    cut = np.zeros(len(graph.weights), np.bool_)
    edges = np.arange(len(cut))
    while len(edges):
        left = dense_core(graph, vertices, SLACK)
        cut[edges[~left]] = True
        graph, edges = graph.select(np.flatnonzero(left)), edges[left]

        tight = np.zeros(len(edges), np.bool_)
        _scan(graph, incidence_of(graph, vertices), heap_of(np.zeros(vertices)), tight)
        groups = components(graph.select(np.flatnonzero(tight)), vertices)
        left = crossing(graph, groups)
        graph, vertices = renumbered(contracted(graph.select(np.flatnonzero(left)), groups))
        edges = edges[left]
    return cut


@kernel
def _scan(graph: PackedArcs, incidence: Incidence, heap: Heap, tight: Array) -> None:
    """Mark edges whose ends no cut below 1 separates (Nagamochi and Ibaraki).

    The next vertex is always the one with the most weight to those before it, which is minus its
    key. That weight, just after an edge adds to it, is at most the connectivity of the edge's ends.
    """
    for size in range(len(heap.keys), 0, -1):
        vertex = pop(heap, size)
        for edge in incidence.arcs[incidence.starts[vertex] : incidence.starts[vertex + 1]]:
            other = graph.members[2 * edge] + graph.members[2 * edge + 1] - vertex
            if heap.places[other] != POPPED:
                lower(heap, other, heap.keys[other] - graph.weights[edge])
                tight[edge] = heap.keys[other] <= -1
