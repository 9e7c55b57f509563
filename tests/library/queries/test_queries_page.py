"""The examples of docs/queries.md run as they are written, on a stand-in for the flights."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from dynsparse import Hypergraph, write
from dynsparse._cli import main

PAGE = Path(__file__).resolve().parents[3] / "docs" / "queries.md"
TAILS = [["carrier:UA", "carrier:DL"], ["from:EWR", "from:JFK"], [f"hour:{h}" for h in range(12)]]
HEADS = [["to:ORD", "to:ATL", "to:LAX", "to:MIA"], ["on-time", "late", "very-late"]]


def block(language):
    (found,) = re.findall(f"^```{language}\n(.*?)^```", PAGE.read_text("utf-8"), re.M | re.S)
    return found


@pytest.fixture(autouse=True)
def flights(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(1)
    sides = (np.transpose([rng.choice(c, 2000) for c in side]).tolist() for side in (TAILS, HEADS))
    write(Hypergraph(zip(*sides, strict=True)), "flights.csv.gz")
    Path("known.csv").write_text("vertex,label\ncarrier:UA,United\ncarrier:DL,Delta\n")


def test_the_python_example():
    names = {}
    exec(block("python"), names)
    assert len(names["small"]) < len(names["full"])
    assert set(names["found"].parts.values()) == set(range(8))


def test_the_commands():
    commands = [shlex.split(line)[1:] for line in block("sh").splitlines()]
    assert [main(command) for command in commands] == [0] * 4
    assert len(Path("parts.csv").read_text().splitlines()) == 1 + 23
    assert "to:ORD," in Path("classes.csv").read_text()
