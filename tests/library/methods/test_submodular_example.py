import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from dynsparse import Hypergraph

EXAMPLE = str(Path(__file__).resolve().parents[3] / "examples" / "submodular.py")


def test_the_example_compresses_and_learns(capsys):
    main = runpy.run_path(EXAMPLE)["main"]
    main.__globals__.update(JOBS=3000, SAMPLES=(25, 300))
    main()
    output = capsys.readouterr().out
    before, after = re.match(r"([\d,]+) terms on 12 sites became ([\d,]+)", output).groups()
    assert int(after.replace(",", "")) < int(before.replace(",", "")) / 2
    assert "all 4,096 sets" in output
    few, many = (float(error) for error in re.findall(r"([\d.]+)% \|\n", output))
    assert many < min(few / 2, 10)


def test_a_function_of_small_terms_is_learned_exactly_despite_outliers():
    example = runpy.run_path(EXAMPLE)
    truth = example["all_values"](Hypergraph([([0, 5], [1], 2.0), ([1], [2, 11], 0.5)]))
    sets = np.random.default_rng(1).choice(4096, 400, replace=False)
    observed = truth[sets] + 50 * (np.arange(400) < 5)
    assert example["all_values"](example["learn"](sets, observed)) == pytest.approx(truth, abs=1e-6)


def test_the_table_of_values_is_the_cut_function():
    example = runpy.run_path(EXAMPLE)
    function = Hypergraph([([0, 5], [1], 2.0), ([1], [0, 2, 11], 0.5), ([2, 3, 11], [4, 5], 1.0)])
    cuts = [function.cut([v for v in range(12) if bits >> v & 1]) for bits in range(4096)]
    assert example["all_values"](function).tolist() == cuts


def test_the_example_fails_if_the_values_are_off():
    main = runpy.run_path(EXAMPLE)["main"]
    main.__globals__["JOBS"] = 500
    main.__globals__["sparsify"] = lambda full, **_: Hypergraph(list(full)[:100])
    with pytest.raises(SystemExit, match="off by more than"):
        main()
