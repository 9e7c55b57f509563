"""`dynsparse demo`: a real stream with deletions, through the client, into a real server."""

import gzip
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from dynsparse import Arc, InvalidInputError
from dynsparse._internal.commands import report

from ._client import Client, RemoteSparsifier
from ._errors import UnavailableError
from ._flights import flights
from ._local import LocalServer
from ._replay import replay

EPSILON = 0.25
WINDOW = 250_000


def run_demo(as_json: bool, keep: bool) -> None:
    """Replay the flights through a window, and print sizes and cuts. `keep` then serves on."""
    _say("Reading the flights that left New York in 2013.")
    arcs = flights()
    _say("Starting a server.")
    with (
        TemporaryDirectory(prefix="dynsparse-demo-") as folder,
        LocalServer("--data", folder, "--quiet") as server,
        Client(server.url) as client,
    ):
        live = client.create("flights", EPSILON, seed=1)
        _say(
            f"Watch it on the dashboard: {server.url}/"
            f"\nSending {len(arcs):,} flights, deleting all but the last {WINDOW:,}."
            "\nEach is an arc {origin, carrier, hour, month} -> {destination, lateness},"
            " weighted by its miles."
        )
        result = replay(live, _sliding(arcs), total=2 * len(arcs) - WINDOW)
        cuts = _cuts(live)
        _say("Searching for the worst error.\n")
        result |= {"epsilon": EPSILON, "worst_error_found": round(live.audit(seed=1).error, 4)}
        _print(result, cuts, as_json)
        sys.stdout.flush()
        if keep:
            _serve_on(server)
        else:
            command = sys.argv[0] if Path(sys.argv[0]).stem == "dynsparse" else "dynsparse"
            _say(f"\nTo explore it on the dashboard, run: {command} demo --keep")


def save_flights(path: Path) -> None:
    """Write the demo's table, with a row for each flight in the order of their times."""
    if not path.name.lower().endswith((".csv", ".csv.gz")):
        raise InvalidInputError("--save writes a table, whose name must end in .csv or .csv.gz")
    rows = (f"{'|'.join(map(str, t))},{'|'.join(map(str, h))},{w:g}\n" for t, h, w in flights())
    table = "".join(["tail,head,weight\n", *rows]).encode()
    path.write_bytes(gzip.compress(table, 6) if path.suffix.lower() == ".gz" else table)


def _serve_on(server: LocalServer) -> None:
    with suppress(KeyboardInterrupt):
        _say(f"\nThe dashboard stays at {server.url}/ until you press Ctrl-C.")
        if status := server.process.wait():
            raise UnavailableError(f"the server stopped (exit status {status})")


def _print(result: dict[str, Any], cuts: dict[str, dict[str, float]], as_json: bool) -> None:
    if as_json:
        report(result | {"cuts": cuts}, as_json)
        return
    report(result, as_json)
    print(f"\n{'cut: miles flown':<32}{'exact':>14}{'sparsifier':>14}{'error':>9}")
    for name, cut in cuts.items():
        exact, approximate = cut["exact"], cut["approximate"]
        print(f"{name:<32}{exact:>14,.0f}{approximate:>14,.0f}{approximate / exact - 1:>+9.2%}")


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _sliding(arcs: list[Arc]) -> Iterator[dict[str, Any]]:
    for id, (tail, head, weight) in enumerate(arcs):
        yield {"op": "insert", "id": id, "tail": tail, "head": head, "weight": weight}
        if id >= WINDOW:
            yield {"op": "delete", "id": id - WINDOW}


def _cuts(live: RemoteSparsifier) -> dict[str, dict[str, float]]:
    """An arc is cut if a vertex of its tail is inside, and one of its head outside."""
    vertices = set(map(str, live.sparsifier().vertices))
    heads = {vertex for vertex in vertices if vertex.startswith("to:") or ":" not in vertex}
    sides = {
        "from JFK": {"from:JFK"},
        "in July or August": {"month:7", "month:8"},
        "to San Francisco": vertices - {"to:SFO"},
        "over an hour late": vertices - {"hours-late"},
        "by Delta, over an hour late": {"carrier:DL", *heads} - {"hours-late"},
        "at 6 am, to Chicago O'Hare": {"hour:6", *heads} - {"to:ORD"},
    }
    found = {name: live.compare_cut(side) for name, side in sides.items()}
    return {name: {"exact": c.exact, "approximate": c.approximate} for name, c in found.items()}
