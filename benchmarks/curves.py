"""Error against size: measuring it for one sampler, and drawing it for several."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import numpy as np

from dynsparse import Hypergraph, sparsify

from .errors import error_of

SHARES = (0.05, 0.1, 0.2, 0.4)

Curve = list[tuple[float, float]]  # The share of the distinct arcs, and the error.


def one_shot(full: Hypergraph, method: str, share: float, seed: int) -> Hypergraph:
    return sparsify(full, max_arcs=int(share * len(full)), method=method, seed=seed)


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
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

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
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 4)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:g}%"))
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
    for axes in grid.flat[len(panels) :]:
        axes.set_visible(False)
    figure.supxlabel("share of the distinct arcs kept", fontsize=10)
    figure.supylabel("worst error found (lower is better)", fontsize=10)
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=8, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
