"""The batch job at 1, 2 and 4 workers, on an input larger than a worker.

Writes about 1 GB to a temporary folder, and takes about twelve minutes.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from dynsparse import read
from dynsparse.cluster import sparsify_parts
from dynsparse.cluster._local import local_cluster

from .inputs import print_table
from .processes import megabytes, peak, worker_pids
from .scale import in_fresh_process, synthetic

VERTICES = 48
WORKERS = (1, 2, 4)
MEMORY_LIMIT = 700_000_000
ROW_GROUP = 250_000
CHECKED_CUTS = 64


def write_parts(folder: Path, parts: int, arcs: int) -> tuple[list[list[int]], np.ndarray]:
    """Write the input. Returns some sides, of each size, and their true cuts."""
    rng = np.random.default_rng(0)
    sides = [rng.permutation(VERTICES)[: 1 + i % (VERTICES - 1)] for i in range(CHECKED_CUTS)]
    masks, cuts = [int((1 << side).sum()) for side in sides], np.zeros(CHECKED_CUTS)
    kind, groups = pa.list_(pa.int64()), arcs // parts // ROW_GROUP
    schema = pa.schema({"tail": kind, "head": kind, "weight": pa.float64()})
    for part in range(parts):
        with parquet.ParquetWriter(folder / f"part-{part}.parquet", schema) as file:
            for group in range(groups):
                *ends, weights = synthetic(ROW_GROUP, part * groups + group, VERTICES)
                offsets = np.arange(0, 3 * ROW_GROUP + 1, 3)
                lists = [pa.ListArray.from_arrays(offsets, side.ravel()) for side in ends]
                file.write_table(pa.table([*lists, weights], schema=schema))
                tails, heads = ((1 << side).sum(1) for side in ends)
                cuts += [weights @ ((tails & m > 0) & (heads & ~m > 0)) for m in masks]
    return [side.tolist() for side in sides], cuts


def job(pattern: str, small: str, workers: int) -> dict[str, float]:
    """On a cluster that is already up, with its kernels loaded."""
    with local_cluster(workers, MEMORY_LIMIT) as cluster:
        sparsify_parts(small, cluster, seed=1)
        pids, began = worker_pids(cluster), time.perf_counter()
        sparsify_parts(pattern, cluster, seed=1)
        seconds = time.perf_counter() - began
        assert pids == worker_pids(cluster), "a worker passed its limit and was started again"
        return {"job": seconds, "worker": max(map(peak, pids)), "caller": peak()}


def command(pattern: str, output: Path, workers: int) -> dict[str, float]:
    """From the interpreter's start to its exit. 0 workers is one process with no cluster."""
    line = [sys.executable, "-m", "dynsparse", "sparsify", pattern, "-o", output, "--seed", "1"]
    flags, began = ["--workers", str(workers)] if workers else [], time.perf_counter()
    with subprocess.Popen([*line, *flags], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return {"command": time.perf_counter() - began, "peak": 1024 * usage.ru_maxrss}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arcs", type=int, default=64_000_000)
    parser.add_argument("--parts", type=int, default=16)
    parser.add_argument("--repeats", type=int, default=1, help="taken in turn; the median counts")
    given = parser.parse_args()
    with TemporaryDirectory() as scratch:
        folder, output = Path(scratch, "parts"), Path(scratch, "out.parquet")
        (folder / "warm").mkdir(parents=True)
        sides, cuts = write_parts(folder, given.parts, given.arcs)
        write_parts(folder / "warm", 8, 8 * ROW_GROUP)
        pattern, small = f"{folder}/*.parquet", f"{folder}/warm/*.parquet"
        size = sum(file.stat().st_size for file in folder.glob("*.parquet"))
        print(f"{megabytes(size)} of Parquet; a worker may have {megabytes(MEMORY_LIMIT)}")

        for workers in 0, 1:  # The live engine holds every arc, so it is given only two parts.
            run = command(f"{folder}/part-[01].parquet", output, workers)
            print(
                f"Two parts, with {'--workers 1' if workers else 'no cluster'}:"
                f" {run['command']:.0f} s, {megabytes(run['peak'])} in the largest process,"
                f" {len(read(output)):,} arcs kept",
                flush=True,
            )

        runs = {workers: [] for workers in WORKERS}
        for _ in range(given.repeats):
            for workers, found in runs.items():
                run = command(pattern, output, workers)
                kept = read(output)
                error = np.abs([kept.cut(side) for side in sides] / cuts - 1).max()
                run.update(size=len(kept), error=error)
                run.update(in_fresh_process(job, pattern, small, workers))
                found.append(run)
                print(workers, "workers:", run, file=sys.stderr, flush=True)
    middle = {w: {key: median(r[key] for r in rs) for key in rs[0]} for w, rs in runs.items()}

    def timed(run: dict[str, float], key: str) -> str:
        return f"{run[key]:.1f} s ({middle[1][key] / run[key]:.2f}×)"

    rows = {
        "The job": lambda r: timed(r, "job"),
        "Arcs a second in it": lambda r: f"{given.arcs / r['job']:,.0f}",
        "The whole command": lambda r: timed(r, "command"),
        "Caller: peak memory": lambda r: megabytes(r["caller"]),
        "Largest worker: peak memory": lambda r: megabytes(r["worker"]),
        "Sparsifier": lambda r: f"{r['size']:,.0f}",
        f"Worst of {CHECKED_CUTS} random cuts": lambda r: f"{r['error']:.4f}",
    }
    print_table(
        [f"{given.arcs:,} arcs", "1 worker", "2 workers", "4 workers"],
        ([name, *map(cell, middle.values())] for name, cell in rows.items()),
    )


if __name__ == "__main__":
    main()
