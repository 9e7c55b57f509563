"""What every scenario needs: a server of its own, the arcs of a table, and a way to fail."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from dynsparse._readwrite import read_updates
from dynsparse.generators._patterns import Arcs
from dynsparse_client._local import LocalServer


@contextmanager
def durable_server(*flags: object) -> Iterator[LocalServer]:
    """A ready server on loopback and a new data folder, whose warnings and errors are shown."""
    with (
        TemporaryDirectory(prefix="dynsparse-load-") as scratch,
        Path(scratch, "log").open("w") as log,
        LocalServer("--data", Path(scratch, "data"), *flags, log=log) as server,
    ):
        try:
            yield server
        finally:
            server.stop()
            lines = Path(log.name).read_text().splitlines(keepends=True)
            sys.stderr.writelines(line for line in lines if " INFO " not in line)


def arcs_of_table(path: Path) -> Arcs:
    """The rows of a table, unmerged and in order."""
    return [(row["tail"], row["head"], float(row.get("weight", 1))) for row in read_updates(path)]


def require(condition: bool, failure: str) -> None:
    """End the scenario with a message and status 1, unless the condition holds."""
    if not condition:
        raise SystemExit(f"FAILED: {failure}")
