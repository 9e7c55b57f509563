"""Seeded hypergraphs that are hard to sparsify, as lists of `(tail, head, weight)`.

Each takes about how many arcs to make, and by default few enough vertices that levels form.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Arcs = list[tuple[list[int], list[int], float]]
Rows = NDArray[Any]


def _draw(rng: np.random.Generator, count: int, size: int, odds: Rows) -> Rows:
    """`count` rows of `size` distinct vertices, drawn in proportion to `odds`."""
    rows = []
    for done in range(0, count, 10_000):
        race = rng.exponential(size=(min(10_000, count - done), len(odds))) / odds
        rows.append(np.argsort(race, axis=1)[:, :size])
    return np.concatenate(rows)


def _arcs(tails: Rows, heads: Rows, weights: Rows) -> Arcs:
    return list(zip(tails.tolist(), heads.tolist(), weights.tolist(), strict=True))


def uniform(count: int, seed: int, vertices: int = 24) -> Arcs:
    """Three vertices to three others, all of weight 1."""
    rows = _draw(np.random.default_rng(seed), count, 6, np.ones(vertices))
    return _arcs(rows[:, :3], rows[:, 3:], np.ones(count))


def skewed(count: int, seed: int, vertices: int = 30) -> Arcs:
    """Three to two, with Zipf degrees and log-normal weights."""
    rng = np.random.default_rng(seed)
    rows = _draw(rng, count, 5, 1 / np.arange(1, vertices + 1))
    return _arcs(rows[:, :3], rows[:, 3:], rng.lognormal(0, 1.5, count))


def wide_weights(count: int, seed: int, vertices: int = 22) -> Arcs:
    """Two to two, with weights spread over twelve orders of magnitude."""
    rng = np.random.default_rng(seed)
    rows = _draw(rng, count, 4, np.ones(vertices))
    return _arcs(rows[:, :2], rows[:, 2:], 10 ** rng.uniform(-6, 6, count))


def rare_pairs(count: int, seed: int, vertices: int = 60) -> Arcs:
    """Three sources to one sink, with steep degrees. One cut isolates any pair, however rare."""
    rng = np.random.default_rng(seed)
    sinks = vertices // 3
    tails = _draw(rng, count, 3, 1 / np.arange(1, vertices - sinks + 1))
    heads = _draw(rng, count, 1, 1 / np.arange(1, sinks + 1)) + vertices - sinks
    return _arcs(tails, heads, rng.uniform(1, 2, count))


def few_sources(count: int, seed: int, sources: int = 8) -> Arcs:
    """Small sets of sources to each of many sinks. A sink's pairs share many of their arcs.

    Balancing sees each pair alone, so cuts through two or three of them are where it does worst.
    """
    rng = np.random.default_rng(seed)
    rows = _draw(rng, count, 4, np.ones(sources)).tolist()
    sinks = sources + np.searchsorted(np.cumsum(rng.integers(20, 400, count)), np.arange(count))
    sizes, order = rng.integers(1, 5, count).tolist(), rng.permutation(count).tolist()
    arcs = dict.fromkeys((tuple(sorted(rows[i][: sizes[i]])), int(sinks[i])) for i in order)
    return [(list(tail), [sink], 1.0) for tail, sink in arcs]


def many_sources(count: int, seed: int, sources: int = 20) -> Arcs:
    """Two to eight sources to one of five sinks. Each union of a sink's pairs is a cut."""
    rng = np.random.default_rng(seed)
    rows, sizes = _draw(rng, count, 8, np.ones(sources)).tolist(), rng.integers(2, 9, count)
    sinks = (sources + rng.integers(5, size=count)).tolist()
    return [(row[:size], [sink], 1.0) for row, size, sink in zip(rows, sizes, sinks, strict=True)]


def two_sided(count: int, seed: int, sources: int = 7, sinks: int = 5) -> Arcs:
    """One to four sources to one to three sinks, among so few that every cut can be tried."""
    rng = np.random.default_rng(seed)
    tails = _draw(rng, count, 4, np.ones(sources)).tolist()
    heads = (sources + _draw(rng, count, 3, np.ones(sinks))).tolist()
    sizes = rng.integers(1, (5, 4), (count, 2)).tolist()
    return [(t[:a], h[:b], 1.0) for t, h, (a, b) in zip(tails, heads, sizes, strict=True)]


def attributes(count: int, seed: int) -> Arcs:
    """Records of four attributes, each with a few skewed values, to an outcome. Many repeat."""
    rng = np.random.default_rng(seed)
    columns, first = [], 0
    for values in (2, 3, 12, 20, 25):
        odds = 1 / np.arange(1, values + 1)
        columns.append(first + rng.choice(values, count, p=odds / odds.sum()))
        first += values
    rows = np.column_stack(columns)
    return _arcs(rows[:, :4], rows[:, 4:], np.ones(count))


def overlapping(count: int, seed: int, vertices: int = 21) -> Arcs:
    """Three to three, with one vertex or two on both sides."""
    rng = np.random.default_rng(seed)
    rows = _draw(rng, count, 5, np.ones(vertices))
    heads = np.where(rng.random((count, 1)) < 0.5, rows[:, 1:4], rows[:, 2:5])
    return _arcs(rows[:, :3], heads, rng.exponential(size=count) + 0.01)


def high_rank(count: int, seed: int, vertices: int = 26) -> Arcs:
    """From one to twelve vertices on each side."""
    rng = np.random.default_rng(seed)
    rows = _draw(rng, count, 24, np.ones(vertices)).tolist()
    sizes = rng.integers(1, 13, (count, 2)).tolist()
    return [(row[:t], row[12 : 12 + h], 1.0) for row, (t, h) in zip(rows, sizes, strict=True)]


def undirected(count: int, seed: int, vertices: int = 32) -> Arcs:
    """Edges of five vertices inside two communities, and one in fifty across them."""
    rng = np.random.default_rng(seed)
    half = vertices // 2
    rows = _draw(rng, count, 5, np.ones(half)) + half * rng.integers(2, size=(count, 1))
    across = rng.random(count) < 0.02
    rows[across, 0] = (rows[across, 0] + half) % (2 * half)
    return _arcs(rows, rows, rng.uniform(0.5, 2, count))


def _towns(rng: np.random.Generator, count: int, rank: int, size: int, crossing: float) -> Rows:
    """Rows within one of two towns, but for a share of them that have one vertex in the other."""
    rows: Rows = _draw(rng, count, rank, np.ones(size)) + size * rng.integers(2, size=(count, 1))
    across = np.flatnonzero(rng.random(count) < crossing)
    strangers = across, rng.integers(rank, size=len(across))
    rows[strangers] = (rows[strangers] + size) % (2 * size)
    return rows


def communities(count: int, seed: int, vertices: int = 120, crossing: float = 0.1) -> Arcs:
    """Undirected groups of three in two towns, the lower and the upper half of the vertices."""
    rows = _towns(np.random.default_rng(seed), count, 3, vertices // 2, crossing)
    return _arcs(rows, rows, np.ones(count))


def directed_communities(count: int, seed: int, vertices: int = 80, crossing: float = 0.03) -> Arcs:
    """Two vertices to two, in two such towns."""
    rows = _towns(np.random.default_rng(seed), count, 4, vertices // 2, crossing)
    return _arcs(rows[:, :2], rows[:, 2:], np.ones(count))


def windmill(count: int, seed: int, towns: int | None = None, size: int = 30) -> Arcs:
    """Undirected groups of three in towns that share only vertex 0; by default 2 to 12 of them."""
    rng, towns = np.random.default_rng(seed), towns or (8, 3, 4, 2, 12)[seed % 5]
    rows = _draw(rng, count, 3, np.ones(size))
    rows += (rows > 0) * size * rng.integers(towns, size=(count, 1))
    return _arcs(rows, rows, np.ones(count))


def broker(count: int, seed: int, vertices: int = 120, crossing: float = 0.005) -> Arcs:
    """Two towns as in `communities`, where every group that crosses does so by vertex 0."""
    rng = np.random.default_rng(seed)
    rows = _towns(rng, count, 3, vertices // 2, 0)
    rows[(rows[:, 0] >= vertices // 2) & (rng.random(count) < 2 * crossing), 0] = 0
    return _arcs(rows, rows, np.ones(count))


def mixed_ranks(count: int, seed: int, vertices: int = 150) -> Arcs:
    """One to three vertices on each side, half of the arcs undirected, with Zipf degrees."""
    rng = np.random.default_rng(seed)
    rows = _draw(rng, count, 6, np.arange(1, vertices + 1) ** -0.7).tolist()
    sides = zip(
        rows, *rng.integers(1, 4, (2, count)).tolist(), rng.random(count) < 0.5, strict=True
    )
    weights = iter(rng.lognormal(size=count).tolist())
    return [
        (row[: t + h], row[: t + h], next(weights)) if both else (row[:t], row[-h:], next(weights))
        for row, t, h, both in sides
    ]


def baskets(count: int, seed: int, vertices: int = 400) -> Arcs:
    """Undirected groups of two to five with Zipf degrees, as tags or purchases are. Many repeat."""
    rng = np.random.default_rng(seed)
    rows = _draw(rng, count, 5, 1 / np.arange(1, vertices + 1)).tolist()
    groups = [
        row[:size] for row, size in zip(rows, rng.integers(2, 6, count).tolist(), strict=True)
    ]
    return [(group, group, 1.0) for group in groups]


def _edges(rng: np.random.Generator, count: int, both_ways: bool) -> Rows:
    """That many of the pairs of as few vertices as leave a tenth unused, in random order."""
    vertices = int((count / 0.9 * (1 if both_ways else 2)) ** 0.5) + 2
    ends = np.indices((vertices, vertices)).reshape(2, -1).T
    ends = ends[ends[:, 0] != ends[:, 1] if both_ways else ends[:, 0] < ends[:, 1]]
    return rng.permutation(ends)[:count]


def dense_graph(count: int, seed: int) -> Arcs:
    """A nearly complete undirected graph with equal weights."""
    ends = _edges(np.random.default_rng(seed), count, both_ways=False)
    return _arcs(ends, ends, np.ones(count))


def dense_digraph(count: int, seed: int) -> Arcs:
    """A nearly complete directed graph with log-normal weights."""
    rng = np.random.default_rng(seed)
    ends = _edges(rng, count, both_ways=True)
    return _arcs(ends[:, :1], ends[:, 1:], rng.lognormal(size=count))


def barbell(count: int, seed: int) -> Arcs:
    """Two dense undirected graphs with log-normal weights, and a twentieth of the edges between."""
    rng = np.random.default_rng(seed)
    ends = _edges(rng, count // 2 + 1, both_ways=False)
    half = int(ends.max()) + 1
    ends = rng.permutation(np.concatenate([ends, ends + half]))[:count]
    across = rng.random(count) < 0.05
    ends[across, 0] = (ends[across, 0] + half) % (2 * half)
    return _arcs(ends, ends, rng.lognormal(size=count))


def unsparsifiable(vertices: int, spread: int) -> Arcs:
    """The instance of Oko, Sakaue and Tanigawa, section 4: no arc can go at ε = 1 / (8 spread)."""
    return [
        ([i, (i + step) % vertices], [vertices + k], 1 / (2 * spread))
        for i in range(vertices)
        for step in range(1, spread + 1)
        for k in range(vertices)
    ]


def lower_bound(count: int, seed: int) -> Arcs:
    """That instance with a seeded spread, in random order: each pair has about λ equal arcs."""
    rng = np.random.default_rng(seed)
    spread = int(rng.choice([1, 2, 3, 5, 9, 17, 30]))
    arcs = unsparsifiable(max(2 * spread + 1, int((count / spread) ** 0.5)), spread)
    return [arcs[i] for i in rng.permutation(len(arcs))]


def bipartite(count: int, seed: int) -> Arcs:
    """The complete bipartite digraph, in which each arc is a cut of its own."""
    side = int(count**0.5)
    weights = iter(np.random.default_rng(seed).uniform(1, 2, side * side).tolist())
    return [([u], [side + v], next(weights)) for u in range(side) for v in range(side)]


def neighbourhoods(count: int, seed: int, vertices: int = 12) -> Arcs:
    """Shaped like the instance of Kapralov et al., section 7, over a random bipartite graph.

    Each left vertex has one undirected edge, which holds it and its neighbours.
    """
    chosen = np.random.default_rng(seed).random((count // 4, vertices)) < 0.5
    edges = [[vertices + i, *np.flatnonzero(row).tolist()] for i, row in enumerate(chosen)]
    return [(edge, edge, 1.0) for edge in edges]


HYPERGRAPHS: dict[str, Callable[[int, int], Arcs]] = {
    "uniform": uniform,
    "skewed": skewed,
    "wide-weights": wide_weights,
    "rare-pairs": rare_pairs,
    "few-sources": few_sources,
    "many-sources": many_sources,
    "two-sided": two_sided,
    "attributes": attributes,
    "overlapping": overlapping,
    "high-rank": high_rank,
    "undirected": undirected,
    "communities": communities,
    "directed-communities": directed_communities,
    "windmill": windmill,
    "broker": broker,
    "mixed-ranks": mixed_ranks,
    "baskets": baskets,
    "dense-graph": dense_graph,
    "dense-digraph": dense_digraph,
    "barbell": barbell,
    "lower-bound": lower_bound,
    "bipartite": bipartite,
    "neighbourhoods": neighbourhoods,
}
