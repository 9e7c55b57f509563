import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

from dynsparse import read, sparsify, write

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
    example = runpy.run_path(EXAMPLE)
    full = read(shared_data / f"{name}.csv.gz")
    small = sparsify(full, max_arcs=len(full) // 10, seed=1)
    example["timed"].__globals__["REPEATS"] = 1
    (ends,) = example["choices"](full, 1, seed=1)
    for query in ("cut_trial", "label_trial"):
        trial = example[query](full, small, *ends)
        assert 1 - 1e-8 <= trial.achieved / trial.optimum <= 1.05
