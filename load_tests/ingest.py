"""Durable ingest through the client, beside XGI storing the same arcs in this process."""

import argparse
import gc
import time
from pathlib import Path

import xgi

from dynsparse.generators import skewed
from dynsparse.generators._patterns import Arcs
from dynsparse_client import Client

from .scenario import arcs_of_table, durable_server, require


def _client_seconds(client: Client, arcs: Arcs, batch: int) -> float:
    live = client.create("ingest", seed=1)
    began = time.perf_counter()
    for start in range(0, len(arcs), batch):
        live.insert_many(arcs[start : start + batch])
    # This waits until the last batch is sampled too.
    require(len(live) == len(arcs), "the server holds another number of arcs")
    seconds = time.perf_counter() - began
    client.drop("ingest")
    return seconds


def _xgi_seconds(edges: list[object]) -> float:
    stored = xgi.DiHypergraph()
    began = time.perf_counter()
    stored.add_edges_from(edges)
    seconds = time.perf_counter() - began
    require(stored.num_edges == len(edges), "XGI holds another number of arcs")
    return seconds


def main() -> None:
    """Run the scenario."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", type=Path, nargs="*", help="default: 200,000 generated arcs")
    parser.add_argument("--batch", type=int, default=10_000, help="arcs in a request")
    parser.add_argument("--repeats", type=int, default=3, help="the best counts")
    given = parser.parse_args()
    with durable_server() as server, Client(server.url) as client:
        for path in given.tables or [None]:
            arcs = arcs_of_table(path) if path else skewed(200_000, 1)
            weighted = any(weight != 1 for _, _, weight in arcs)
            edges = [((t, h), {"weight": w}) if weighted else (t, h) for t, h, w in arcs]
            gc.collect()
            gc.freeze()  # Neither side pays for collections over the input.
            runs = [
                (_client_seconds(client, arcs, given.batch), _xgi_seconds(edges))
                for _ in range(given.repeats)
            ]
            ours, theirs = (len(arcs) / min(seconds) for seconds in zip(*runs, strict=True))
            print(
                f"{path.name if path else 'skewed'}: {ours:,.0f} arcs/s,"
                f" XGI {theirs:,.0f} arcs/s, ratio {ours / theirs:.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
