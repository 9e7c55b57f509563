"""The time from starting a server to its being ready: with a large hypergraph, and with none."""

import argparse
import time

from dynsparse._cli.report import report
from dynsparse.generators import growth, skewed
from dynsparse_client import Client
from dynsparse_client._local import LocalServer

from .scenario import durable_server, require


def _restart_seconds(server: LocalServer) -> float:
    server.stop(kill=True)
    began = time.perf_counter()
    server.start()
    server.wait_until_ready()
    return round(time.perf_counter() - began, 2)


def main() -> None:
    """Run the scenario."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arcs", type=int, default=1_000_000)
    given = parser.parse_args()
    with durable_server() as server, Client(server.url) as client:
        empty = _restart_seconds(server)
        live = client.create("restart", seed=1)
        live.stream(growth(skewed(given.arcs, 1, vertices=100), 1), batch_size=10_000)
        before = live.stats()
        loaded = _restart_seconds(server)
        after = live.stats()
    same = (after.arcs, after.distinct_arcs) == (given.arcs, before.distinct_arcs)
    require(same, "the restart changed the arcs")
    result = {"arcs": after.arcs, "distinct_arcs": after.distinct_arcs}
    report(result | {"seconds_when_empty": empty, "seconds": loaded}, as_json=False)


if __name__ == "__main__":
    main()
