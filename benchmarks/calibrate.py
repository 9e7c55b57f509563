"""Does ε hold at every moment? Audits the live engine on every input, pattern, ε and seed.

Each run applies its log in 48 steps. The audits fall on the moments most likely to be worst: the
two at which the oldest bucket is most worn, and one more at random. Exits with 1 if any audit
exceeds its ε.
"""

import random
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from dynsparse import DynamicSparsifier
from dynsparse._audit.search import Search
from dynsparse._engine.state import WORN
from dynsparse._engine.tuning import sampling_for
from load_tests.hypergraphs import HYPERGRAPHS
from load_tests.patterns import PATTERNS

from .inputs import TABLES, parser_for, print_table, table

STEPS = 48
ARCS_PER_CORE_ARC = 1000  # A generated input has this many arcs times λ, so that levels form.


def worst_error(data: Path, rounds: int, name: str, epsilon: float, pattern: str, seed: int):
    """The worst audit of one run. Every fourth seed sends generated updates one at a time."""
    size = ARCS_PER_CORE_ARC * sampling_for(epsilon, None, True).coreset_size
    arcs = table(data, name) if name in TABLES else HYPERGRAPHS[name](size, seed)
    log = list(PATTERNS[pattern](arcs, seed))
    live, step = DynamicSparsifier(epsilon, seed=seed), -(-len(log) // STEPS)
    chosen, moments = random.Random(seed).randrange(STEPS), []
    for number in range(STEPS):
        updates = log[number * step : (number + 1) * step]
        if seed % 4 == 1 and name not in TABLES:
            for u in updates:
                if u["op"] == "insert":
                    live.insert(u["tail"], u["head"], u["weight"], u["id"])
                else:
                    live.delete(u["id"])
        else:
            live.apply(updates)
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


def main() -> int:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--rounds", type=int, default=2, help="the length of each audit")
    parser.add_argument("--epsilon", type=float, nargs="+", default=[0.5, 0.25, 0.1])
    parser.add_argument("--inputs", nargs="+", default=[*HYPERGRAPHS, *TABLES])
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    run, broken = partial(worst_error, arguments.data, arguments.rounds), []
    cases = list(product(PATTERNS, range(arguments.seeds)))

    def cell(pool: ProcessPoolExecutor, name: str, epsilon: float) -> str:
        errors = pool.map(partial(run, name, epsilon), *zip(*cases, strict=True))
        error, (pattern, _) = max(zip(errors, cases, strict=True))
        if error > epsilon:
            broken.append((name, epsilon))
        return f"{error:.3f} ({pattern})" if error else "0"

    with ProcessPoolExecutor(arguments.jobs) as pool:
        print_table(
            ["Input", *(f"ε = {epsilon}" for epsilon in arguments.epsilon)],
            ([n, *(cell(pool, n, e) for e in arguments.epsilon)] for n in arguments.inputs),
        )
    return bool(broken)


if __name__ == "__main__":
    raise SystemExit(main())
