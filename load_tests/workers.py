"""SIGKILL Dask workers in mid-stream, under a server whose hypergraph is sharded over them.

A write must get 200 and be kept, or get 503 and leave no trace, so none is sent with a key. Each
cut that a reader is given must be that of its version, which one with a shard missing is not. A
copy follows the change feed throughout, and the audit at the end must be within ε.
"""

import argparse
import os
import random
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any

import httpx

from dynsparse import DynamicSparsifier, audit
from dynsparse._cli.report import report
from dynsparse._readwrite import windowed
from dynsparse.cluster._local import local_cluster
from dynsparse.generators import growth, uniform
from dynsparse_client import Client

from .scenario import durable_server, require

_EPSILON = 0.25
_WINDOW, _BATCH, _BATCHES_A_ROUND = 12_000, 500, 12
_SIDE = [0, 1, 2, 3, 4]
_MOST_SECONDS_OUT = 120


def _read_until(done: threading.Event, url: str) -> list[tuple[int, float]]:
    answers = []
    with httpx.Client(trust_env=False, timeout=_MOST_SECONDS_OUT) as http:
        while not done.wait(0.05):
            reply = http.post(f"{url}/cut", json={"side": _SIDE, "exact": True})
            require(reply.status_code in (200, 503), f"a read got {reply.text}")
            if reply.is_success:
                answers.append((reply.json()["version"], reply.json()["exact"]))
    return answers


def _write(http: httpx.Client, url: str, updates: list[Any], outages: list[float]) -> int:
    """Send a batch until it is taken; return its version."""
    began, refused = time.monotonic(), False
    while (reply := http.post(f"{url}/updates", json={"updates": updates})).status_code == 503:
        require(time.monotonic() < began + _MOST_SECONDS_OUT, "the shard was not rebuilt")
        refused = True
        time.sleep(0.05)
    require(reply.is_success, f"a write got {reply.text}")
    if refused:
        outages.append(time.monotonic() - began)
    return reply.json()["version"]


def kill_repeatedly(server_url: str, cluster: Any, rounds: int, seed: int) -> dict[str, Any]:
    """Run the rounds, on a server that uses this `LocalCluster`; return what happened."""
    rng, url = random.Random(seed), f"{server_url}/v1/hypergraphs/workers"
    arcs = uniform(_WINDOW + rounds * _BATCHES_A_ROUND * _BATCH, seed, 16)
    log = windowed(growth(arcs, 0), _WINDOW)
    model, cuts, outages, done = DynamicSparsifier(), {0: 0.0}, [], threading.Event()

    def send(count: int) -> None:
        updates = list(islice(log, count))
        model.apply(updates)
        cuts[_write(http, url, updates, outages)] = model.hypergraph().cut(_SIDE)

    with (
        Client(server_url) as client,
        httpx.Client(trust_env=False, timeout=_MOST_SECONDS_OUT) as http,
        ThreadPoolExecutor(1) as threads,
    ):
        live = client.create("workers", epsilon=_EPSILON, seed=seed)
        send(_WINDOW)
        mirror, first = live.mirror(), live.changes().cursor
        reading = threads.submit(_read_until, done, url)
        try:
            for _ in range(rounds):
                victim = rng.choice(list(cluster.workers.values())).pid
                killer = threading.Timer(rng.uniform(0, 0.1), os.kill, [victim, signal.SIGKILL])
                killer.start()
                for _ in range(_BATCHES_A_ROUND // 2):
                    send(_BATCH)
                killer.join()
                for _ in range(_BATCHES_A_ROUND // 2):
                    send(_BATCH)
                    mirror.refresh()
        finally:
            done.set()
        answers = reading.result()
        full, small = live.hypergraph(), live.sparsifier()
        require(
            full == model.hypergraph(), "an acknowledged update was lost, or a refused one kept"
        )
        require(live.stats().vertices == model.stats().vertices, "the vertices are miscounted")
        require(mirror.sparsifier() == small, "the change feed lost track")
        live.changes(first)  # A rebuild leaves the cursors valid.
        rebuilds = live.version() - (len(cuts) - 1)
        client.drop("workers")
    for version, cut in answers:
        expected = cuts[max(known for known in cuts if known <= version)]
        require(cut == expected, f"version {version} had the cut {cut}, not {expected}")
    require(rebuilds >= rounds, "a worker's death went unnoticed")
    error = audit(full, small, seed=seed).error
    require(error <= _EPSILON, f"the audit found an error of {error}")
    return {
        "workers_killed": rounds,
        "batches_acknowledged": len(cuts) - 1,
        "cuts_checked": len(answers),
        "batches_that_met_503": len(outages),
        "longest_wait_seconds": round(max(outages, default=0.0), 1),
        "share_kept": len(small) / len(full),
        "error": error,
    }


def main() -> None:
    """Run the scenario."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=20)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    with (
        local_cluster(given.workers) as cluster,
        durable_server("--scheduler", cluster.scheduler_address) as server,
    ):
        report(kill_repeatedly(server.url, cluster, given.rounds, given.seed), as_json=False)


if __name__ == "__main__":
    main()
