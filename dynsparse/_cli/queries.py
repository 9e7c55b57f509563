"""`dynsparse min-cut` and `dynsparse labels`."""

import argparse
import csv
import sys
from typing import TYPE_CHECKING

from .._arcs import Label, brief, canonical, check_side, check_values
from .._errors import InvalidInputError
from .._queries import DEFAULT_MAX_ITERATIONS, DEFAULT_TOLERANCE
from .._readwrite.cells import cell_of
from .files import add_reading_flags, reading_options
from .report import add_json_flag, report

if TYPE_CHECKING:
    from .._core.hypergraph import Hypergraph
    from . import Commands

NOT_CONVERGED = 3  # The exit status; 1 and 2 are mistakes in the input and in the flags.


def register(commands: "Commands") -> None:
    """Add both subcommands."""
    cut = commands.add_parser(
        "min-cut",
        help="find the lightest cut between two sets of vertices",
        description="Print the lightest cut whose side holds every source and no sink.",
    )
    for role in ("source", "sink"):
        cut.add_argument(
            f"--{role}",
            action="append",
            required=True,
            dest=f"{role}s",
            metavar="VERTEX",
            help=f"a {role}, taken whole. May be repeated",
        )
    cut.set_defaults(run=_min_cut)

    labels = commands.add_parser(
        "labels",
        help="spread the values of some vertices to all the others",
        description="Print the values of least energy as CSV, and a summary on standard error."
        f" The exit status is {NOT_CONVERGED} if they are not proved to be within the tolerance.",
    )
    labels.add_argument(
        "--fix",
        action="append",
        required=True,
        type=_assignment,
        dest="fixed",
        metavar="VERTEX=VALUE",
        help="a value to keep; the vertex is all that precedes the last =. May be repeated",
    )
    labels.add_argument(
        "--tolerance",
        type=float,
        default=DEFAULT_TOLERANCE,
        metavar="T",
        help="the share of the energy by which it may exceed the least (default: %(default)s)",
    )
    labels.add_argument(
        "--max-iterations",
        type=int,
        default=DEFAULT_MAX_ITERATIONS,
        metavar="N",
        help="stop after this many (default: %(default)s)",
    )
    labels.set_defaults(run=_labels)

    for parser in (cut, labels):
        parser.add_argument("input", metavar="IN", help="a hypergraph, or - for standard input")
        add_json_flag(parser)
        add_reading_flags(parser)


def _assignment(text: str) -> tuple[str, float]:
    vertex, _, value = text.rpartition("=")
    try:
        if vertex:
            return vertex, float(value)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected VERTEX=VALUE with a number, not {brief(text)}")


def _min_cut(arguments: argparse.Namespace) -> None:
    from .._queries.cut import min_cut

    named = check_side(arguments.sources, "sources") + check_side(arguments.sinks, "sinks")
    cut = min_cut(_read(arguments, named), arguments.sources, arguments.sinks)
    side = sorted(cut.side, key=str)
    if arguments.json:
        report({"value": cut.value, "side": side}, as_json=True)
    else:
        report({"value": cut.value, "side": "|".join(map(cell_of, side))}, as_json=False)


def _labels(arguments: argparse.Namespace) -> int:
    from .._queries.labels import propagate_labels

    fixed = check_values(dict(arguments.fixed), "fixed")
    for vertex, value in arguments.fixed:
        if fixed[vertex] != value:
            raise InvalidInputError(f"vertex {brief(vertex)} is given two values", "fixed")
    result = propagate_labels(
        _read(arguments, list(fixed)),
        fixed,
        tolerance=arguments.tolerance,
        max_iterations=arguments.max_iterations,
    )
    summary = {
        "energy": result.energy,
        "converged": result.converged,
        "iterations": result.iterations,
    }
    if arguments.json:
        report({**summary, "values": result.values}, as_json=True)
    else:
        table = csv.writer(sys.stdout, lineterminator="\n")
        table.writerow(["vertex", "value"])
        table.writerows((cell_of(vertex), value) for vertex, value in result.values.items())
        report(summary, as_json=False, stream=sys.stderr)
    return 0 if result.converged else NOT_CONVERGED


def _read(arguments: argparse.Namespace, named: list[Label]) -> "Hypergraph":
    """Read the input, and warn of each named vertex that it lacks, which may be a typing slip."""
    from .._readwrite import read

    options = reading_options(arguments)
    hypergraph = read(arguments.input, **options)
    known = set(map(canonical, hypergraph.vertices))
    for vertex in dict.fromkeys(named):
        if canonical(vertex) not in known:
            options["on_warning"](f"vertex {brief(vertex)} is in no arc")
    return hypergraph
