"""`dynsparse sparsify`."""

import argparse
import math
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
LIVE = "live"
# With fewer arcs than this for each vertex, some vertices lose all theirs.
FEWEST_ARCS_A_VERTEX = 2


def register(commands: Commands) -> None:
    """Add the subcommand."""
    parser = commands.add_parser(
        "sparsify",
        help="write a sparsifier of a table or an update log",
        description="Write about the smallest sparsifier whose audits pass the error E, or one of"
        " at most N arcs. Of an update log, the final state is sparsified.",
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
        choices=[*METHODS, LIVE],
        metavar="M",
        help=f"{DEFAULT_METHOD} (the default), {LIVE} for what the live engine would keep, or to"
        f" compare with the papers one of {', '.join(METHODS[1:])}",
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
    if arguments.method == LIVE and arguments.max_arcs is not None:
        raise InvalidInputError(
            "--method live takes no --max-arcs; its size follows from --epsilon"
        )
    check_seed(arguments.seed)
    files = files_matching(arguments.input)
    if len(files) > 1 and os.path.realpath(arguments.output) in map(os.path.realpath, files):
        raise InvalidInputError(f"the output {arguments.output!a} is among the files to read")

    result: dict[str, Any] = {}
    run = _on_cluster if wants_cluster(arguments) else _here
    small, bounded = run(arguments, files, epsilon, result)
    write(small, arguments.output, **writing_options(arguments))

    result["sparsifier_arcs"] = len(small)
    if bounded:
        result["epsilon"] = epsilon
    else:
        result["note"] = "the size was set, not the error; `dynsparse audit` measures that"
        least = min(
            FEWEST_ARCS_A_VERTEX * result["vertices"], result.get("distinct_arcs", math.inf)
        )
        if arguments.max_arcs < least:
            print(
                f"dynsparse: --max-arcs {arguments.max_arcs:,} is too small for this data: with"
                f" {result['vertices']:,} vertices, cuts lose weight below about {least:,} arcs",
                file=sys.stderr,
            )
    report(result, arguments.json, sys.stderr if arguments.output == "-" else None)


def _here(
    arguments: argparse.Namespace, files: list[str], epsilon: float, counts: dict[str, Any]
) -> tuple["Hypergraph", bool]:
    full, updates, arcs = load(arguments, files)
    counts.update(updates=updates, arcs=arcs, distinct_arcs=len(full), vertices=len(full.vertices))
    if arguments.method != LIVE:
        return _chosen(arguments, lambda: _one_shot(full, arguments, epsilon=epsilon), lambda: full)
    from .._live.sparsifier import DynamicSparsifier

    live = DynamicSparsifier(epsilon, seed=arguments.seed)
    live.insert_arrays(*full.arrays())
    live.compact()
    return live.sparsifier(), True


def _on_cluster(
    arguments: argparse.Namespace, files: list[str], epsilon: float, counts: dict[str, Any]
) -> tuple["Hypergraph", bool]:
    spent = TREE_SHARE * epsilon
    left = (1 + epsilon) / (1 + spent) - 1
    with on_cluster(arguments, files, counts) as tree:
        source = cache(lambda: tree(spent))

        def within_epsilon() -> "Hypergraph":
            if arguments.method in (None, LIVE):
                return tree(epsilon)
            return _one_shot(source(), arguments, epsilon=left)

        return _chosen(arguments, within_epsilon, source)


def _chosen(
    arguments: argparse.Namespace,
    within_epsilon: Callable[[], "Hypergraph"],
    source: Callable[[], "Hypergraph"],
) -> tuple["Hypergraph", bool]:
    """What the flags ask for, and whether ε bounds it. A budget is met from `source`."""
    if arguments.max_arcs is None or arguments.epsilon is not None:
        small = within_epsilon()
        if len(small) <= (arguments.max_arcs or len(small)):
            return small, True
    return _one_shot(source(), arguments, max_arcs=arguments.max_arcs), False


def _one_shot(full: "Hypergraph", arguments: argparse.Namespace, **goal: Any) -> "Hypergraph":
    from .._methods.dispatch import sparsify

    if arguments.faults is not None:
        goal["faults"] = arguments.faults
    return sparsify(full, method=arguments.method or DEFAULT_METHOD, seed=arguments.seed, **goal)
