"""`dynsparse sparsify`."""

import argparse
import os
import sys
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

from .._arcs import check_epsilon, check_integer, check_seed
from .._errors import InvalidInputError
from .._methods import DEFAULT_METHOD, METHODS
from .._readwrite import output_format, write
from .._readwrite.parts import files_matching
from .._settings import DEFAULT_EPSILON
from . import Commands
from .cluster import add_cluster_flags, on_cluster, wants_cluster
from .files import add_reading_flags, add_writing_flags, writing_options
from .loading import add_input, load
from .report import add_json_flag, report

if TYPE_CHECKING:
    from .._core.hypergraph import Hypergraph

# When a one-shot pass follows a cluster's tree, the tree has this share of ε and the pass the rest.
TREE_SHARE = 1 / 3


def register(commands: Commands) -> None:
    """Add the subcommand."""
    parser = commands.add_parser(
        "sparsify",
        help="write a sparsifier of a table or an update log",
        description="Run a table or an update log through the live engine and write the sparsifier."
        " With --max-arcs or --method, sparsify the final hypergraph in one shot instead, which can"
        " go much smaller.",
    )
    add_input(parser, "what to read")
    parser.add_argument(
        "-o", "--output", metavar="OUT", required=True, help="the file to write, or -"
    )
    parser.add_argument(
        "--epsilon", type=float, metavar="E", help="the error to stay within (default: 0.25)"
    )
    parser.add_argument(
        "--max-arcs", type=int, metavar="N", help="keep at most N arcs, even if that exceeds E"
    )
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
    add_cluster_flags(parser)
    add_writing_flags(parser)
    add_reading_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    output_format(arguments.output, **writing_options(arguments))
    if arguments.max_arcs is not None:
        check_integer(arguments.max_arcs, "--max-arcs", 1)
    if arguments.faults is not None and arguments.method != "spanner":
        raise InvalidInputError("--faults needs --method spanner")
    epsilon = DEFAULT_EPSILON if arguments.epsilon is None else check_epsilon(arguments.epsilon)
    check_seed(arguments.seed)
    files = files_matching(arguments.input)
    if len(files) > 1 and os.path.realpath(arguments.output) in map(os.path.realpath, files):
        raise InvalidInputError(f"the output {arguments.output!a} is among the files to read")

    result: dict[str, Any] = {}
    run = _spread if wants_cluster(arguments) else _here
    small, bounded = run(arguments, files, epsilon, result)
    write(small, arguments.output, **writing_options(arguments))

    result["sparsifier_arcs"] = len(small)
    if bounded:
        result["epsilon"] = epsilon
    else:
        result["note"] = "the size was set, not the error; `dynsparse audit` measures that"
    report(result, arguments.json, sys.stderr if arguments.output == "-" else None)


def _here(
    arguments: argparse.Namespace, files: list[str], epsilon: float, counts: dict[str, Any]
) -> tuple["Hypergraph", bool]:
    live, updates = load(arguments, files, epsilon, arguments.seed)
    stats = live.stats()
    counts.update(
        updates=updates, arcs=stats.arcs, distinct_arcs=stats.distinct_arcs, vertices=stats.vertices
    )

    def compacted() -> "Hypergraph":
        live.compact()
        return live.sparsifier()

    return _chosen(arguments, compacted, live.hypergraph, epsilon)


def _spread(
    arguments: argparse.Namespace, files: list[str], epsilon: float, counts: dict[str, Any]
) -> tuple["Hypergraph", bool]:
    spent = TREE_SHARE * epsilon
    left = (1 + epsilon) / (1 + spent) - 1
    with on_cluster(arguments, files, counts) as tree:
        return _chosen(arguments, lambda: tree(epsilon), cache(lambda: tree(spent)), left)


def _chosen(
    arguments: argparse.Namespace,
    by_levels: Callable[[], "Hypergraph"],
    source: Callable[[], "Hypergraph"],
    epsilon: float,
) -> tuple["Hypergraph", bool]:
    """What the flags ask for, and whether ε bounds it. A one-shot pass starts from `source`."""
    if arguments.max_arcs is None or arguments.epsilon is not None:
        if arguments.method is None:
            small = by_levels()
        else:
            small = _one_shot(source(), arguments, epsilon=epsilon)
        if len(small) <= (arguments.max_arcs or len(small)):
            return small, True
    return _one_shot(source(), arguments, max_arcs=arguments.max_arcs), False


def _one_shot(full: "Hypergraph", arguments: argparse.Namespace, **goal: Any) -> "Hypergraph":
    from .._methods.dispatch import sparsify

    if arguments.faults is not None:
        goal["faults"] = arguments.faults
    return sparsify(full, method=arguments.method or DEFAULT_METHOD, seed=arguments.seed, **goal)
