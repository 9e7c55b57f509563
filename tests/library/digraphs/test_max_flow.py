from collections import Counter
from fractions import Fraction

import networkx as nx
import pytest

from dynsparse import Hypergraph, InvalidInputError
from dynsparse.digraphs import max_flow

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def exact_value(digraph, source, sink):
    network = nx.DiGraph()
    network.add_edges_from((*a.tail, *a.head, {"capacity": Fraction(a.weight)}) for a in digraph)
    return float(nx.maximum_flow_value(network, source, sink))


@pytest.mark.parametrize("arcs", [40, 120, 500])
@pytest.mark.parametrize("spread", [0, 1, 30])
@pytest.mark.parametrize("seed", range(4))
def test_the_flow_is_feasible_and_matches_an_exact_solver(draw, arcs, spread, seed):
    digraph = draw("digraph", 30, arcs, seed, spread)
    source, sink = digraph.vertices[0], digraph.vertices[-1]
    flow = max_flow(digraph, source, sink, seed=seed)
    assert flow.value == pytest.approx(exact_value(digraph, source, sink), rel=1e-9, abs=0)
    assert source in flow.side
    assert sink not in flow.side
    assert digraph.cut(flow.side) == pytest.approx(flow.value, rel=1e-9, abs=0)

    capacities, net = {(*arc.tail, *arc.head): arc.weight for arc in digraph}, Counter()
    net[source], net[sink] = flow.value, -flow.value
    for (tail, head), amount in flow.flows.items():
        assert 0 < amount <= capacities[tail, head]
        net[tail] -= amount
        net[head] += amount
    assert max(map(abs, net.values())) <= 1e-9 * flow.value


def test_small_samples_find_all_of_a_flow_that_is_small_beside_the_strengths():
    clique = [([u], [v]) for u in range(150) for v in range(150) if u != v]
    ends = [(["s"], [u]) for u in range(5)] + [([u], ["t"]) for u in range(100, 108)]
    digraph = Hypergraph(clique + ends)
    flow = max_flow(digraph, "s", "t", seed=1)
    assert (flow.value, flow.side) == (5, {"s"})
    assert sum(size for size, _ in flow.rounds) < len(digraph) / 10


def test_an_unreachable_sink_gets_nothing():
    flow = max_flow(Hypergraph([([1], [2]), ([3], [2]), ([1], [1])]), "1", 3)
    assert (flow.value, flow.flows, flow.side) == (0, {}, {1, 2})
    assert max_flow(Hypergraph([([1], [1]), ([2], [2])]), 1, 2).side == {1}


@pytest.mark.parametrize(
    ("arcs", "source", "sink", "message"),
    [
        ([([1], [2, 3])], 1, 2, r"\[1\] → \[2, 3\]; use min_cut"),
        ([([1], [2])], 1, "1", "the same vertex"),
        ([([1], [2])], 1, 9, "sink 9 is in no arc"),
        ([([1], [2])], [1], 2, "must be a string or an integer"),
    ],
)
def test_bad_arguments_are_refused(arcs, source, sink, message):
    with pytest.raises(InvalidInputError, match=message):
        max_flow(Hypergraph(arcs), source, sink)
