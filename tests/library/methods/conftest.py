import numpy as np
import pytest


@pytest.fixture(scope="session")
def sides():
    """List the tail and the head of each arc of an array graph."""

    def listed(graph):
        parts = [part.tolist() for part in np.split(graph.members, graph.bounds[1:-1])]
        return list(zip(parts[0::2], parts[1::2], strict=True))

    return listed


@pytest.fixture(scope="session")
def heaviest_first():
    """The array graph of a hypergraph, in the order that layers are built in."""

    def ordered(hypergraph):
        graph, _ = hypergraph._dense
        return graph.select(np.argsort(-graph.weights, kind="stable"))

    return ordered
