"""Running a subcommand's input through the engine, with a progress bar."""

import argparse
from typing import TYPE_CHECKING

from .._readwrite import load_into
from .files import reading_options

if TYPE_CHECKING:
    from .._engine.live import DynamicSparsifier


def load(
    arguments: argparse.Namespace, epsilon: float | None, seed: int | None, window: int | None
) -> tuple["DynamicSparsifier", int]:
    """The engine after `arguments.input`, and the number of updates that it took."""
    from tqdm import tqdm

    from .._engine.live import DynamicSparsifier

    live = DynamicSparsifier(epsilon, seed=seed)
    with tqdm(unit=" updates", unit_scale=True, leave=False, disable=None, delay=0.5) as bar:
        updates = load_into(
            live,
            arguments.input,
            window=window,
            progress=lambda done: bar.update(done - bar.n),
            **reading_options(arguments),
        )
    return live, updates
