"""`dynsparse info`."""

import argparse
import textwrap
from dataclasses import asdict

from .._readwrite.parts import files_matching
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
    from .._estimate import outlook_of

    outlook = outlook_of(load(arguments, files_matching(arguments.input), arguments.epsilon, 0)[0])
    if arguments.json:
        report({**asdict(outlook), "advice": " ".join(outlook.advice())}, as_json=True)
        return
    shown = ("rows", "distinct_arcs", "vertices", "pairs")
    report({name: getattr(outlook, name) for name in shown}, as_json=False)
    for paragraph in outlook.advice():
        print("\n" + textwrap.fill(paragraph, 88, break_on_hyphens=False))
