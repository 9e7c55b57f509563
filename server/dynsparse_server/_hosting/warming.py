"""Loads or compiles the kernels at the start, so that no request has to."""

import random

import dynsparse


def warm_kernels() -> None:
    """Put a small hypergraph through everything that a route can ask for."""
    rng, vertices = random.Random(0), range(24)
    arcs = [
        (rng.sample(vertices, 3), rng.sample(vertices, 3), rng.uniform(1, 9)) for _ in range(3000)
    ]
    live = dynsparse.DynamicSparsifier(coreset_size=2, seed=0, window=2000)
    for start in range(0, len(arcs), 100):
        ids = live.insert_many(arcs[start : start + 100])
        live.delete_many(ids[:10])
    live.delete(live.insert_many([([0], [1], 1.0, "named")])[0])
    full, small = live.hypergraph(), live.sparsifier()
    live.delete_many([id for id in range(len(arcs)) if id in live])
    live.compact()
    small._aligned(full)
    small.cut([0])
    dynsparse.sparsify(small, max_arcs=len(small) // 2, seed=0)
    dynsparse.audit(full, small, seconds=0.01, seed=0)
    tiny = dynsparse.Hypergraph([([0], [1])])
    dynsparse.audit(tiny, tiny, seconds=0.01, seed=0)
