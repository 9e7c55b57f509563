"""The `dynsparse` command.

A subcommand is a function `register(commands)` that adds a parser and sets its default `run`, a
function of the parsed arguments that returns an exit status or None. Each module of this package
that has one is found, and other packages add theirs through the entry-point group
`dynsparse.commands`. No such module imports anything heavy at its top, so that `--help` is quick.
"""

import argparse
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import entry_points
from typing import NoReturn, TypeAlias

from .. import __version__
from .._errors import DynsparseError

_FIRST_IN_HELP = ("sparsify", "audit", "info", "convert", "queries")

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
    modules = sorted(module.name for module in pkgutil.iter_modules(__path__))
    for name in dict.fromkeys([*filter(modules.__contains__, _FIRST_IN_HELP), *modules]):
        if register := getattr(import_module(f".{name}", __name__), "register", None):
            register(commands)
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
    except MemoryError:
        print("dynsparse: out of memory; the job needs more than is free here", file=sys.stderr)
        return 1
    except (DynsparseError, OSError) as error:
        print(f"dynsparse: {_one_line(error)}", file=sys.stderr)
        return 1
    return status


def _one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    return " ".join(str(error).splitlines())
