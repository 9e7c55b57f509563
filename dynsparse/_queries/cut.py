"""The minimum cut of a hypergraph, by reduction to a maximum flow."""

from collections.abc import Iterable
from itertools import compress

import numpy as np

from .._arcs import Label, brief, canonical, check_side
from .._core.hypergraph import Hypergraph, check_hypergraph
from .._core.jit import Array
from .._core.merging import merge
from .._core.packed import PackedArcs, energy
from .._core.vertices import Vertices
from .._errors import InvalidInputError
from .._results import MinCut
from .flow import maximum_flow
from .presolve import presolve

Edges = tuple[Array, Array, Array]  # From, to and capacity.


def min_cut(hypergraph: Hypergraph, sources: Iterable[Label], sinks: Iterable[Label]) -> MinCut:
    """The lightest cut whose side holds every source and no sink.

    It is exact to the precision of a float, whatever the weights. Among cuts of equal weight, the
    one with the smallest side is returned. Takes a few maximum flows, in a network about as large
    as the hypergraph. `hypergraph.crossing(cut.side)` gives the arcs that the cut counts.

    Args:
        hypergraph: The hypergraph to cut.
        sources: The vertices to keep inside the side. They need not lie in any arc.
        sinks: The vertices to keep outside it. Nor need these.

    Raises:
        InvalidInputError: `sources` or `sinks` is empty, or a vertex is in both.

    >>> h = Hypergraph([(["a"], ["b", "c"], 5.0), (["b", "c"], ["d"], 2.0)])
    >>> cut = min_cut(h, sources=["a"], sinks=["d"])
    >>> cut.value, sorted(cut.side)
    (2.0, ['a', 'b', 'c'])
    """
    graph, labels = check_hypergraph(hypergraph, "hypergraph")._dense
    sources, sinks = check_side(sources, "sources"), check_side(sinks, "sinks")
    inside = set(map(canonical, sources))
    for sink in sinks:
        if canonical(sink) in inside:
            raise InvalidInputError(f"vertex {brief(sink)} is both a source and a sink", "sinks")

    numbers = Vertices(labels)
    ones, zeros = ([numbers[label] for label in side] for side in (sources, sinks))
    low, high = np.zeros(len(numbers.labels)), np.ones(len(numbers.labels))
    low[ones], high[zeros] = 1.0, 0.0
    presolved = presolve(graph, low, high)
    size, edges = _network(presolved.graph, len(presolved.low))
    flow = maximum_flow(size, *edges, presolved.nodes[ones[0]], presolved.nodes[zeros[0]])
    side = flow.side[presolved.nodes]
    return MinCut(
        value=energy(graph, side.astype(np.float64)),
        side=frozenset(compress(numbers.labels, side.tolist())),
    )


def _network(graph: PackedArcs, vertices: int) -> tuple[int, Edges]:
    """The size and edges of a digraph with the same minimum cuts.

    An arc is an edge from the hub of its tail to the hub of its head.
    """
    tail_hubs, size, inward = _hubs(graph, 0, vertices)
    head_hubs, size, (members, hubs, weights) = _hubs(graph, 1, size)
    parts = (inward, (tail_hubs, head_hubs, graph.weights), (hubs, members, weights))
    starts, ends, capacities = map(np.concatenate, zip(*parts, strict=True))
    return size, (starts, ends, capacities)


def _hubs(graph: PackedArcs, which: int, size: int) -> tuple[Array, int, Edges]:
    """The hub of each tail (0) or head (1), the new count of nodes, and the edges into hubs.

    A side of one vertex is its own hub. Equal sides share a new node, whose edges carry the weight
    of all their arcs, so that cutting such an edge is never cheaper than cutting the arcs.
    """
    lengths = np.diff(graph.bounds)
    wide = lengths[which::2] > 1
    chosen = np.zeros(len(lengths), np.bool_)
    chosen[which::2] = wide
    # `merge` finds equal sides when each is written as an arc from its first vertex to the rest.
    bounds = np.repeat(np.append(0, np.cumsum(lengths[chosen])), 2)[:-1]
    bounds[1::2] += 1
    sides, side_of_arc = merge(
        PackedArcs(bounds, graph.members[np.repeat(chosen, lengths)], graph.weights[wide]), size
    )
    hubs = graph.members[graph.bounds[which:-1:2]]
    hubs[wide] = size + side_of_arc
    side_of_member = np.repeat(np.arange(len(sides.weights)), np.diff(sides.bounds[::2]))
    edges = sides.members, size + side_of_member, sides.weights[side_of_member]
    return hubs, size + len(sides.weights), edges
