import numpy as np
import pytest

from dynsparse import Hypergraph


@pytest.fixture(scope="session")
def draw():
    """Make a seeded hypergraph of a kind, with log-normal weights. Equal draws merge."""

    def make(kind, vertices, arcs, seed=0, spread=1.0, rank=4):
        rng = np.random.default_rng(seed)
        rows = np.argsort(rng.random((arcs, vertices)))[:, :rank]
        tails, heads = {
            "directed": (rows[:, : rank // 2], rows[:, rank // 2 :]),
            "undirected": (rows, rows),
            "digraph": (rows[:, :1], rows[:, 1:2]),
        }[kind]
        return Hypergraph.from_arrays(tails, heads, rng.lognormal(0, spread, arcs))

    return make
