import numpy as np
import pytest

from dynsparse import Hypergraph


@pytest.fixture
def random_hypergraph():
    """Sides of up to three vertices, which may overlap; a quarter of the arcs are undirected."""

    def make(rng, vertices, arcs, orders):
        def side():
            return rng.integers(vertices, size=rng.integers(1, 4)).tolist()

        def arc():
            tail = side()
            head = tail if rng.random() < 0.25 else side()
            return tail, head, 10 ** rng.uniform(-orders / 2, orders / 2)

        return Hypergraph(arc() for _ in range(arcs))

    return make


@pytest.fixture(scope="session")
def towns():
    """Undirected groups of three, of which a tenth ignore the towns; and each vertex's town."""

    def make(count, size, arcs):
        rng = np.random.default_rng(1)
        homes = np.where(
            rng.random((arcs, 1)) < 0.1,
            rng.integers(count, size=(arcs, 3)),
            rng.integers(count, size=(arcs, 1)),
        )
        rows = (homes + count * rng.integers(size, size=(arcs, 3))).tolist()
        return Hypergraph((row, row) for row in rows), {v: v % count for v in range(count * size)}

    return make
