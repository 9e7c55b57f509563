"""Error against size, for the live engine, the budget pass and the baselines.

Every sampler starts from the same merged arcs. An error is the worst that an audit found, so a
lower bound; a point is the geometric mean over the seeds. Draws docs/images/accuracy.png.
"""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import numpy as np

from dynsparse import DynamicSparsifier, Hypergraph, generators, sparsify
from dynsparse._audit.search import Search
from dynsparse._methods.priority import sample_by

from .inputs import IMAGES, parser_for, print_table, table

SHARES = (0.05, 0.1, 0.2, 0.4)
COMPARED_SHARES = SHARES[:3]
CORESET_SIZES = (1, 2, 4, 8)

Curve = list[tuple[float, float]]  # The share of the distinct arcs, and the error.


def error_of(full: Hypergraph, small: Hypergraph, seed: int, rounds: int) -> float:
    """The audit's search, of a fixed length so that a busy machine finds the same."""
    graph, weights, labels = full._aligned(small)
    return Search(graph, weights, len(labels), np.random.default_rng(seed)).run(rounds)[0]


def geometric_mean(values: Iterable[float]) -> float:
    with np.errstate(divide="ignore"):
        return float(np.exp(np.mean(np.log(list(values)))))


def curve(
    full: Hypergraph,
    make: Callable[[float, int], Hypergraph],
    settings: Iterable[float],
    seeds: int,
    rounds: int,
) -> Curve:
    """One point for each setting; `make(setting, seed)` returns a sparsifier of `full`."""
    points = []
    for setting in settings:
        smalls = [make(setting, seed) for seed in range(seeds)]
        errors = (error_of(full, small, seed, rounds) for seed, small in enumerate(smalls))
        points.append((np.mean(list(map(len, smalls))) / len(full), geometric_mean(errors)))
    return points


def draw(panels: Mapping[str, Mapping[str, Curve]], path: Path, columns: int = 3) -> None:
    """One log-log panel for each input, with one colour and marker for each sampler throughout."""
    import matplotlib.pyplot as plt
    from matplotlib.ticker import FuncFormatter, NullFormatter

    names = list(dict.fromkeys(name for curves in panels.values() for name in curves))
    rows = -(-len(panels) // columns)
    size = 3.7 * columns, 3 * rows + 0.6
    figure, grid = plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)
    lines = {}
    for axes, (title, curves) in zip(grid.flat, panels.items(), strict=False):
        for name, points in curves.items():
            style = names.index(name)
            (lines[name],) = axes.loglog(
                *zip(*[point for point in points if point[1] > 0], strict=True),
                color=f"C{style}",
                marker="osD^vP*Xh<"[style % 10],
                markersize=4.5,
            )
        axes.set_title(title, fontsize=10)
        axes.set_xticks([0.05, 0.1, 0.2, 0.5, 1], ["5%", "10%", "20%", "50%", "100%"])
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
    for axes in grid.flat[len(panels) :]:
        axes.set_visible(False)
    figure.supxlabel("share of the distinct arcs kept", fontsize=10)
    figure.supylabel("worst error found (lower is better)", fontsize=10)
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=5, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def measure(full: Hypergraph, seeds: int, rounds: int) -> dict[str, Curve]:
    def one_shot(method: str) -> Callable[[float, int], Hypergraph]:
        return lambda share, seed: sparsify(
            full, max_arcs=int(share * len(full)), method=method, seed=seed
        )

    def by_weight(share: float, seed: int) -> Hypergraph:
        weights, rng = full._graph.weights, np.random.default_rng(seed)
        return full._reweighted(sample_by(weights, weights, int(share * len(full)), rng))

    def levels(sampling: str) -> Callable[[float, int], Hypergraph]:
        def make(coreset_size: float, seed: int) -> Hypergraph:
            live = DynamicSparsifier(coreset_size=coreset_size, sampling=sampling, seed=seed)
            live.insert_arrays(*full.arrays())
            return live.sparsifier()

        return make

    samplers = {
        "budget pass": (one_shot("balanced"), SHARES),
        "live engine": (levels("balanced"), CORESET_SIZES),
        "paper's coins": (levels("independent"), CORESET_SIZES),
        "Soma–Yoshida": (one_shot("soma-yoshida"), (*SHARES, 0.7)),
        "by weight": (by_weight, (*SHARES, 0.7)),
    }
    return {name: curve(full, *sampler, seeds, rounds) for name, sampler in samplers.items()}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=3, help="the length of each audit")
    arguments = parser.parse_args()
    inputs = {
        "flights": table(arguments.data, "flights"),
        "dota2": table(arguments.data, "dota2"),
        "uniform": generators.uniform(40_000, 0),
        "skewed": generators.skewed(60_000, 0),
        "rare-pairs": generators.rare_pairs(60_000, 0),
        "email-eu": table(arguments.data, "email-eu"),
    }
    panels, measured = {}, {}
    for name, arcs in inputs.items():
        full = Hypergraph(arcs)
        measured[name] = measure(full, arguments.seeds, arguments.rounds)
        panels[f"{name} ({len(full):,} distinct arcs)"] = measured[name]
    draw(panels, IMAGES / "accuracy.png")

    sized, compared = ["budget pass", "Soma–Yoshida", "by weight"], len(COMPARED_SHARES)
    ratios = {
        name: geometric_mean(
            ours[1] / theirs[1]
            for ours, theirs in zip(curves[sized[0]][:compared], curves[sized[1]], strict=False)
        )
        for name, curves in measured.items()
    }
    print_table(
        ["Error at 5% / 10% / 20%", *sized, "budget ÷ Soma–Yoshida"],
        (
            [
                name,
                *(" / ".join(f"{error:.3f}" for _, error in curves[s][:compared]) for s in sized),
                f"{ratios[name]:.2f}",
            ]
            for name, curves in measured.items()
        ),
    )
    del ratios["email-eu"]
    print(f"\nGeometric mean of that ratio, email-eu aside: {geometric_mean(ratios.values()):.2f}")
    print_table(
        ["Size, and error: balanced / coins", *(f"λ = {size}" for size in CORESET_SIZES)],
        (
            [name]
            + [
                f"{share:.0%}: {error:.3f} / {coins:.3f}"
                for (share, error), (_, coins) in zip(
                    curves["live engine"], curves["paper's coins"], strict=True
                )
            ]
            for name, curves in measured.items()
        ),
    )


if __name__ == "__main__":
    main()
