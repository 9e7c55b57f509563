"""`dynsparse warm`."""

import argparse
import time

from . import Commands


def register(commands: Commands) -> None:
    """Add the subcommand."""
    commands.add_parser(
        "warm",
        help="compile every kernel now, as in a container's build",
        description="Compile every kernel now and cache it, so that no later job waits for that.",
    ).set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    from .._warm import warm

    began = time.monotonic()
    warm()
    print(f"The kernels are ready ({time.monotonic() - began:.0f} s).")
