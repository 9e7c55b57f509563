"""Does ε hold on inputs drawn at random? Exits with 1 if not.

Each seed draws a family, its settings and an ε, and for the live engine a pattern of updates. A
plain undirected graph is judged exactly, and any other by a long audit. Prints the worst of each
family. No constant may be fitted to the families of `--held-out`.
"""

import argparse
import random
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from dynsparse import Hypergraph, sparsify

from .calibrate import ALL_PATTERNS, moments
from .errors import error_of
from .inputs import print_table

ARCS = 12_000  # At ε = 0.25, and more at a smaller one.
EPSILONS = (0.1, 0.25, 0.25, 0.25, 0.5, 0.5)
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


class Dice(random.Random):
    """Draws a family's settings, and remembers them."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.settings, self.numpy = {}, np.random.default_rng(seed)

    def pick(self, **choices):
        """One of the values of the one keyword."""
        ((name, values),) = choices.items()
        return self.settings.setdefault(name, self.choice(values))

    def arc(self, vertices: list, weight: float = 1.0) -> tuple:
        """These vertices, undirected or split in their order, with noise on the weight."""
        weight *= self.lognormvariate(0, self.pick(sigma=(0, 0, 0.5, 2)))
        if not self.pick(directed=(False, True)):
            return vertices, vertices, weight
        split = self.randrange(1, len(vertices))
        return vertices[:split], vertices[split:], weight

    def some(self, vertices, ranks=(2, 2, 3, 4, 6)) -> list:
        """At least two of them, and at most the family's rank."""
        return self.sample(vertices, self.randint(2, min(self.pick(rank=ranks), len(vertices))))


def towns(dice: Dice, count: int):
    """Arcs of up to three shapes, with skewed degrees, in communities that few arcs join."""
    n, zipf = dice.pick(vertices=(8, 12, 16, 24, 40, 70)), dice.pick(zipf=(0, 0, 0.5, 1))
    least, more = dice.pick(least_side=(1, 1, 2, 3, 5)), dice.pick(larger_by=(0, 0, 1, 3, 6))
    number, crossing = (
        dice.pick(towns=(1, 1, 1, 2, 4, 12)),
        dice.pick(crossing=(0, 0.002, 0.02, 0.1)),
    )
    shapes = dice.pick(shapes=[dice.sample(list(SHAPES), k) for k in (1, 1, 1, 2, 3)])
    sigma = dice.pick(sigma=(0, 0, 0.5, 2))
    orders = np.argsort(dice.numpy.exponential(size=(count, n)) * np.arange(1, n + 1) ** zipf)
    for i, order in enumerate(orders := orders.tolist()):
        sizes = (min(least + dice.randint(0, more), n // 2) for _ in "ab")
        tail, head = SHAPES[dice.choice(shapes)](order, orders[i - 1], *sizes, n)
        home, away = (TOWN * dice.randrange(number) for _ in "ab")
        stray = tail[0] if dice.random() < crossing else None
        sides = ([*{v + (away if v == stray else home) for v in side}] for side in (tail, head))
        yield (*sides, dice.lognormvariate(0, sigma))


def similarity(dice: Dice, count: int):
    """All pairs of points in a cube, under a Gaussian kernel: a plain graph of wide weights."""
    points = dice.numpy.random((round((2 * count) ** 0.5), dice.pick(dimensions=(2, 3, 6, 12))))
    squares = cdist(points, points, "sqeuclidean")
    weights = np.exp(-dice.pick(sharpness=(2, 8, 20, 45)) * squares / squares.mean())
    for u, v in combinations(range(len(points)), 2):
        yield [u, v], [u, v], max(weights[u, v], 1e-200)


def neighbours(dice: Dice, count: int):
    """Arcs among the points that are nearest to a point."""
    n = count // dice.pick(arcs_a_vertex=(15, 40, 100))
    points = dice.numpy.random((n, dice.pick(dimensions=(1, 2, 2, 3))))
    near = np.argsort(cdist(points, points))[:, : dice.pick(reach=(8, 16, 40))].tolist()
    return (dice.arc(dice.some(dice.choice(near))) for _ in range(count))


def heavy_ties(dice: Dice, count: int):
    """Arcs anywhere, and far heavier ones inside small groups."""
    size, ratio = dice.pick(group=(2, 3, 5, 10, 20)), dice.pick(ratio=(30, 2000, 1e6))
    n = size * (dice.pick(vertices=(60, 120, 200)) // size)
    for _ in range(count):
        first = size * dice.randrange(n // size)
        inside = dice.random() < 0.3
        vertices = dice.some(range(first, first + size) if inside else range(n))
        yield dice.arc(vertices, ratio if inside else 1)


def hierarchy(dice: Dice, count: int):
    """Clusters inside clusters. Each level up has lighter arcs, or fewer."""
    fan, leaf = dice.pick(fan=(2, 3, 4)), dice.pick(leaf=(4, 8, 12))
    depth = {2: 4, 3: 3, 4: 2}[fan]
    lighter, fewer = dice.pick(lighter=(1, 0.1, 0.001)), dice.pick(fewer=(1, 0.3, 0.1))
    for level in dice.choices(range(depth + 1), [fewer**k for k in range(depth + 1)], k=count):
        size = leaf * fan**level
        first = size * dice.randrange(fan ** (depth - level))
        yield dice.arc(dice.some(range(first, first + size)), lighter**level)


def middlemen(dice: Dice, count: int):
    """A tree of towns. Each link is one vertex, with arcs to a part of two or three towns."""
    size, heavier = dice.pick(town=(20, 40, 60)), dice.pick(heavier=(1, 3, 20))
    known, ways = dice.pick(known=(0.25, 0.5, 0.75, 1)), dice.pick(ways=(2, 2, 3))
    links, each = dice.pick(links=(2, 4, 7)), dice.pick(each=(20, 50, 150, 400))
    towns = [range(TOWN * k, TOWN * k + size) for k in range(1 + links * (ways - 1))]
    for _ in range(count):
        yield dice.arc(dice.some(dice.choice(towns), (2, 3, 3, 5)), heavier)
    for link in range(links):
        first = 1 + link * (ways - 1)
        for town in dice.choice(towns[:first]), *towns[first : first + ways - 1]:
            part = dice.sample(town, int(known * size))
            for _ in range(each):
                vertices = [-1 - link, *dice.some(part)[1:]]
                yield dice.arc(dice.sample(vertices, len(vertices)))


def ranking(dice: Dice, count: int):
    """Acyclic: each vertex has an arc to all later ones, or to most."""
    share, decay = dice.pick(share=(1, 1, 0.5)), dice.pick(decay=(0, 0, 1, -1))
    dice.pick(directed=[True])
    for u, v in combinations(range(round((2 * count / share) ** 0.5)), 2):
        if dice.random() < share:
            yield dice.arc([u, v], (v - u) ** -decay)


def forward(dice: Dice, count: int):
    """Acyclic: arcs from a few vertices to a few later ones, near or far."""
    n, span = dice.pick(vertices=(30, 60, 150)), dice.pick(span=(12, 30, 150))
    tails, heads = dice.pick(sides=((1, 3), (1, 2), (3, 1), (2, 2), (3, 4)))
    sigma, span = dice.pick(sigma=(0, 0, 0.5, 2)), min(span, n)
    for _ in range(count):
        first = dice.randint(0, n - span)
        vertices = sorted(dice.sample(range(first, first + span), tails + heads))
        yield vertices[:tails], vertices[tails:], dice.lognormvariate(0, sigma)


def strata(dice: Dice, count: int):
    """Each vertex has an arc to those of all later layers. Few or light ones come back, if any."""
    depth, decay = dice.pick(depth=(3, 3, 5, 10)), dice.pick(decay=(0, 0, 1, -1))
    share, back = dice.pick(back=((0, 0), (0, 0), (1, 0.01), (1, 0.1), (0.05, 1), (0.3, 1)))
    n = round((8 * count / (1 + share)) ** 0.5)  # Fewer vertices would give too few paths.
    dice.pick(directed=[True])
    for u, v in combinations(range(n), 2):
        if apart := v * depth // n - u * depth // n:
            yield dice.arc([u, v], apart**-decay)
            if dice.random() < share:
                yield dice.arc([v, u], back * apart**-decay)


def wide(dice: Dice, count: int):
    """Arcs of up to 25 vertices, with weights across up to 12 orders of magnitude."""
    n, orders = dice.pick(vertices=(30, 60, 150)), dice.pick(orders=(0, 3, 12))
    for _ in range(count // 2):
        yield dice.arc(dice.some(range(n), (8, 15, 25)), 10 ** dice.uniform(0, orders))


def periphery(dice: Dice, count: int):
    """Many alike neighbourhoods: rare vertices around one core, or stretches of a long ring."""
    n, reach = count // dice.pick(arcs_a_vertex=(30, 100)), dice.pick(reach=(10, 20, 40, 100))
    has_core = dice.pick(core=(False, True))
    for _ in range(count):
        first, near = dice.randrange(n), dice.some(range(1, reach), (3, 3, 5, 10))[1:]
        vertices = [first, *(-v if has_core else (first + v) % n for v in near)]
        if len({*vertices}) == len(vertices):
            yield dice.arc(dice.sample(vertices, len(vertices)))


def blobs(dice: Dice, count: int):
    """All pairs of points in clouds of very different widths, under a kernel; one way or both."""
    directed, clouds = dice.pick(directed=(False, False, True)), dice.pick(clouds=(3, 8, 25))
    n, dimensions = round(((2 - directed) * count) ** 0.5), dice.pick(dimensions=(2, 5, 20))
    cloud, widths = dice.numpy.integers(clouds, size=n), 10 ** dice.numpy.uniform(-2, -0.3, clouds)
    points = dice.numpy.normal(size=(clouds, dimensions))[cloud]
    points += widths[cloud, None] * dice.numpy.normal(size=points.shape)
    squares = cdist(points, points, "sqeuclidean") / dimensions
    weights = 1 / (1e-4 + squares) if dice.pick(cauchy=(False, True)) else np.exp(-4 * squares)
    for u, v in (permutations if directed else combinations)(range(n), 2):
        yield (
            ([u], [v], weights[u, v] * dice.random())
            if directed
            else ([u, v], [u, v], weights[u, v])
        )


def layers(dice: Dice, count: int):
    """Arcs from each layer to later ones, and perhaps a few light ones back."""
    width, depth = dice.pick(width=(6, 12, 25)), dice.pick(depth=(3, 6, 12))
    back, skip = dice.pick(back=(0, 0, 0.01)), dice.pick(skip=(1, 2, 12))
    side, growth = dice.pick(side=(1, 2, 3, 6)), dice.pick(growth=(1, 1, 10))
    for _ in range(count):
        first = dice.randrange(depth - 1)
        tail, head = (
            dice.sample(range(width * layer, width * (layer + 1)), dice.randint(1, side))
            for layer in (first, min(first + dice.randint(1, skip), depth - 1))
        )
        weight = growth**first * dice.lognormvariate(0, 0.5)
        yield (head, tail, weight / 10) if dice.random() < back else (tail, head, weight)


def teams(dice: Dice, count: int):
    """Arcs of up to 25 vertices, in overlapping teams whose ties differ by orders of magnitude."""
    n, orders = dice.pick(vertices=(60, 120, 250)), dice.pick(orders=(1, 4, 8))
    groups = [(range(n), 1.0)] * 4 + [
        (dice.sample(range(n), dice.randint(3, 30)), 10 ** dice.uniform(0, orders))
        for _ in range(n // 10)
    ]
    for members, weight in dice.choices(groups, k=count * 2 // 3):
        yield dice.arc(dice.some(members, (2, 3, 5, 10, 25)), weight)


def current(dice: Dice, count: int):
    """Arcs among near points of a strip or a ring, most or all of which run downstream."""
    n = count // dice.pick(arcs_a_vertex=(30, 60, 150))
    reach, ring = min(dice.pick(reach=(10, 25, 60)), n), dice.pick(ring=(False, True))
    upstream, fading = dice.pick(upstream=(0, 0.02, 0.2)), dice.pick(fading=(0, 3, 10))
    dice.pick(directed=[True])
    for _ in range(count):
        first = dice.randrange(n if ring else n - reach + 1)
        places = sorted(dice.some(range(first, first + reach)), reverse=dice.random() < upstream)
        weight = np.exp(-fading * abs(places[-1] - places[0]) / reach)
        yield dice.arc([place % n for place in places], float(weight))


def matches(dice: Dice, count: int):
    """Two teams of players near in skill. The arc goes from the winners, mostly the better."""
    n, team = dice.pick(players=(40, 100, 250)), dice.pick(team=(1, 2, 3, 5, 11))
    pool, luck = min(dice.pick(pool=(25, 60, 250)), n), dice.pick(luck=(0.01, 0.1, 1))
    sigma = dice.pick(sigma=(0, 0, 1))
    for _ in range(count * 4 // (3 + team)):
        first = dice.randint(0, n - pool)
        players = dice.sample(range(first, first + pool), 2 * team)
        sides = players[:team], players[team:]
        tail, head = sorted(sides, key=lambda side: dice.gauss(-sum(side), luck * pool * team))
        yield tail, head, dice.lognormvariate(0, sigma)


def routes(dice: Dice, count: int):
    """The stops of short random walks on a grid, or on a tree with a few shortcuts."""
    side, is_grid = dice.pick(side=(8, 12, 18)), dice.pick(grid=(False, True))
    n, steps = side * side, dice.pick(steps=(4, 10, 30))
    if is_grid:
        roads = [(v, v + 1) for v in range(n) if (v + 1) % side]
        roads += [(v, v + side) for v in range(n - side)]
    else:
        roads = [(dice.randrange(v), v) for v in range(1, n)]
        roads += [dice.sample(range(n), 2) for _ in range(dice.pick(shortcuts=(0, 3, 30)))]
    near = [[u + v - at for u, v in roads if at in (u, v)] for at in range(n)]
    for _ in range(count):
        walk = [dice.randrange(n)]
        for _ in range(steps):
            walk.append(dice.choice(near[walk[-1]]))
        stops = [*dict.fromkeys(walk)]
        yield dice.arc(sorted(dice.some(stops, (2, 3, 5, 12)), key=stops.index))


def copies(dice: Dice, count: int):
    """Each arc is an earlier one with some vertices changed, so a few pairs grow very heavy."""
    n, changed = dice.pick(vertices=(60, 200, 600)), dice.pick(changed=(0.1, 0.3, 0.6))
    rows = [dice.some(range(n), (3, 5, 10, 25)) for _ in range(dice.pick(founders=(5, 50)))]
    newcomers = dice.pick(newcomers=(0.05, 0.3, 1))  # The others come from earlier arcs.

    def other() -> int:
        return dice.randrange(n) if dice.random() < newcomers else dice.choice(dice.choice(rows))

    while len(rows) < count:
        row = [*dict.fromkeys(other() if dice.random() < changed else v for v in dice.choice(rows))]
        if len(row) > 1:
            rows.append(row)
    return (dice.arc(row) for row in rows)


FITTED = (
    *(towns, similarity, neighbours, heavy_ties, hierarchy, middlemen),
    *(ranking, forward, current, strata, wide, periphery),
)
HELD_OUT = (blobs, layers, teams, matches, routes, copies)


class Drawn(NamedTuple):
    family: str
    settings: dict
    epsilon: float
    arcs: list[tuple]  # Each `(tail, head, weight)`, unmerged and shuffled.


def draw(seed: int, families: tuple[Callable, ...] = FITTED, arcs: int = ARCS) -> Drawn:
    """The seeds go through the families in turn."""
    dice, family = Dice(seed), families[seed % len(families)]
    epsilon = dice.choice(EPSILONS)
    rows = list(family(dice, int(arcs * 0.25 / epsilon)))
    dice.shuffle(rows)
    return Drawn(family.__name__, dice.settings, epsilon, rows)


def run(given: argparse.Namespace, seed: int) -> tuple[float, float, int, Drawn]:
    """The worst error over ε, the share kept then, the seed and what it drew."""
    drawn = draw(seed, HELD_OUT if given.held_out else FITTED, given.arcs)
    _, settings, epsilon, arcs = drawn
    if given.live:
        settings["pattern"] = random.Random(-seed).choice(ALL_PATTERNS)
        seen = moments(arcs, settings["pattern"], epsilon, seed + seed // 8, audits=3)
    else:
        full = Hypergraph(arcs)
        seen = [(full, sparsify(full, epsilon=epsilon, seed=seed))]
    error, kept = max(
        (error_of(full, small, seed + 1, given.rounds), len(small) / max(len(full), 1))
        for full, small in seen
    )
    print(f"seed {seed}: {drawn.family}, {error / epsilon:.2f} ε, {kept:.0%} kept", file=sys.stderr)
    return error / epsilon, kept, seed, drawn._replace(arcs=[])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--live", action="store_true", help="in place of the one-shot pass")
    parser.add_argument("--held-out", action="store_true")
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--arcs", type=int, default=ARCS, help="of an input, at ε = 0.25")
    parser.add_argument("--rounds", type=int, default=130, help="the length of each audit")
    parser.add_argument("--jobs", type=int, default=1)
    given = parser.parse_args()
    with ProcessPoolExecutor(given.jobs) as pool:
        seeds = range(given.first_seed, given.first_seed + given.seeds)
        runs = sorted(pool.map(partial(run, given), seeds), key=lambda found: -found[0])

    def row(family: str) -> list:
        errors, kept, seeds, drawn = zip(*(r for r in runs if r[3].family == family), strict=True)
        shares = f"{errors[0]:.2f}", f"{np.median(errors):.2f}", f"{np.median(kept):.0%}"
        return [family, len(errors), sum(e > 1 for e in errors), *shares, seeds[0], drawn[0][1:3]]

    header = ["Family", "Runs", "Above ε", "Worst ÷ ε", "Median", "Kept", "Worst seed", "It drew"]
    print_table(header, map(row, dict.fromkeys(found[3].family for found in runs)))
    return runs[0][0] > 1


if __name__ == "__main__":
    raise SystemExit(main())
