"""Answer both queries on a hypergraph and on a sparsifier of a tenth of its arcs, and compare.

    python examples/payoff.py flights.csv.gz dota2.csv.gz

Each query draws a tenth of the vertices that lie in some tail, and then a tenth of the others that
lie in some head, uniformly. They are the sources and the sinks of the cut, and the vertices fixed
at 1 and at 0 for the labels. Every answer is scored on the full hypergraph. So is a guess that
ignores the arcs, which shows how much there was to get wrong. Prints Markdown tables.
"""

import argparse
import random
import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from dynsparse import DynsparseError, Hypergraph, min_cut, propagate_labels, read, sparsify

SHRINK = 10  # The sparsifier has one arc in this many.
CHOSEN = 10  # A query names one vertex in this many, on each side.
REPEATS = 2  # A time is the least of this many runs.

Result = TypeVar("Result")
Vertices = list[str | int]


class Trial(NamedTuple):
    """One query on both hypergraphs. The last three are energies or cuts in the full one."""

    full_seconds: float
    small_seconds: float
    claimed: float  # What the sparsifier says that its answer costs.
    optimum: float
    achieved: float
    guessed: float


def timed(function: Callable[[], Result]) -> tuple[Result, float]:
    """A result and its CPU time, less that of loading the kernels, which only a first run pays."""
    seconds = []
    for _ in range(REPEATS):
        start = time.process_time()
        result = function()
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def choices(full: Hypergraph, count: int, seed: int) -> Iterator[tuple[Vertices, Vertices]]:
    """The sources and the sinks of each query."""
    rng = random.Random(seed)
    tails = sorted({vertex for arc in full for vertex in arc.tail}, key=str)
    heads = sorted({vertex for arc in full for vertex in arc.head}, key=str)
    for _ in range(count):
        sources = rng.sample(tails, max(1, len(tails) // CHOSEN))
        taken = set(sources)
        others = [vertex for vertex in heads if vertex not in taken]
        if not others:
            raise SystemExit("too few vertices lie in a head to choose sinks")
        yield sources, rng.sample(others, max(1, len(others) // CHOSEN))


def cut_trial(full: Hypergraph, small: Hypergraph, sources: Vertices, sinks: Vertices) -> Trial:
    """The guess is the better of the sources alone and all but the sinks."""
    exact, full_seconds = timed(partial(min_cut, full, sources, sinks))
    quick, small_seconds = timed(partial(min_cut, small, sources, sinks))
    guessed = min(full.cut(sources), full.cut(set(full.vertices) - set(sinks)))
    achieved = full.cut(quick.side)
    return Trial(full_seconds, small_seconds, quick.value, exact.value, achieved, guessed)


def label_trial(full: Hypergraph, small: Hypergraph, ones: Vertices, zeros: Vertices) -> Trial:
    """The guess is ½ for every free vertex, which is also given to any that the sparsifier lost."""
    fixed = dict.fromkeys(ones, 1.0) | dict.fromkeys(zeros, 0.0)
    exact, full_seconds = timed(partial(propagate_labels, full, fixed))
    quick, small_seconds = timed(partial(propagate_labels, small, fixed))
    if not (exact.converged and quick.converged):
        raise SystemExit("label propagation did not converge")
    guess = dict.fromkeys(full.vertices, 0.5) | fixed
    achieved, guessed = full.energy(guess | quick.values), full.energy(guess)
    return Trial(full_seconds, small_seconds, quick.energy, exact.energy, achieved, guessed)


def summary(trials: list[Trial]) -> list[str]:
    """Median times; then the median and, in brackets, the worst of each comparison."""

    def off(values: list[float]) -> str:
        shares = [
            abs(value / trial.optimum - 1) if trial.optimum else float("inf") if value else 0.0
            for value, trial in zip(values, trials, strict=True)
        ]
        return f"{statistics.median(shares):.2%} ({max(shares):.2%})"

    gains = [trial.full_seconds / max(trial.small_seconds, 1e-9) for trial in trials]
    return [
        f"{1000 * statistics.median(trial.full_seconds for trial in trials):,.1f} ms",
        f"{1000 * statistics.median(trial.small_seconds for trial in trials):,.1f} ms",
        f"{statistics.median(gains):.1f}× ({min(gains):.1f}×)",
        off([trial.achieved for trial in trials]),
        off([trial.guessed for trial in trials]),
        off([trial.claimed for trial in trials]),
    ]


def print_table(header: str, rows: list[list[str]]) -> None:
    """Print a Markdown table."""
    print(f"| {header} |\n{'|---' * (header.count('|') + 1)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |")


def main() -> None:
    """Run the comparison on each file named on the command line."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path, help="hypergraphs in any format")
    parser.add_argument("--queries", type=int, default=8, help="of each kind (default: 8)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--undirected", action="store_true", help="make each arc an edge on all of its vertices"
    )
    arguments = parser.parse_args()
    if arguments.queries < 1:
        parser.error("--queries must be at least 1")

    sizes, results = [], []
    for path in arguments.files:
        name, full = path.name.split(".")[0], read(path)
        if len(full) < SHRINK:
            raise SystemExit(f"{path} has fewer than {SHRINK} distinct arcs")
        if arguments.undirected:
            name += ", undirected"
            full = Hypergraph((tail + head, tail + head, weight) for tail, head, weight in full)
        shrink = partial(sparsify, full, max_arcs=len(full) // SHRINK, seed=arguments.seed)
        small, seconds = timed(shrink)
        sizes.append([name, f"{len(full):,}", f"{len(small):,}", f"{1000 * seconds:,.0f} ms"])
        queries = list(choices(full, arguments.queries, arguments.seed))
        for query, trial in (("min cut", cut_trial), ("labels", label_trial)):
            results.append([name, query, *summary([trial(full, small, *ends) for ends in queries])])

    print_table("Data | Distinct arcs | Sparsifier's arcs | Time to make it", sizes)
    print()
    print_table(
        "Data | Query | Full | Sparsifier | Faster by | Its answer's excess | A guess's excess"
        " | Its value's error",
        results,
    )


if __name__ == "__main__":
    try:
        main()
    except (DynsparseError, OSError) as error:
        raise SystemExit(str(error)) from None
