"""`dynsparse info`."""

import argparse
import textwrap
from dataclasses import asdict

from .._arcs import check_epsilon
from .._readwrite.parts import files_matching
from .._settings import DEFAULT_EPSILON
from . import Commands
from .files import add_reading_flags
from .loading import add_input, load
from .report import add_json_flag, report


def register(commands: Commands) -> None:
    """Add the subcommand."""
    parser = commands.add_parser(
        "info",
        help="say how much a file can be sparsified",
        description="Say what merging equal arcs saves on a file, and what sampling can.",
    )
    add_input(parser, "what to read")
    parser.add_argument(
        "--epsilon", type=float, metavar="E", help="the error to plan for (default: 0.25)"
    )
    add_json_flag(parser)
    add_reading_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    from .._estimate import estimate

    epsilon = DEFAULT_EPSILON if arguments.epsilon is None else check_epsilon(arguments.epsilon)
    full, _, rows = load(arguments, files_matching(arguments.input))
    found = estimate(full, rows, epsilon)
    if arguments.json:
        report({**asdict(found), "advice": " ".join(found.advice())}, as_json=True)
        return
    shown = ("rows", "distinct_arcs", "directed_arcs", "undirected_arcs", "vertices", "pairs")
    report({name: getattr(found, name) for name in shown}, as_json=False)
    for paragraph in found.advice():
        print("\n" + textwrap.fill(paragraph, 88, break_on_hyphens=False))
