"""Does ε hold at every moment? Audits the live engine on every input, pattern, ε and seed.

Each run applies its log in 48 steps. The audits fall on the moments most likely to be worst: the
two at which the oldest bucket is most worn, and one more at random. Exits with 1 if any audit
exceeds its ε.
"""

import argparse
import random
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from dynsparse import DynamicSparsifier
from dynsparse._audit.search import Search
from dynsparse._engine.state import WORN
from dynsparse._engine.tuning import sampling_for
from dynsparse.generators import HYPERGRAPHS, PATTERNS

from .inputs import TABLES, columns, parser_for, print_table, table

STEPS = 48
ARCS_PER_CORE_ARC = 1000  # A generated input has this many arcs times λ, so that levels form.


Step = Callable[[DynamicSparsifier], None]


def one_at_a_time(updates: list[dict]) -> Step:
    def step(live: DynamicSparsifier) -> None:
        for u in updates:
            if u["op"] == "insert":
                live.insert(u["tail"], u["head"], u["weight"], u["id"])
            else:
                live.delete(u["id"])

    return step


def in_bulk(updates: list[dict], arrays: tuple) -> Step:
    """Every pattern inserts its arcs in order, so a step's inserts are a slice of the columns."""
    (tail_at, tails), (head_at, heads), weights, labels = arrays
    inserted = [u["id"] for u in updates if u["op"] == "insert"] or [0, -1]
    first, end = inserted[0], inserted[-1] + 1
    sides = (tail_at[first : end + 1], tails), (head_at[first : end + 1], heads)
    deleted = [u["id"] + 1 for u in updates if u["op"] == "delete"]

    def step(live: DynamicSparsifier) -> None:
        live.insert_arrays(*sides, weights[first:end], labels)
        live.delete_many(deleted)

    return step


def worst_errors(data: Path, rounds: int, name: str, epsilons: list[float], seed: int) -> dict:
    """The worst audit for each ε and pattern. Every fourth seed sends generated updates singly."""
    errors = {}
    for together in [epsilons] if name in TABLES else [[epsilon] for epsilon in epsilons]:
        size = ARCS_PER_CORE_ARC * sampling_for(together[0], None, True).coreset_size
        arcs = table(data, name) if name in TABLES else HYPERGRAPHS[name](size, seed)
        singly = seed % 4 == 1 and name not in TABLES
        make_step = one_at_a_time if singly else partial(in_bulk, arrays=columns(arcs))
        for pattern, make_log in PATTERNS.items():
            log = list(make_log(arcs, seed))
            length = -(-len(log) // STEPS)
            steps = [make_step(log[at : at + length]) for at in range(0, len(log), length)]
            for epsilon in together:
                errors[epsilon, pattern] = worst_error(steps, epsilon, seed, rounds)
    return errors


def worst_error(steps: list[Step], epsilon: float, seed: int, rounds: int) -> float:
    live, moments = DynamicSparsifier(epsilon, seed=seed), []
    chosen = random.Random(seed).randrange(len(steps))
    for number, step in enumerate(steps):
        step(live)
        stats, counter = live.stats(), live._counter
        if stats.sparsifier_arcs < stats.distinct_arcs:
            wear = counter.state.tally[0, WORN] / counter.buckets[0].size
            rank = (np.inf if number == chosen else wear, number)
            if len(moments) < 3 or rank > moments[0][0]:
                moments = sorted([*moments, (rank, live.hypergraph(), live.sparsifier())])[-3:]
    worst, rng = 0.0, np.random.default_rng(seed)
    for _, full, small in moments:
        graph, weights, labels = full._aligned(small)
        worst = max(worst, Search(graph, weights, len(labels), rng).run(rounds)[0])
    return worst


def grid_of_runs(description: str | None, seeds: int) -> argparse.Namespace:
    """The flags that say which inputs, ε and seeds to try."""
    parser = parser_for(description)
    parser.add_argument("--seeds", type=int, default=seeds)
    parser.add_argument("--rounds", type=int, default=2, help="the length of each audit")
    parser.add_argument("--epsilon", type=float, nargs="+", default=[0.5, 0.25, 0.1])
    parser.add_argument("--inputs", nargs="+", default=[*HYPERGRAPHS, *TABLES])
    parser.add_argument("--jobs", type=int, default=1)
    return parser.parse_args()


def main() -> int:
    arguments = grid_of_runs(__doc__, seeds=20)
    epsilons, broken = arguments.epsilon, []

    def row(pool: ProcessPoolExecutor, name: str) -> list[str]:
        run = partial(worst_errors, arguments.data, arguments.rounds, name, epsilons)
        runs, cells = list(pool.map(run, range(arguments.seeds))), [name]
        for epsilon in epsilons:
            error, pattern = max((errors[epsilon, p], p) for errors in runs for p in PATTERNS)
            if error > epsilon:
                broken.append((name, epsilon))
            cells.append(f"{error:.3f} ({pattern})" if error else "0")
        return cells

    with ProcessPoolExecutor(arguments.jobs) as pool:
        header = ["Input", *(f"ε = {epsilon}" for epsilon in epsilons)]
        print_table(header, (row(pool, name) for name in arguments.inputs))
    return bool(broken)


if __name__ == "__main__":
    raise SystemExit(main())
