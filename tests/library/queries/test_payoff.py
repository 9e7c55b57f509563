import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

from dynsparse import min_cut, propagate_labels, read, sparsify, write

EXAMPLE = str(Path(__file__).resolve().parents[3] / "examples" / "payoff.py")


def test_the_example_prints_a_row_for_each_query(random_hypergraph, tmp_path, monkeypatch, capsys):
    path = tmp_path / "random.csv"
    write(random_hypergraph(np.random.default_rng(1), 20, 600, 1), path)
    monkeypatch.setattr(sys, "argv", [EXAMPLE, str(path), "--queries", "2"])
    runpy.run_path(EXAMPLE, run_name="__main__")
    *_, cuts, labels = capsys.readouterr().out.splitlines()
    assert cuts.startswith("| random | min cut |")
    assert labels.startswith("| random | labels |")


@pytest.mark.parametrize("name", ["flights", "dota2"])
def test_a_tenth_of_the_arcs_answers_within_five_per_cent(shared_data, name):
    full = read(shared_data / f"{name}.csv.gz")
    small = sparsify(full, max_arcs=len(full) // 10, seed=1)
    ((ones, zeros),) = runpy.run_path(EXAMPLE)["choices"](full, 1, seed=1)
    least = min_cut(full, ones, zeros).value
    assert least <= full.cut(min_cut(small, ones, zeros).side) <= 1.05 * least

    fixed = dict.fromkeys(ones, 1) | dict.fromkeys(zeros, 0)
    best = propagate_labels(full, fixed)
    assert best.converged
    assert 1 - 1e-8 <= full.energy(propagate_labels(small, fixed).values) / best.energy <= 1.05
