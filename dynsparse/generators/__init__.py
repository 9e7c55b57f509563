"""Seeded hypergraphs that are hard to sparsify, and patterns of updates over them.

>>> arcs = uniform(100, seed=1)
>>> log = list(sliding_window(arcs, seed=1, window=60))
>>> len(arcs), len(log)
(100, 140)
"""

from ._hypergraphs import (
    HYPERGRAPHS,
    attributes,
    bipartite,
    few_sources,
    high_rank,
    lower_bound,
    neighbourhoods,
    overlapping,
    rare_pairs,
    skewed,
    undirected,
    uniform,
    unsparsifiable,
    wide_weights,
)
from ._patterns import (
    PATTERNS,
    every_second,
    few_vertices,
    grow_then_drain,
    growth,
    heaviest_first,
    random_churn,
    sliding_window,
)

__all__ = [
    "HYPERGRAPHS",
    "PATTERNS",
    "attributes",
    "bipartite",
    "every_second",
    "few_sources",
    "few_vertices",
    "grow_then_drain",
    "growth",
    "heaviest_first",
    "high_rank",
    "lower_bound",
    "neighbourhoods",
    "overlapping",
    "random_churn",
    "rare_pairs",
    "skewed",
    "sliding_window",
    "undirected",
    "uniform",
    "unsparsifiable",
    "wide_weights",
]
