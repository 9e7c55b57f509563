"""Does ε hold on large inputs whose vertices are all alike? Exits with 1 if not.

These use the most of ε: every arc is as light as the rule allows, and the search has the most to
choose from. Each is audited after 22% of its arcs have gone, just before the pairs must promote.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from dynsparse import DynamicSparsifier

from .errors import error_of
from .inputs import print_table

# Each makes the tails and the heads, from a function that draws an array of numbers below a bound.
INPUTS = {
    "2 → 2 among 400": lambda draw: np.hsplit(draw(400, (200_000, 4)), 2),
    "5 → 5 among 600": lambda draw: np.hsplit(draw(600, (100_000, 10)), 2),
    "Groups of 6 among 300": lambda draw: [draw(300, (50_000, 6))] * 2,
    "Groups of 25 among 500": lambda draw: [draw(500, (25_000, 25))] * 2,
    "1,000 rare vertices around a core of 100": lambda draw: (
        [np.hstack([100 + draw(1000, (100_000, 1)), draw(100, (100_000, 4))])] * 2
    ),
    "Near triples on a ring of 2,000": lambda draw: (
        [(draw(2000, (200_000, 1)) + draw(20, (200_000, 3))) % 2000] * 2
    ),
}


def row(given: argparse.Namespace, name: str) -> tuple[str, float, float]:
    """The share kept, and the worst error over ε."""
    errors = []
    for seed in range(given.seeds):
        rng, live = np.random.default_rng(seed), DynamicSparsifier(given.epsilon, seed=seed)
        ids = live.insert_arrays(*INPUTS[name](partial(rng.integers, 0)))
        kept = len(live.sparsifier()) / len(live.hypergraph())
        for part in np.array_split(rng.permutation(ids)[: len(ids) * 22 // 100], 4):
            live.delete_many(part.tolist())
            live.stats()
        errors.append(error_of(live.hypergraph(), live.sparsifier(), seed, given.rounds))
    return name, kept, max(errors) / given.epsilon


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epsilon", type=float, default=0.25)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=16, help="the length of each audit")
    parser.add_argument("--jobs", type=int, default=1)
    given = parser.parse_args()
    with ProcessPoolExecutor(given.jobs) as pool:
        rows = list(pool.map(partial(row, given), INPUTS))
    cells = ([name, f"{kept:.0%}", f"{error:.2f}"] for name, kept, error in rows)
    print_table(["Input", "Kept", "Error ÷ ε"], cells)
    return any(error > 1 for *_, error in rows)


if __name__ == "__main__":
    raise SystemExit(main())
