"""Each piece of work beside its baseline, on the same arcs in the same run."""

import gc
import time
from collections.abc import Callable

import numpy as np
import xgi

from dynsparse import DynamicSparsifier

from .inputs import columns
from .reference import PaperSparsifier

EPSILON = 0.25
WINDOW = 50_000
REPEATS = 3
# The paper's structure is timed on this many steps only, which spares it its largest rebuilds.
PAPER_STEPS, PAPER_CORESET = 4_000, 5


def seconds(work: Callable, prepare: Callable = lambda: None, repeats: int = REPEATS) -> float:
    """The best time of `work(prepare())`. The inputs are hidden from the garbage collector."""
    best = np.inf
    for _ in range(repeats):
        prepared = prepare()
        gc.collect()
        gc.freeze()
        start = time.perf_counter()
        result = work(prepared)
        best = min(best, time.perf_counter() - start)
        gc.unfreeze()
        del result, prepared
    return best


def engine() -> DynamicSparsifier:
    return DynamicSparsifier(EPSILON, seed=1)


def _for_xgi(arcs) -> list:
    return [((tail, head), {"weight": weight}) for tail, head, weight in arcs]


def bulk(arcs) -> list[tuple[float, float]]:
    """Seconds an arc, ours and XGI's: from lists, and from arrays."""
    edges, arrays = _for_xgi(arcs), columns(arcs)
    theirs = seconds(lambda stored: stored.add_edges_from(edges), xgi.DiHypergraph) / len(arcs)
    lists = seconds(lambda live: live.insert_many(arcs), engine) / len(arcs)
    from_arrays = seconds(lambda live: live.insert_arrays(*arrays), engine) / len(arcs)
    return [(lists, theirs), (from_arrays, theirs)]


def one_at_a_time(arcs) -> tuple[float, float]:
    def ours(live):
        for tail, head, weight in arcs:
            live.insert(tail, head, weight)

    def theirs(stored):
        for tail, head, weight in arcs:
            stored.add_edge((tail, head), weight=weight)

    return seconds(ours, engine) / len(arcs), seconds(theirs, xgi.DiHypergraph) / len(arcs)


def sliding_window(arcs) -> list[tuple[float, float]]:
    """Seconds a step once the window is full: against XGI, and against the paper's structure."""
    first, rest = arcs[:WINDOW], arcs[WINDOW:]

    def filled(structure):
        structure.insert_many(first)
        return structure

    def filled_xgi():
        stored = xgi.DiHypergraph()
        stored.add_edges_from(_for_xgi(first))
        return stored

    def slide(structure, steps=rest):
        for oldest, (tail, head, weight) in enumerate(steps, 1):
            structure.insert(tail, head, weight)
            structure.delete(oldest)

    def slide_xgi(stored):
        for oldest, (tail, head, weight) in enumerate(rest):
            stored.add_edge((tail, head), weight=weight)
            stored.remove_edge(oldest)

    ours = seconds(slide, lambda: filled(engine())) / len(rest)
    paper = seconds(
        lambda structure: slide(structure, rest[:PAPER_STEPS]),
        lambda: filled(PaperSparsifier(PAPER_CORESET, 1)),
        repeats=1,
    )
    return [(ours, seconds(slide_xgi, filled_xgi) / len(rest)), (ours, paper / PAPER_STEPS)]


def cut(arcs) -> tuple[float, float, float]:
    """Seconds a cut on the sparsifier and in NumPy over all rows, and the ratio of their sizes."""
    (tail_at, tails), (head_at, heads), weights, labels = arrays = columns(arcs)
    live = engine()
    live.insert_arrays(*arrays)
    small = live.sparsifier()
    masks = np.random.default_rng(1).random((20, len(labels))) < 0.5
    sides = [[labels[vertex] for vertex in np.flatnonzero(mask)] for mask in masks]

    def with_numpy(inside):
        crossing = np.logical_or.reduceat(inside[tails], tail_at[:-1])
        crossing &= np.logical_or.reduceat(~inside[heads], head_at[:-1])
        return weights[crossing].sum()

    assert abs(small.cut(sides[0]) / with_numpy(masks[0]) - 1) < EPSILON
    ours = seconds(lambda _: [small.cut(side) for side in sides])
    theirs = seconds(lambda _: [with_numpy(mask) for mask in masks])
    return ours / len(masks), theirs / len(masks), len(arcs) / len(small)
