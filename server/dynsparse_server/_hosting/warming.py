"""Loads or compiles the kernels at the start, so that no request has to."""

import random

import dynsparse
from dynsparse._internal.checks import Settings
from dynsparse._internal.engine import changed_arcs

from .durable import Engines


def warm_kernels(engines: Engines) -> None:
    """Put a small hypergraph through everything that a route can ask for."""
    rng, vertices = random.Random(0), range(12)
    arcs = [
        (rng.sample(vertices, 3), rng.sample(vertices, 3), rng.uniform(1, 9)) for _ in range(4000)
    ]
    live = engines.new(Settings(None, coreset_size=3, sampling="balanced", seed=0, window=3000))
    try:
        ids = live.insert_many(arcs[:3000])
        # Deletions that all hit one vertex bring on promotions and repairs before any rebuild.
        doomed = [id for id, (tail, _, _) in zip(ids, arcs, strict=False) if 0 in tail]
        for start in range(0, len(doomed), 10):
            live.delete_many(doomed[start : start + 10])
        for start in range(3000, len(arcs), 100):
            live.insert_many(arcs[start : start + 100])
        full, small = live.hypergraph(), live.sparsifier()
        live.delete_many([id for id in range(len(arcs)) if id in live])
        live.compact()
    finally:
        engines.discard(live)
    changed_arcs(small, full, len(full))
    small.cut([0])
    dynsparse.sparsify(small, max_arcs=len(small) // 2, seed=0)
    for length in (3, 24):  # An audit tries every cut of a few vertices, and searches among more.
        path, doubled = (
            dynsparse.Hypergraph([([v], [v + 1], weight) for v in range(length)])
            for weight in (1, 2)
        )
        dynsparse.audit(path, doubled, seed=0)
