"""The `dynsparse` command.

A subcommand is a function `register(commands)` that adds a parser and sets its default `run`, a
function of the parsed arguments that returns an exit status or None. Other packages add theirs
through the entry-point group `dynsparse.commands`. `register` imports nothing heavy, so that
`--help` is quick.
"""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import entry_points
from typing import NoReturn, TypeAlias

from .. import __version__
from .._errors import DynsparseError

_BUILT_IN = ("sparsify", "audit", "info", "queries")

Commands: TypeAlias = "argparse._SubParsersAction[_Parser]"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. A user's mistake is one line on standard error and a status above 0."""
    parser = _Parser(
        prog="dynsparse",
        description="Keep a small hypergraph with nearly the same cuts as a large, changing one.",
    )
    parser.add_argument("--version", action="version", version=f"dynsparse {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in _BUILT_IN:
        import_module(f".{name}", __name__).register(commands)
    for entry in sorted(entry_points(group="dynsparse.commands"), key=lambda entry: entry.name):
        entry.load()(commands)
    arguments = parser.parse_args(argv)
    if "run" not in arguments:
        parser.print_help()
        return 2
    try:
        status: int = arguments.run(arguments) or 0
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Exit flushes again.
        return 141
    except KeyboardInterrupt:
        return 130
    except (DynsparseError, OSError) as error:
        print(f"dynsparse: {_one_line(error)}", file=sys.stderr)
        return 1
    return status


def _one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    return " ".join(str(error).splitlines())
