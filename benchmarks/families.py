"""Does ε hold on inputs that the constants were not fitted to? Exits with 1 if not.

Each seed draws a family of hypergraphs, an ε and a pattern of updates, and is audited as one run of
`calibrate` is. Prints the worst.
"""

import argparse
import random
from concurrent.futures import ProcessPoolExecutor
from types import SimpleNamespace

import numpy as np

from dynsparse.generators import PATTERNS

from .calibrate import moments, steps_of
from .errors import error_of
from .inputs import columns, print_table

ARCS = 12_000  # At ε = 0.25, and more at a smaller one.
TOWN = 1000  # The distance between the numbers of two towns' vertices.
# From two random orders of n vertices and two sizes, to a tail and a head.
SHAPES = {
    "undirected": lambda s, o, a, b, n: (s[: max(a, 2)],) * 2,
    "around hubs": lambda s, o, a, b, n: ([*s[:a], n + o[0] % 3],) * 2,
    "directed": lambda s, o, a, b, n: (s[:a], s[a : a + b]),
    "overlapping": lambda s, o, a, b, n: (s[:a], o[:b]),
    "two-sided": lambda s, o, a, b, n: (s[:a], [n + v // 2 for v in o[: min(b, 3)]]),
    "into sinks": lambda s, o, a, b, n: (s[:a], [n + o[0] % 4]),
    "out of sinks": lambda s, o, a, b, n: ([n + o[0] % 4], [2 * n + v for v in s[:b]]),
    "fans": lambda s, o, a, b, n: (s[:1], s[1 : 1 + b]),
}
CHOICES = {
    "vertices": (8, 12, 16, 24, 40, 70),
    "least_side": (1, 1, 2, 3, 5),
    "larger_by": (0, 0, 1, 3, 6),
    "zipf": (0, 0, 0.5, 1),
    "sigma": (0, 0, 0.5, 2),
    "towns": (1, 1, 1, 2, 4, 12),
    "crossing": (0, 0.002, 0.02, 0.1),
    "epsilon": (0.1, 0.25, 0.25, 0.5, 0.5),
    "pattern": tuple(PATTERNS),
}


def arcs_of(family: SimpleNamespace, rng: random.Random) -> list[tuple]:
    count, n = int(ARCS * 0.25 / family.epsilon), family.vertices
    waits = np.random.default_rng(rng.getrandbits(32)).exponential(size=(count, n))
    orders, arcs = np.argsort(waits * np.arange(1, n + 1) ** family.zipf).tolist(), []
    for i, order in enumerate(orders):
        sizes = (min(family.least_side + rng.randint(0, family.larger_by), n // 2) for _ in "ab")
        tail, head = SHAPES[rng.choice(family.shapes)](order, orders[i - 1], *sizes, n)
        home, away = (TOWN * rng.randrange(family.towns) for _ in "ab")
        stray = tail[0] if rng.random() < family.crossing else None
        sides = ([*{v + (away if v == stray else home) for v in side}] for side in (tail, head))
        arcs.append((*sides, rng.lognormvariate(0, family.sigma)))
    return arcs


def run(seed: int) -> tuple[float, float, int, dict]:
    """The worst error over ε, the share kept then, the seed and the family."""
    rng = random.Random(seed)
    family = SimpleNamespace(**{name: rng.choice(values) for name, values in CHOICES.items()})
    family.shapes = rng.sample(list(SHAPES), rng.choice((1, 1, 1, 2, 3)))
    arcs = arcs_of(family, rng)
    steps = list(steps_of(list(PATTERNS[family.pattern](arcs, seed))))
    seen = moments(steps, columns(arcs), family.epsilon, seed, singly=seed % 2 == 1, audits=3)
    error, kept = max((error_of(f, s, seed, 2), len(s) / max(len(f), 1)) for f, s in seen)
    return error / family.epsilon, kept, seed, vars(family)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=400)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    given = parser.parse_args()
    with ProcessPoolExecutor(given.jobs) as pool:
        runs = pool.map(run, range(given.first_seed, given.first_seed + given.seeds))
        runs = sorted(runs, key=lambda found: -found[0])
    print_table(
        ["Error ÷ ε", "Kept", "Seed", "Family"],
        ([f"{error:.2f}", f"{kept:.0%}", *rest] for error, kept, *rest in runs[:10]),
    )
    print(f"\nThe median is {runs[len(runs) // 2][0]:.2f}.")
    return runs[0][0] > 1


if __name__ == "__main__":
    raise SystemExit(main())
