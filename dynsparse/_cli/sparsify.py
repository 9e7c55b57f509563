"""`dynsparse sparsify`."""

import argparse
import sys
from typing import TYPE_CHECKING, Any

from .._arcs import check_integer
from .._errors import InvalidInputError
from .._methods import DEFAULT_METHOD, METHODS
from .._readwrite import output_format, write
from . import Commands
from .files import add_reading_flags, add_writing_flags, writing_options
from .loading import load
from .report import add_json_flag, report

if TYPE_CHECKING:
    from .._core.hypergraph import Hypergraph


def register(commands: Commands) -> None:
    """Add the subcommand."""
    parser = commands.add_parser(
        "sparsify",
        help="write a sparsifier of a table or an update log",
        description="Run a table or an update log through the live engine and write the sparsifier."
        " With --max-arcs or --method, sparsify the final hypergraph in one shot instead, which can"
        " go much smaller.",
    )
    parser.add_argument("input", metavar="IN", help="the file to read, or - for standard input")
    parser.add_argument(
        "-o", "--output", metavar="OUT", required=True, help="the file to write, or -"
    )
    parser.add_argument(
        "--epsilon", type=float, metavar="E", help="the error to stay within (default: 0.25)"
    )
    parser.add_argument(
        "--max-arcs", type=int, metavar="N", help="keep at most N arcs, even if that exceeds E"
    )
    parser.add_argument("--window", type=int, metavar="N", help="keep only the last N inserts")
    parser.add_argument(
        "--method",
        choices=METHODS,
        metavar="M",
        help=f"one of {', '.join(METHODS)}. Without --max-arcs, searches for the smallest size"
        f" whose audit passes E; {DEFAULT_METHOD} is the one to try first",
    )
    parser.add_argument(
        "--faults", type=int, metavar="K", help="with --method spanner: survive K lost edges"
    )
    parser.add_argument("--seed", type=int, metavar="S", help="makes the result repeatable")
    add_json_flag(parser)
    add_writing_flags(parser)
    add_reading_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    output_format(arguments.output, **writing_options(arguments))
    if arguments.max_arcs is not None:
        check_integer(arguments.max_arcs, "--max-arcs", 1)
    if arguments.faults is not None and arguments.method != "spanner":
        raise InvalidInputError("--faults needs --method spanner")
    live, updates = load(arguments, arguments.epsilon, arguments.seed, arguments.window)
    stats = live.stats()

    small, epsilon = None, None
    if arguments.max_arcs is None or arguments.epsilon is not None:
        epsilon = live.settings.epsilon
        if arguments.method is None:
            live.compact()
            small = live.sparsifier()
        else:
            small = _one_shot(live.hypergraph(), arguments, epsilon=epsilon)
    if small is None or len(small) > (arguments.max_arcs or len(small)):
        small, epsilon = _one_shot(live.hypergraph(), arguments, max_arcs=arguments.max_arcs), None
    write(small, arguments.output, **writing_options(arguments))

    result: dict[str, Any] = {
        "updates": updates,
        "arcs": stats.arcs,
        "distinct_arcs": stats.distinct_arcs,
        "vertices": stats.vertices,
        "sparsifier_arcs": len(small),
    }
    if epsilon is None:
        result["note"] = "the size was set, not the error; `dynsparse audit` measures that"
    else:
        result["epsilon"] = epsilon
    report(result, arguments.json, sys.stderr if arguments.output == "-" else None)


def _one_shot(full: "Hypergraph", arguments: argparse.Namespace, **goal: Any) -> "Hypergraph":
    from .._methods.dispatch import sparsify

    if arguments.faults is not None:
        goal["faults"] = arguments.faults
    return sparsify(full, method=arguments.method or DEFAULT_METHOD, seed=arguments.seed, **goal)
