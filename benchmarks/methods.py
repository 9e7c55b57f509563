"""Every method's error at equal size on every input, and its time on 100,000 arcs.

A point is the geometric mean over the seeds. Draws docs/images/methods.png and prints the tables of
docs/methods.md.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from dynsparse import Hypergraph, InvalidInputError, min_cut, sparsify
from dynsparse._methods import DEFAULT_METHOD, METHODS
from dynsparse.digraphs import CutSketch, max_flow
from dynsparse.generators import HYPERGRAPHS

from .calibrate import generated
from .curves import Curve, curve, draw, one_shot
from .inputs import IMAGES, SHRINKING, TABLES, parser_for, print_table, table

ONLY_FOR = {"spanner": "undirected", "expander": "undirected", "strength": "digraph"}
SHARES = (0.1, 0.2, 0.4)
TIMED_ARCS = 100_000
TIMED_VERTICES = (400, 20_000)
COMMUNITIES = 4
CROSSING = 0.002  # The share of the arcs that join two communities.
BALANCE = 2.0
SKETCHES = 20


def in_communities(count: int, size: int, vertices: int) -> np.ndarray:
    """`count` different rows of `size` different vertices, nearly all within one community."""
    rng, span = np.random.default_rng(0), vertices // COMMUNITIES
    rows = rng.integers(span, size=(2 * count, size))
    rows += span * rng.integers(COMMUNITIES, size=(2 * count, 1))
    crossing = rng.random(2 * count) < CROSSING
    rows[crossing, 0] = rng.integers(vertices, size=crossing.sum())
    rows = np.unique(np.sort(rows), axis=0)
    return rng.permutation(rows[np.diff(rows).all(axis=1)])[:count]


def balanced_digraph(count: int, vertices: int) -> Hypergraph:
    """Pairs of opposite arcs, one BALANCE times the other, with log-normal weights."""
    rows = in_communities(count // 2, 2, vertices)
    weights = np.random.default_rng(1).lognormal(0, 1, len(rows))
    rows, weights = np.vstack([rows, rows[:, ::-1]]), np.append(weights, BALANCE * weights)
    return Hypergraph.from_arrays(rows[:, :1], rows[:, 1:], weights)


def input_named(data: Path, name: str) -> Hypergraph:
    if name == "2-balanced":
        return balanced_digraph(40_000, 600)
    return Hypergraph(table(data, name) if name in TABLES else generated(name, 0.25, 0))


def errors(full: Hypergraph, seeds: int, rounds: int) -> dict[str, Curve]:
    """For each method that takes this kind of input."""
    curves = {}
    for method in METHODS:
        with suppress(InvalidInputError):
            curves[method] = curve(full, partial(one_shot, full, method), SHARES, seeds, rounds)
    return curves


def against_the_best(curves: dict[str, Curve]) -> Iterator[str]:
    for at in range(len(SHARES)):
        error, rival = min((c[at][1], m) for m, c in curves.items() if m != DEFAULT_METHOD)
        yield f"{curves[DEFAULT_METHOD][at][1]:.3f} : {error:.3f} `{rival}`"


def seconds(run: Callable[[], object]) -> str:
    start = time.process_time()
    run()
    return f"{time.process_time() - start:.2f}"


def uniform(kind: str, vertices: int) -> Hypergraph:
    """TIMED_ARCS distinct arcs drawn uniformly, with log-normal weights."""
    rng = np.random.default_rng(0)
    rows = rng.integers(vertices, size=(2 * TIMED_ARCS, 2 if kind == "digraph" else 4))
    rows = rows[np.diff(np.sort(rows)).all(axis=1)]
    rows = np.unique(np.sort(rows) if kind == "undirected" else rows, axis=0)
    rows = rng.permutation(rows)[:TIMED_ARCS]
    tails, heads = (rows, rows) if kind == "undirected" else np.hsplit(rows, 2)
    return Hypergraph.from_arrays(tails, heads, rng.lognormal(0, 1, TIMED_ARCS))


def timings() -> Iterator[list[str]]:
    """Each runs once beforehand, so that loading its kernels is not timed."""
    runs = {
        method: (
            ONLY_FOR.get(method, "directed"),
            partial(sparsify, max_arcs=TIMED_ARCS // 4, method=method, seed=0),
        )
        for method in METHODS
    }
    runs["CutSketch"] = "digraph", partial(CutSketch, balance=1, seed=0)
    runs["max_flow"] = "digraph", lambda digraph: max_flow(digraph, 0, 1, seed=0)
    runs["min_cut"] = "digraph", lambda digraph: min_cut(digraph, sources=[0], sinks=[1])
    for name, (kind, run) in runs.items():
        sized = [uniform(kind, vertices) for vertices in TIMED_VERTICES]
        run(sized[0])
        yield [f"`{name}`", *(seconds(partial(run, full)) for full in sized)]


def sketches() -> Iterator[list[str]]:
    """The sketch beside the sparsifier of the same size, on cuts chosen before either is made."""
    full, rng = balanced_digraph(200_000, 1_000), np.random.default_rng(0)
    sides = [rng.choice(full.vertices, size, replace=False) for size in (1, 2, 5, 20, 100, 500)]
    exact = np.array([full.cut(side) for side in sides])

    def deviation(estimators: list[CutSketch] | list[Hypergraph]) -> str:
        ratios = np.array([[each.cut(side) for side in sides] for each in estimators]) / exact
        return f"{np.sqrt(np.mean((ratios - 1) ** 2, axis=0)).max():.3f}"

    for epsilon in 0.5, 0.25:
        made = [CutSketch(full, balance=BALANCE, epsilon=epsilon, seed=s) for s in range(SKETCHES)]
        size = len(made[0])
        rivals = [sparsify(full, max_arcs=size, method="strength", seed=s) for s in range(SKETCHES)]
        yield [str(epsilon), f"{size:,} of {len(full):,}", deviation(made), deviation(rivals)]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=1, help="the length of each audit")
    parser.add_argument("--inputs", nargs="*", default=[*TABLES, *HYPERGRAPHS, "2-balanced"])
    given, panels = parser.parse_args(), {}

    def row(name: str) -> list[str]:
        curves = errors(input_named(given.data, name), given.seeds, given.rounds)
        if name in SHRINKING:
            panels[name] = curves
        return [name, *against_the_best(curves)]

    header = ["The default : the best other", *(f"At {share:.0%}" for share in SHARES)]
    print_table(header, map(row, given.inputs))
    if len(panels) == len(SHRINKING):
        draw(panels, IMAGES / "methods.png")
        print_table(["CPU seconds", *(f"{n:,} vertices" for n in TIMED_VERTICES)], timings())
        print_table(["ε", "Arcs", "`CutSketch`", "`strength`, same size"], sketches())


if __name__ == "__main__":
    main()
