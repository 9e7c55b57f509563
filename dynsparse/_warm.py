"""Compiling the kernels ahead of their first use, by putting small hypergraphs through them."""

import io
from contextlib import suppress

from . import generators
from ._audit import audit
from ._core.hypergraph import Hypergraph
from ._errors import MissingDependencyError
from ._estimate import estimate
from ._live.sparsifier import DynamicSparsifier
from ._methods import METHODS
from ._methods.dispatch import sparsify


def warm_engine() -> None:
    """Batches and single updates, under both rules, with the rare paths of each."""
    arcs = generators.uniform(1500, 0, 12)
    for live in DynamicSparsifier(seed=0, window=1400), DynamicSparsifier(coreset_size=1, seed=0):
        heavy = live.insert([0], [1], 1e30)
        ids = live.insert_many(arcs[:1000])
        live.delete(heavy)  # Its pair is summed afresh.
        live.delete_many(ids[:100])
        live.insert_many(arcs[1000:])
        live.insert_arrays(*live.sparsifier().arrays())
        live.hypergraph().cut([0])
        live.delete_many([id for id in range(3000) if id in live])
    DynamicSparsifier().insert_many(generators.baskets(1500, 0))  # So many vertices are probed.


def warm_one_shot() -> None:
    """The default method, the audit and the estimate."""
    for make in generators.two_sided, generators.uniform:  # Links, and every cut; then neither.
        full = Hypergraph(make(300, 0))
        audit(full, sparsify(full, max_arcs=100, seed=0), seed=0)
    estimate(full, len(full), 0.25)


def warm_the_rest() -> None:
    """The other methods, the queries and the files."""
    from . import classify, digraphs, min_cut, partition, read, write

    edges, digraph = (
        Hypergraph(make(300, 0)) for make in (generators.dense_graph, generators.dense_digraph)
    )
    for method in METHODS[1:]:
        sparsify(digraph if method == "strength" else edges, max_arcs=100, method=method, seed=0)
    digraphs.max_flow(digraph, 0, 1, seed=0)
    digraphs.CutSketch(digraph, balance=1, seed=0).cut([0])
    min_cut(edges, [0], [1])
    classify(edges, {0: "a", 1: "b"})
    with suppress(MissingDependencyError):
        partition(edges, 2, seed=0)
    write(edges, file := io.BytesIO(), format="parquet")
    read(io.BytesIO(file.getvalue()))


def warm() -> None:
    """Compile, or load from the cache, all of the above."""
    warm_engine()
    warm_one_shot()
    warm_the_rest()
