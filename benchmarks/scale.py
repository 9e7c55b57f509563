"""How time and memory grow. Memory is the resident set of a fresh process."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from array import array
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path
from unittest import mock

import numpy as np

from dynsparse import DynamicSparsifier, Hypergraph
from dynsparse._engine.state import UNTIL_REVIEW

from .accuracy import error_of
from .processes import resident
from .races import EPSILON, engine, seconds

VERTICES = 100
CHUNK = 10_000


def synthetic(count: int, seed: int, vertices: int = VERTICES) -> tuple:
    """Columns of arcs from three vertices to three others, with log-normal weights."""
    rng = np.random.default_rng(seed)
    steps = rng.integers(1, vertices // 6 + 1, (count, 6))
    steps[:, 0] = rng.integers(vertices, size=count)
    rows = rng.permuted(np.cumsum(steps, axis=1) % vertices, axis=1)
    return rows[:, :3].copy(), rows[:, 3:].copy(), rng.lognormal(size=count)


def stream(seed: int, vertices: int = VERTICES) -> Iterator[tuple]:
    """Such arcs as lists, without end."""
    while True:
        seed += 1
        yield from zip(*(c.tolist() for c in synthetic(CHUNK, seed, vertices)), strict=True)


def in_fresh_process(measure: Callable, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def warm_up() -> None:
    """Load every kernel, so that neither its time nor its memory is counted."""
    live = DynamicSparsifier(EPSILON, seed=1, window=9_000)
    live.insert_arrays(*synthetic(9_000, 0, 12))
    for arc in islice(stream(0, 12), 9_000):
        live.insert(*arc)
    live.insert_many(islice(stream(0), 10))
    live.sparsifier().arrays()


class Watched(DynamicSparsifier):
    """Counts the arcs of the sparsifier that rebuilds change, and the time that counting takes."""

    changes = full_rebuilds = 0
    overhead = 0.0

    def _settle(self, request: int) -> None:
        if self._counter.state.counts.item(UNTIL_REVIEW) > 0:
            return super()._settle(request)
        start = time.perf_counter()
        buckets, before = list(self._counter.buckets), self._snapshot()
        paused = time.perf_counter()
        super()._settle(request)
        resumed = time.perf_counter()
        if self._counter.buckets != buckets:
            union, weights, _ = before._aligned(self._snapshot())
            self.changes += int(np.count_nonzero(union.weights != weights))
            self.full_rebuilds += self._counter.buckets[0] is not buckets[0]
        self.overhead += paused - start + time.perf_counter() - resumed

    def _snapshot(self) -> Hypergraph:
        return Hypergraph._of(self._counter.sparsifier(), self._ledger.vertices)


def update_times(size: int) -> dict[str, float]:
    """Slide a full window, one update at a time, through whole cycles of rebuilding."""
    live, times, clock = Watched(EPSILON, seed=1), array("d"), time.perf_counter
    live.insert_arrays(*synthetic(size, 0))
    cycles, arcs, oldest = max(1_000_000 // size, 1), stream(0), 0
    while live.full_rebuilds < cycles:
        arc, oldest, live.overhead = next(arcs), oldest + 1, 0.0
        start = clock()
        live.insert(*arc)
        times.append(clock() - start - live.overhead)
        live.overhead, start = 0.0, clock()
        live.delete(oldest)
        times.append(clock() - start - live.overhead)
    rebuilt, moved = live.changes / len(times), []
    for deleted in range(oldest + 1, oldest + 301):
        before = live._counter.state.place.copy()
        live.delete(deleted)
        after = live._counter.state.place[: len(before)]
        moved.append(np.count_nonzero((before != after) & ((before & after & 1) == 0)))
    return {
        "kept": live.stats().sparsifier_arcs / size,
        "mean": np.mean(times),
        "median": np.median(times),
        "rare": np.quantile(times, 0.999),
        "longest": max(times),
        "by deletes": np.mean(moved),
        "by rebuilds": rebuilt,
    }


def refresh(size: int) -> tuple[float, float]:
    """Seconds for 100 updates and the sparsifier's arrays, and for building those from arrays.

    The first is the mean over a whole cycle: all of its updates and rebuilds count.
    """
    arrays = synthetic(size, 0)

    def from_scratch(live):
        live.insert_arrays(*arrays)
        return live.sparsifier().arrays()

    scratch, live = seconds(from_scratch, engine), engine()
    from_scratch(live)
    first, arcs, oldest, updating, reading = live._counter.buckets[0], stream(0), 0, [], []
    while live._counter.buckets[0] is first:
        batch, start = list(islice(arcs, 50)), time.perf_counter()
        for arc in batch:
            oldest += 1
            live.insert(*arc)
            live.delete(oldest)
        updating.append(time.perf_counter() - start)
        if len(updating) % 10 == 0:
            start = time.perf_counter()
            live.sparsifier().arrays()
            reading.append(time.perf_counter() - start)
    return np.mean(updating) + np.mean(reading), scratch


def bytes_per_arc(size: int, vertices: int) -> tuple[float, float]:
    """After loading in batches, and the most seen while half of the arcs are then replaced."""
    warm_up()
    arcs, start, live = stream(0, vertices), resident(), engine()
    for _ in range(size // CHUNK):
        live.insert_many(islice(arcs, CHUNK))
    loaded = most = resident()
    for oldest in range(1, size // 2, CHUNK):
        live.insert_many(islice(arcs, CHUNK))
        live.delete_many(range(oldest, oldest + CHUNK))
        most = max(most, resident())
    return (loaded - start) / size, (most - start) / size


def window_memory(updates: int, window: int, recurring: bool) -> list[float]:
    """The most bytes in use during each fifth of a long stream."""
    warm_up()
    arcs, start, live = stream(0), resident(), DynamicSparsifier(EPSILON, seed=1, window=window)
    peaks = [0] * 5
    for done in range(0, updates // 2, CHUNK):
        batch = islice(arcs, CHUNK)
        if not recurring:
            batch = [([f"u{i}"], [f"v{i}", f"w{i}"]) for i in range(done, done + CHUNK)]
        live.insert_many(batch)
        fifth = done * 10 // updates
        peaks[fifth] = max(peaks[fifth], resident() - start)
    return peaks


def cost_of_input(kind: str, size: int) -> tuple[float, float]:
    """Seconds and bytes to insert, build, read and cut `size` vertices, in many arcs or in one."""
    warm_up()
    if kind == "one arc":
        arcs = [(list(range(size // 2)), list(range(size // 2, size)))]
    else:
        arcs = [([i, (i * 7 + 1) % size], [(i + 1) % size]) for i in range(size)]
    start, began, live = resident(), time.perf_counter(), engine()
    live.insert_many(arcs)
    live.compact()
    live.sparsifier().cut([0])
    return time.perf_counter() - began, resident() - start


def thread_gains(size: int) -> dict[str, float]:
    """The time on one thread over that on two. Also checks that the results are the same."""
    live = engine()
    live.insert_arrays(*synthetic(size // 10, 0, 40))
    full, small, arrays = live.hypergraph(), live.sparsifier(), synthetic(size, 0)

    def build():
        built = engine()
        built.insert_arrays(*arrays)
        return built.sparsifier()

    gains = {}
    for name, work in {"build": build, "audit": lambda: error_of(full, small, 1, 3)}.items():
        times, results = [], []
        for threads in "12":
            with mock.patch.dict(os.environ, DYNSPARSE_THREADS=threads):
                times.append(seconds(lambda _, w=work, r=results: r.append(w()), repeats=2))
        assert results[0] == results[-1], f"{name} depends on the number of threads"
        gains[name] = times[0] / times[1]
    return gains


def start_up() -> dict[str, float]:
    """Seconds for a bare interpreter, for `--help`, and for a small job with cached kernels."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.csv"), Path(folder, "out.csv")
        source.write_text("tail,head\n" + "".join(f"{i % 9}|{i % 50},x\n" for i in range(500)))
        commands = {
            "python": ["-c", ""],
            "help": ["-m", "dynsparse", "--help"],
            "job": ["-m", "dynsparse", "sparsify", source, "-o", target],
        }
        return {
            name: seconds(
                lambda _, c=command: subprocess.run(
                    [sys.executable, *c], check=True, capture_output=True
                )
            )
            for name, command in commands.items()
        }
