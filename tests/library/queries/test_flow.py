import itertools
import math

import numpy as np
import pytest

from dynsparse._queries.flow import maximum_flow


def flow_of(nodes, edges):
    tails, heads, capacities = map(np.array, zip(*edges, strict=True))
    return maximum_flow(nodes, tails, heads, capacities.astype(float), 0, 1)


@pytest.mark.parametrize("orders", [0, 6, 300])
def test_the_value_is_that_of_the_lightest_cut(orders):
    rng = np.random.default_rng(orders)
    for _ in range(40):
        tails, heads = rng.integers(7, size=(2, 25))
        capacities = rng.random(25) * 10.0 ** rng.uniform(-orders, orders, 25)
        sides = [np.array([1, 0, *rest], bool) for rest in itertools.product([0, 1], repeat=5)]
        least = min(math.fsum(capacities[side[tails] & ~side[heads]]) for side in sides)
        value, side = maximum_flow(7, tails, heads, capacities, 0, 1)
        assert value == pytest.approx(least, rel=1e-15, abs=0)
        assert math.fsum(capacities[side[tails] & ~side[heads]]) <= least * (1 + 1e-15)


def test_an_infinite_edge_is_never_cut():
    value, side = flow_of(4, [(0, 2, math.inf), (2, 3, 0.1), (3, 1, math.inf)])
    assert (value, side.tolist()) == (0.1, [True, False, True, False])


def test_an_infinite_flow_is_refused():
    with pytest.raises(OverflowError):
        flow_of(3, [(0, 2, math.inf), (2, 1, math.inf)])


def test_a_path_may_be_very_long():
    path = [0, *range(2, 200_000), 1]
    assert flow_of(200_000, [(u, v, 0.5) for u, v in itertools.pairwise(path)]).value == 0.5
