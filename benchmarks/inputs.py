"""The real tables that the benchmarks read, and how they print their own."""

import argparse
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from dynsparse.generators._patterns import Arcs
from load_tests.scenario import arcs_of_table

SHRINKING = ("flights", "dota2", "email-eu", "tags-math", "dawn", "school")
TABLES = (*SHRINKING, "citations")
IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"


def parser_for(description: str | None) -> argparse.ArgumentParser:
    """A parser with `--data`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--data",
        type=Path,
        default=Path("../shared/data"),
        help="the folder with flights.csv.gz and the other real tables",
    )
    return parser


@cache
def table(folder: Path, name: str) -> Arcs:
    """The rows of a real table."""
    path = folder / f"{name}.csv.gz"
    if not path.exists():
        raise SystemExit(f"{path} is missing; --data names its folder (see docs/accuracy.md)")
    return arcs_of_table(path)


def columns(arcs) -> tuple:
    """The arguments of `insert_arrays` for unmerged rows."""
    numbers, sides = {}, []
    for side in range(2):
        offsets = np.cumsum([0, *(len(arc[side]) for arc in arcs)])
        values = [numbers.setdefault(v, len(numbers)) for arc in arcs for v in arc[side]]
        sides.append((offsets, np.array(values)))
    return *sides, np.array([arc[2] for arc in arcs]), list(numbers)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, a row as soon as it is measured."""
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
