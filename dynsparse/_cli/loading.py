"""Running a subcommand's input through the engine, with a progress bar."""

import argparse
from typing import TYPE_CHECKING

from .._errors import InvalidInputError
from .files import reading_options

if TYPE_CHECKING:
    from .._live.sparsifier import DynamicSparsifier


def add_input(parser: argparse.ArgumentParser, what: str) -> None:
    """Add the files to read, for `files_matching`, and the window that `load` puts over them."""
    parser.add_argument(
        "input",
        metavar="IN",
        nargs="+",
        help=f"{what}: a file, several, a pattern such as 'parts/*.csv', or - for standard input",
    )
    parser.add_argument("--window", type=int, metavar="N", help="keep only the last N inserts")


def load(
    arguments: argparse.Namespace, files: list[str], epsilon: float | None, seed: int | None
) -> tuple["DynamicSparsifier", int]:
    """The engine after each of the files, and the number of updates that it took."""
    from tqdm import tqdm

    from .._live.sparsifier import DynamicSparsifier
    from .._readwrite import load_into

    live, window, updates = DynamicSparsifier(epsilon, seed=seed), arguments.window, 0
    if window is not None and len(files) > 1:
        raise InvalidInputError(f"--window needs one file, and there are {len(files):,}")
    with tqdm(unit=" updates", unit_scale=True, leave=False, disable=None, delay=0.5) as bar:

        def show(done: int) -> None:
            bar.update(updates + done - bar.n)

        for file in files:
            options = reading_options(arguments)
            updates += load_into(live, file, window=window, progress=show, **options)
    return live, updates
