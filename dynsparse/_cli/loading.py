"""Reading a subcommand's input, with a progress bar."""

import argparse
from typing import TYPE_CHECKING

from .._progress import progress_bar
from .files import reading_options

if TYPE_CHECKING:
    from .._readwrite.load import Contents


def add_input(parser: argparse.ArgumentParser, what: str) -> None:
    """Add the files to read, for `files_matching`, and the window that `load` puts over them."""
    parser.add_argument(
        "input",
        metavar="IN",
        nargs="+",
        help=f"{what}: a file, several, a pattern such as 'parts/*.csv', or - for standard input",
    )
    parser.add_argument("--window", type=int, metavar="N", help="keep only the last N inserts")


def load(arguments: argparse.Namespace, files: list[str]) -> "Contents":
    """What the files hold, within the window if there is one."""
    from .._readwrite.load import read_all

    window = getattr(arguments, "window", None)
    with progress_bar("reading", unit=" updates", unit_scale=True) as bar:
        return read_all(files, window, bar.update, **reading_options(arguments))
