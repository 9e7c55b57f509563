"""Does ε hold over all stages of the batch job's tree? Exits with 1 if any audit exceeds its ε.

Each input is cut into parts in three orders, and joined in two shapes, in this process. A cell is
the worst audit over those and the seeds, then the largest size against one engine's.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial, reduce
from itertools import pairwise
from pathlib import Path

import numpy as np

from dynsparse import DynamicSparsifier, Hypergraph
from dynsparse._engine.tuning import sampling_for
from dynsparse.cluster._sample import Sample, join
from dynsparse.cluster._tree import joined_in_a_tree
from dynsparse.generators import HYPERGRAPHS

from .accuracy import error_of
from .calibrate import ARCS_PER_CORE_ARC, grid_of_runs
from .inputs import TABLES, print_table, table

PARTS = 32
ORDERS = {
    "as given": None,
    "by vertices": lambda arc: (sorted(arc[1]), sorted(arc[0])),
    "by weight": lambda arc: arc[2],
}


def worst(data: Path, rounds: int, name: str, epsilon: float, seed: int) -> tuple[float, float]:
    sampling, rng = sampling_for(epsilon, None, True), np.random.default_rng(seed)
    count = 2 * ARCS_PER_CORE_ARC * sampling.coreset_size
    arcs = table(data, name) if name in TABLES else HYPERGRAPHS[name](count, seed)
    full, live = Hypergraph(arcs), DynamicSparsifier(epsilon, seed=seed)
    live.insert_arrays(*full.arrays())

    def joined(*samples: Sample) -> Sample:
        return join(samples, sampling, rng)

    results = []
    for key in ORDERS.values():
        ordered, leaves = sorted(arcs, key=key) if key else arcs, []
        for start, end in pairwise(np.linspace(0, len(arcs), PARTS + 1, dtype=int)):
            graph, labels = Hypergraph(ordered[start:end])._dense
            leaves.append(joined(Sample.exact(graph, list(labels))))
        # A long file is a chain of joins, and so deeper than any tree.
        results += joined_in_a_tree(leaves, joined), reduce(joined, leaves)
    smalls = [sample.hypergraph() for sample in results]
    error = max(error_of(full, small, seed, rounds) for small in smalls)
    return error, max(map(len, smalls)) / len(live.sparsifier())


def main() -> int:
    given, broken = grid_of_runs(__doc__, seeds=5), []

    def cell(pool: ProcessPoolExecutor, name: str, epsilon: float) -> str:
        run = partial(worst, given.data, given.rounds, name, epsilon)
        error, size = map(max, zip(*pool.map(run, range(given.seeds)), strict=True))
        broken.append(error > epsilon)
        return f"{error:.3f}, {size:.2f}×"

    with ProcessPoolExecutor(given.jobs) as pool:
        print_table(
            ["Input", *(f"ε = {epsilon}" for epsilon in given.epsilon)],
            ([name, *(cell(pool, name, e) for e in given.epsilon)] for name in given.inputs),
        )
    return any(broken)


if __name__ == "__main__":
    raise SystemExit(main())
