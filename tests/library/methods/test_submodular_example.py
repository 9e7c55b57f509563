import runpy
from pathlib import Path

import pytest

from dynsparse import Hypergraph

EXAMPLE = str(Path(__file__).resolve().parents[3] / "examples" / "submodular.py")


def test_the_example_compresses_and_checks_every_value(capsys):
    runpy.run_path(EXAMPLE, run_name="__main__")
    assert "all 4,096 sets" in capsys.readouterr().out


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
