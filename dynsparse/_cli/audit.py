"""`dynsparse audit`."""

import argparse
import math
from itertools import islice
from typing import Any

from .._arcs import check_epsilon, check_weight
from .._readwrite import read
from .._readwrite.parts import files_matching
from . import Commands
from .files import add_reading_flags, reading_options
from .loading import add_input, load
from .report import add_json_flag, report

_SHOWN_VERTICES = 12
_ABOVE_EPSILON = 3


def register(commands: Commands) -> None:
    """Add the subcommand."""
    parser = commands.add_parser(
        "audit",
        help="search for the cut or vector on which a sparsifier is most wrong",
        description="Search for the cut or vector on which a sparsifier is most wrong. The error"
        " found is a lower bound: a worse one may exist. The reading flags apply to IN.",
    )
    add_input(parser, "the full table or update log")
    parser.add_argument("sparsifier", metavar="SPARSIFIER", help="the sparsifier's file")
    parser.add_argument(
        "--seconds", type=float, metavar="T", help="search this long (default: up to 10)"
    )
    parser.add_argument(
        "--epsilon",
        type=float,
        metavar="E",
        help=f"exit with {_ABOVE_EPSILON} if the error found is above E",
    )
    parser.add_argument("--seed", type=int, metavar="S", help="makes the search repeatable")
    add_json_flag(parser)
    add_reading_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from .._audit import audit

    bound = math.inf if arguments.epsilon is None else check_epsilon(arguments.epsilon)
    if arguments.seconds is not None:
        check_weight(arguments.seconds, "--seconds")
    small = read(arguments.sparsifier, on_warning=reading_options(arguments)["on_warning"])
    full = load(arguments, files_matching(arguments.input)).hypergraph
    found = audit(full, small, seconds=arguments.seconds, seed=arguments.seed)

    result: dict[str, Any] = {"distinct_arcs": len(full), "sparsifier_arcs": len(small)}
    if arguments.json:
        result["error"] = found.error if math.isfinite(found.error) else None
        result["lower_bound"] = True
        witness: object = found.witness
    else:
        result["error"] = f"at least {found.error:.4g} (a lower bound: a worse vector may exist)"
        shown = islice(found.witness.items(), _SHOWN_VERTICES)
        witness = ", ".join(f"{vertex}={value:.3g}" for vertex, value in shown) or "none"
        if len(found.witness) > _SHOWN_VERTICES:
            witness = f"{witness} and {len(found.witness) - _SHOWN_VERTICES:,} more (see --json)"
    if arguments.json:
        result["every_cut"] = found.every_cut
    else:
        result["searched"] = f"{'every cut' if found.every_cut else 'some cuts'} and some vectors"
    result.update(exact=found.exact, approximate=found.approximate, witness=witness)
    report(result, arguments.json)
    return _ABOVE_EPSILON if found.error > bound else 0
