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
