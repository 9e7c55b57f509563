"""The speed and the memory of live shards, beside the local engine.

A window is filled in batches and slid by its length. Each shard has a worker of its own.
"""

import argparse
import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import islice
from statistics import median

from dynsparse import DynamicSparsifier
from dynsparse.cluster import ShardedSparsifier
from dynsparse.cluster._local import local_cluster

from .inputs import print_table
from .processes import cpu_seconds, resident, worker_pids
from .scale import stream, synthetic

BATCH = 50_000
SINGLE_INSERTS = 51
HEADER = [
    "Shards",
    "Updates a second",
    "Sparsifier",
    "One insert",
    "CPU an update: caller + workers",
    "Bytes an arc: caller + workers",
]


def row(window: int, shards: int) -> list[object]:
    """0 shards is the local engine."""
    with ExitStack() as stack:
        new, pids = DynamicSparsifier, [os.getpid()]
        if shards:
            cluster = stack.enter_context(local_cluster(shards))
            new, pids = partial(ShardedSparsifier, cluster), pids + worker_pids(cluster)
        warm = new(window=40_000)
        for seed in range(20):
            warm.insert_arrays(*synthetic(3000, seed, 18))
        warm.insert([0], [1])
        live, updates = new(seed=1, window=window), 3 * window
        batches = [synthetic(BATCH, seed) for seed in range(2 * window // BATCH)]
        before, began = {pid: (cpu_seconds(pid), resident(pid)) for pid in pids}, time.monotonic()
        for batch in batches:
            live.insert_arrays(*batch)
        rate, size = updates / (time.monotonic() - began), live.stats().sparsifier_arcs
        cpu = [(cpu_seconds(pid) - before[pid][0]) * 1e6 / updates for pid in pids]
        memory = [(resident(pid) - before[pid][1]) / window for pid in pids]
        times = []
        for arc in islice(stream(1), SINGLE_INSERTS):
            began = time.perf_counter()
            live.insert(*arc)
            times.append(time.perf_counter() - began)
    return [
        shards or "local",
        f"{rate:,.0f}",
        f"{size:,}",
        f"{median(times) * 1e3:.2g} ms",
        f"{cpu[0]:.1f} + {sum(cpu[1:]):.1f} µs",
        f"{memory[0]:.0f} + {sum(memory[1:]):.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--window", type=int, default=1_000_000)
    parser.add_argument("--shards", type=int, nargs="+", default=[0, 2, 4])
    given = parser.parse_args()
    os.environ["DYNSPARSE_THREADS"] = "1"
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as fresh:
        print_table(HEADER, fresh.map(partial(row, given.window), given.shards))


if __name__ == "__main__":
    main()
