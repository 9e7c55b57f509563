"""Replay seeded logs against a server, and check the state and the error at the end of each."""

import argparse
import json
from collections.abc import Iterable
from typing import Any

from dynsparse import Hypergraph
from dynsparse.generators import HYPERGRAPHS, PATTERNS
from dynsparse.generators._patterns import Arcs
from dynsparse_client import Client
from dynsparse_client._replay import replay

from .scenario import durable_server, require


def replay_pattern(client: Client, pattern: str, arcs: Arcs, seed: int) -> dict[str, Any]:
    """Replay one pattern at the default ε; return the replay's figures and the error found."""
    log = list(PATTERNS[pattern](arcs, seed))
    live = client.create(pattern, seed=seed)
    result = replay(live, log)
    require(live.hypergraph() == _left_by(log), f"{pattern}: the server holds other arcs")
    result["error"] = live.audit(seed=seed).error
    require(result["error"] <= live.settings.epsilon, f"{pattern}: error {result['error']}")
    client.drop(pattern)
    return result


def _left_by(log: Iterable[dict[str, Any]]) -> Hypergraph:
    last = {update["id"]: update for update in log}
    return Hypergraph([(u["tail"], u["head"], u["weight"]) for u in last.values() if "tail" in u])


def main() -> None:
    """Run the scenario."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pattern", choices=PATTERNS, action="append", help="default: all")
    parser.add_argument("--hypergraph", choices=HYPERGRAPHS, default="skewed")
    parser.add_argument("--arcs", type=int, default=50_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--print", action="store_true", help="print one log, and start no server")
    given = parser.parse_args()
    arcs = HYPERGRAPHS[given.hypergraph](given.arcs, given.seed)
    if given.print:
        for update in PATTERNS[(given.pattern or ["growth"])[0]](arcs, given.seed):
            print(json.dumps(update))
        return
    columns = ("updates", "updates_per_second", "batch_p99_ms", "distinct_arcs", "sparsifier_arcs")
    print(f"{'pattern':<16}", *columns, "error", sep="  ")
    with durable_server() as server, Client(server.url) as client:
        for pattern in given.pattern or PATTERNS:
            result = replay_pattern(client, pattern, arcs, given.seed)
            cells = (f"{result[column]:>{len(column)},}" for column in columns)
            print(f"{pattern:<16}", *cells, f"{result['error']:.3f}", sep="  ", flush=True)


if __name__ == "__main__":
    main()
