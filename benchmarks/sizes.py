"""The size and the error at ε = 0.25 on the real tables: live, in a stream, and in one shot."""

import copy
import time
from statistics import median

import numpy as np
import xgi

from dynsparse import DynamicSparsifier, Hypergraph, audit, sparsify
from dynsparse._estimate import estimate

from .inputs import TABLES, parser_for, print_table, table

EPSILON = 0.25
SEEDS = range(5)
AUDIT_SECONDS = 3
BATCH = 500
LOOKS = 25


def share_and_error(full: Hypergraph, smalls: list[Hypergraph]) -> list[str]:
    """The median size, and the worst error."""
    errors = (audit(full, s, seconds=AUDIT_SECONDS, seed=i).error for i, s in enumerate(smalls))
    return [f"{median(map(len, smalls)) / len(full):.1%}", f"{max(errors):.2f}"]


def overhead(arcs, window: int | None) -> float:
    """The most by which a stream's size exceeds that after `compact()`, at some moments."""
    live, worst = DynamicSparsifier(EPSILON, seed=1, window=window), 0.0
    starts = range(0, len(arcs), BATCH)
    looks = {*np.geomspace(1, len(starts), LOOKS // 2).astype(int).tolist()}
    looks |= {*np.linspace(1, len(starts), LOOKS).astype(int).tolist()}
    for number, start in enumerate(starts, 1):
        live.insert_many(arcs[start : start + BATCH])
        if number in looks:
            compacted = copy.deepcopy(live)
            compacted.compact()
            worst = max(worst, live.stats().sparsifier_arcs / compacted.stats().sparsifier_arcs)
    return worst


def live_row(name: str, arcs) -> list[str]:
    smalls = []
    for seed in SEEDS:
        live = DynamicSparsifier(EPSILON, seed=seed)
        live.insert_many(arcs)
        live.compact()
        smalls.append(live.sparsifier())
    full = live.hypergraph()
    streams = (f"{overhead(arcs, window):.2f}×" for window in (None, len(arcs) // 3))
    return [name, f"{len(arcs):,}", f"{len(full):,}", *share_and_error(full, smalls), *streams]


def one_shot_row(name: str, arcs) -> list[str]:
    full, smalls, times = Hypergraph(arcs), [], []
    for seed in SEEDS:
        start = time.perf_counter()
        smalls.append(sparsify(full, epsilon=EPSILON, seed=seed))
        times.append(time.perf_counter() - start)
    edges, start = [((t, h), {"weight": w}) for t, h, w in arcs], time.perf_counter()
    xgi.DiHypergraph().add_edges_from(edges)
    storing = time.perf_counter() - start
    predicted = estimate(full, len(arcs), EPSILON).one_shot_arcs / median(map(len, smalls))
    seconds = f"{median(times):.1f} : {storing:.1f} s"
    return [name, *share_and_error(full, smalls), seconds, f"{predicted:.2f}×"]


def main() -> None:
    data = parser_for(__doc__).parse_args().data
    print_table(
        ["Live engine", "Rows", "Distinct arcs", "Kept", "Error", "Stream", "Window"],
        (live_row(name, table(data, name)) for name in TABLES),
    )
    print_table(
        ["One-shot pass", "Kept", "Error", "Time : XGI's to store", "`info` predicts"],
        (one_shot_row(name, table(data, name)) for name in TABLES),
    )


if __name__ == "__main__":
    main()
