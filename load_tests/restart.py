"""The time from starting a server to its being ready: with a large hypergraph, and with none.

With `--baseline`, an earlier release writes the data and is timed too, and this one migrates it.
"""

import argparse
import os
import shutil
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from dynsparse._cli.report import report
from dynsparse.generators import skewed
from dynsparse_client import Client
from dynsparse_client._local import LocalServer

from .scenario import require

_BATCH = 10_000


def _fill(data: Path, env: dict[str, str], count: int) -> tuple[int, int]:
    arcs = skewed(count, 1, vertices=100)
    with LocalServer("--data", data, "--quiet", env=env) as server, Client(server.url) as client:
        live = client.create("restart", seed=1)
        for start in range(0, count, _BATCH):
            live.insert_many(arcs[start : start + _BATCH])
        return count, live.stats().distinct_arcs


def _start_seconds(data: Path, env: dict[str, str], sizes: tuple[int, int] | None) -> float:
    began = time.perf_counter()
    with LocalServer("--data", data, "--quiet", env=env) as server, Client(server.url) as client:
        seconds = time.perf_counter() - began
        if sizes is not None:
            stats = client.open("restart").stats()
            require((stats.arcs, stats.distinct_arcs) == sizes, "the restart changed the arcs")
        server.stop(kill=True)
    return seconds


def main() -> None:
    """Run the scenario."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arcs", type=int, default=1_000_000)
    parser.add_argument("--baseline", type=Path, metavar="CHECKOUT", help="an earlier release")
    parser.add_argument("--repeats", type=int, default=3, help="the best counts")
    given = parser.parse_args()
    releases: dict[str, dict[str, str]] = {"current": {}}
    if given.baseline:
        path = os.pathsep.join(str(given.baseline / part) for part in ("", "server", "client"))
        releases["baseline"] = {"PYTHONPATH": path, "PYTHONSAFEPATH": "1"}
    with TemporaryDirectory(prefix="dynsparse-load-") as scratch:
        home, writer = Path(scratch), list(releases)[-1]
        sizes = _fill(home / writer, releases[writer], given.arcs)
        result = {"arcs": sizes[0], "distinct_arcs": sizes[1]}
        if given.baseline:
            shutil.copytree(home / writer, home / "current")
            result["seconds_with_migration"] = round(_start_seconds(home / "current", {}, sizes), 2)
        runs = [
            (
                name,
                is_full,
                _start_seconds(
                    home / (name if is_full else "empty"), env, sizes if is_full else None
                ),
            )
            for _ in range(given.repeats)
            for name, env in releases.items()
            for is_full in (False, True)
        ]
    for name in releases:
        empty, full = (
            min(run[2] for run in runs if run[:2] == (name, kind)) for kind in (False, True)
        )
        result |= {
            f"{name}_seconds_when_empty": round(empty, 2),
            f"{name}_seconds_beyond": round(full - empty, 2),
        }
    report(result, as_json=False)


if __name__ == "__main__":
    main()
