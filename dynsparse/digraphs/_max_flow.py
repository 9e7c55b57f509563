"""Karger and Levine's maximum flow, as Cen et al. derive it: augment within samples of the residual
graph, and double the sample whenever it has no path left.

An arc and its reverse always have the arc's capacity between them, so the residual graph has the
same undirected strengths throughout, and they are estimated once.
"""

from dataclasses import dataclass, field

import numpy as np

from .._arcs import Label, brief, check_label, check_seed
from .._core.hypergraph import Hypergraph, check_hypergraph
from .._core.vertices import Vertices
from .._errors import InvalidInputError
from .._methods.kinds import check_digraph
from .._methods.priority import sample_by
from .._methods.strength import strengths
from ._dinic import Residual, augment


@dataclass(frozen=True)
class MaxFlow:
    """A maximum flow, exact up to rounding.

    `flows` maps (tail, head) to the flow along that arc, for the arcs that carry some. `side` is
    the source's side of a minimum cut, whose weight is also `value`. `rounds` has, for each
    sample, its number of residual arcs and the value of the flow after it.
    """

    value: float
    flows: dict[tuple[Label, Label], float] = field(repr=False)
    side: frozenset[Label] = field(repr=False)
    rounds: tuple[tuple[int, float], ...] = field(repr=False)


def max_flow(
    digraph: Hypergraph, source: Label, sink: Label, *, seed: int | None = None
) -> MaxFlow:
    """The maximum flow from `source` to `sink`, with the arcs' weights as capacities.

    It stops only when the whole residual graph has no path left, so it is exact for any seed.
    Takes an estimate of the arcs' strengths, and Dinic's algorithm on samples that double in size.
    `min_cut` is quicker where the flow along each arc is not needed.

    Args:
        digraph: A hypergraph whose arcs go from one vertex to one.
        source: The vertex that the flow leaves.
        sink: The vertex that it enters.
        seed: Makes the samples repeatable, and so the choice among maximum flows.

    Raises:
        InvalidInputError: An arc has a larger side, or an end is in no arc or is the other end.

    >>> digraph = Hypergraph([(["s"], ["a"], 3.0), (["a"], ["t"], 2.0), (["s"], ["t"], 0.5)])
    >>> flow = max_flow(digraph, "s", "t")
    >>> flow.value, flow.flows["s", "a"], sorted(flow.side)
    (2.5, 2.0, ['a', 's'])
    """
    check_digraph(check_hypergraph(digraph, "digraph"), "min_cut")
    graph, labels = digraph._dense
    numbers = Vertices(labels)
    start, end = _number_of(source, "source", numbers), _number_of(sink, "sink", numbers)
    if start == end:
        raise InvalidInputError(f"source and sink are the same vertex, {brief(sink)}", "sink")
    rng = np.random.default_rng(check_seed(seed))
    graph = graph.select(np.flatnonzero(graph.members[0::2] != graph.members[1::2]))

    ends, capacity = residual = Residual(graph.members, np.zeros(len(graph.members)))
    capacity[0::2] = graph.weights
    strength = np.repeat(strengths(graph), 2)
    rounds: list[tuple[int, float]] = []
    size = len(labels)
    while True:
        sampled = sample_by(capacity / strength, np.ones(len(capacity)), size, rng) > 0
        # Flow that is sent in this round can be sent back in it, so reverses come along.
        arcs = np.flatnonzero(np.repeat(sampled[0::2] | sampled[1::2], 2))
        reached = augment(residual, arcs, len(labels), start, end)
        rounds.append((min(size, len(capacity)), float(capacity[1::2][ends[0::2] == start].sum())))
        # If no residual arc leaves what the sample reaches, that is a full cut.
        leaving = reached[ends] & ~reached[ends.reshape(-1, 2)[:, ::-1].ravel()]
        if not capacity[leaving].any():
            break
        size *= 2

    used = np.flatnonzero(capacity[1::2])
    amounts = np.minimum(capacity[1::2], graph.weights)[used].tolist()
    pairs = [(labels[tail], labels[head]) for tail, head in ends.reshape(-1, 2)[used].tolist()]
    return MaxFlow(
        value=rounds[-1][1],
        flows=dict(zip(pairs, amounts, strict=True)),
        side=frozenset(labels[vertex] for vertex in np.flatnonzero(reached).tolist()),
        rounds=tuple(rounds),
    )


def _number_of(vertex: object, name: str, numbers: Vertices) -> int:
    number = numbers.find(check_label(vertex, name))
    if number < 0:
        raise InvalidInputError(f"{name} {brief(vertex)} is in no arc", name)
    return number
