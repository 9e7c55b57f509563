"""Error against size, for the one-shot pass and the live engine beside their baselines.

Every sampler starts from the same merged arcs. A point is the geometric mean over the seeds. Draws
docs/images/accuracy.png, and prints the exact errors on plain graphs.
"""

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np

from dynsparse import DynamicSparsifier, Hypergraph, generators
from dynsparse._methods.priority import sample_by

from .curves import SHARES, Curve, curve, draw, one_shot
from .errors import laplacian_of
from .inputs import IMAGES, SHRINKING, parser_for, print_table, table

EPSILONS = (0.5, 0.35, 0.25, 0.15)
CORESET_SIZES = (1, 2, 4)
PLAIN_SHARES = (0.1, 0.3)


def built(full: Hypergraph, **settings) -> Hypergraph:
    live = DynamicSparsifier(**settings)
    live.insert_arrays(*full.arrays())
    return live.sparsifier()


def measure(full: Hypergraph, seeds: int, rounds: int) -> dict[str, Curve]:
    samplers = {
        "one-shot pass": (partial(one_shot, full, "balanced"), (0.02, *SHARES)),
        "live engine": (lambda e, seed: built(full, epsilon=e, seed=seed), EPSILONS),
        "the paper's rule": (
            lambda size, seed: built(full, coreset_size=size, sampling="independent", seed=seed),
            CORESET_SIZES,
        ),
        "Soma–Yoshida": (partial(one_shot, full, "soma-yoshida"), (0.02, 0.1, 0.4, 0.7)),
    }
    return {name: curve(full, *sampler, seeds, rounds) for name, sampler in samplers.items()}


def plain_graphs(data: Path) -> Iterator[tuple[str, Hypergraph]]:
    """The pairs within the groups of two real tables, and two generated graphs."""
    for name in "tags-math", "dawn":
        pairs = (pair for tail, _, _ in table(data, name) for pair in combinations(tail, 2))
        yield f"pairs of {name}", Hypergraph((pair, pair) for pair in pairs)
    for name in "dense-graph", "barbell":
        yield name, Hypergraph(generators.HYPERGRAPHS[name](100_000, 0))


def by_resistances(full: Hypergraph):
    """Spielman and Srivastava's sampler, with exact resistances and without replacement."""
    graph, labels = full._dense
    inverse = np.linalg.pinv(laplacian_of(graph, graph.weights, len(labels)), hermitian=True)
    u, v = graph.members[0::4], graph.members[1::4]
    leverage = graph.weights * (inverse[u, u] + inverse[v, v] - 2 * inverse[u, v])
    return lambda share, seed: full._reweighted(
        sample_by(leverage, graph.weights, int(share * len(full)), np.random.default_rng(seed))
    )


def plain_row(name: str, full: Hypergraph, seeds: int) -> list[str]:
    ours, theirs = (
        [error for _, error in curve(full, make, PLAIN_SHARES, seeds, 0)]
        for make in (partial(one_shot, full, "balanced"), by_resistances(full))
    )
    weight = one_shot(full, "balanced", PLAIN_SHARES[0], 0)._graph.weights.sum()
    cells = (f"{a:.2f} : {b:.2f} = {a / b:.2f}" for a, b in zip(ours, theirs, strict=True))
    return [name, f"{len(full):,}", *cells, f"{weight / full._graph.weights.sum():.1%}"]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=2, help="the length of each audit")
    given = parser.parse_args()
    print_table(
        ["Graph", "Edges", *(f"At {share:.0%}" for share in PLAIN_SHARES), "Total weight at 10%"],
        (plain_row(name, full, given.seeds) for name, full in plain_graphs(given.data)),
    )
    panels = {}
    for name in SHRINKING:
        full = Hypergraph(table(given.data, name))
        panels[f"{name} ({len(full):,} distinct arcs)"] = measure(full, given.seeds, given.rounds)
    draw(panels, IMAGES / "accuracy.png")


if __name__ == "__main__":
    main()
