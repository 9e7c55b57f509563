import argparse
import csv
import json
import subprocess
import sys

import pytest

from dynsparse import Hypergraph, InvalidInputError, write
from dynsparse._cli.queries import register

START, MIDDLE, END = "Smith, J.", "a|b", "x = 1"
FIXED = ["--fix", f"{START}=1", "--fix", f"{END}=0"]


@pytest.fixture
def run(tmp_path, capsys):
    path = tmp_path / "arcs.csv"
    write(Hypergraph([([START], [MIDDLE], 3.0), ([MIDDLE], [END], 1.0)]), path)
    parser = argparse.ArgumentParser()
    register(parser.add_subparsers())

    def run(command, *flags):
        arguments = parser.parse_args([command, str(path), *flags])
        return arguments.run(arguments) or 0, *capsys.readouterr()

    return run


def test_min_cut_prints_the_value_and_the_side(run):
    ends = ["--source", START, "--sink", END]
    assert run("min-cut", *ends) == (0, 'value  1\nside   Smith, J.|"a|b"\n', "")
    assert json.loads(run("min-cut", *ends, "--json")[1]) == {"value": 1, "side": [START, MIDDLE]}


def test_a_vertex_in_no_arc_is_pointed_out(run):
    status, _, errors = run("min-cut", "--source", START, "--sink", END, "--sink", "typo")
    assert (status, errors) == (0, "dynsparse: vertex 'typo' is in no arc\n")


def test_labels_prints_a_table_and_a_summary(run):
    status, output, errors = run("labels", *FIXED)
    header, *rows = csv.reader(output.splitlines())
    assert (status, header) == (0, ["vertex", "value"])
    values = {vertex: float(value) for vertex, value in rows}
    assert values == pytest.approx({START: 1, '"a|b"': 0.75, END: 0})
    assert "converged   yes" in errors


def test_labels_fails_when_it_has_not_converged(run):
    status, output, _ = run("labels", *FIXED, "--max-iterations", "1", "--json")
    result = json.loads(output)
    assert (status, result["converged"], result["iterations"]) == (3, False, 1)
    assert list(result["values"]) == [START, MIDDLE, END]


@pytest.mark.parametrize("text", ["a", "=1", "a=high"])
def test_a_malformed_value_is_named(run, capsys, text):
    with pytest.raises(SystemExit):
        run("labels", "--fix", text)
    assert f"expected VERTEX=VALUE with a number, not {text!r}" in capsys.readouterr().err


def test_a_vertex_cannot_have_two_values(run):
    with pytest.raises(InvalidInputError, match="two values"):
        run("labels", "--fix", "a=1", "--fix", "a=2")


def test_registering_loads_nothing_heavy():
    code = "import sys, dynsparse._cli.queries; print({'numpy', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
