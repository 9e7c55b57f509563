"""The latency of a single durable update through the client, beside an empty FastAPI route."""

import argparse
import multiprocessing
import socket
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import httpx
import uvicorn
from fastapi import FastAPI

from dynsparse.generators import skewed
from dynsparse_client import Client
from dynsparse_client._local import LocalServer
from dynsparse_client._replay import percentiles

from .scenario import durable_server


def _serve_empty_route(listener: socket.socket, requests: int) -> None:
    app = FastAPI()

    @app.post("/")
    async def empty() -> None:
        """Do nothing."""

    config = uvicorn.Config(app, log_level="error", limit_max_requests=requests + 1)
    uvicorn.Server(config).run([listener])


@contextmanager
def _empty_route(requests: int) -> Iterator[Callable[[], object]]:
    with socket.create_server(("127.0.0.1", 0)) as listener, httpx.Client(trust_env=False) as http:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        process = multiprocessing.get_context("spawn").Process(
            target=_serve_empty_route, args=(listener, requests + 1), daemon=True
        )
        process.start()
        try:
            url = f"http://127.0.0.1:{listener.getsockname()[1]}"
            http.post(url, timeout=60)
            yield lambda: http.post(url).raise_for_status()
        finally:
            process.terminate()
            process.join()


def main() -> None:
    """Run the scenario."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arcs", type=int, default=100_000, help="live before the first update")
    parser.add_argument("--updates", type=int, default=2000, help="of each kind")
    given = parser.parse_args()
    arcs, samples = skewed(given.arcs + given.updates, 1), defaultdict(list)

    def timed(name: str, call: Callable[..., object], *arguments: object) -> None:
        began = time.perf_counter()
        call(*arguments)
        samples[name].append(time.perf_counter() - began)

    with (
        durable_server() as on_disk,
        LocalServer("--memory", "--quiet") as in_memory,
        Client(on_disk.url) as disk_client,
        Client(in_memory.url) as memory_client,
        _empty_route(given.updates) as empty,
    ):
        lives = {
            "": disk_client.create("h", seed=1),
            ", --memory": memory_client.create("h", seed=1),
        }
        for live in lives.values():
            live.stream(
                {"op": "insert", "tail": t, "head": h, "weight": w}
                for t, h, w in arcs[: given.arcs]
            )
        for id, arc in enumerate(arcs[given.arcs :], 1):
            timed("empty route", empty)
            for suffix, live in lives.items():
                timed("insert" + suffix, live.insert, *arc)
                timed("delete" + suffix, live.delete, id)
    base = percentiles(samples["empty route"])
    for name, seconds in samples.items():
        found = percentiles(seconds)
        cells = (
            f"{p[:3]} {found[p]:6.2f} ms ({found[p] / base[p]:.1f}x)" for p in ("p50_ms", "p99_ms")
        )
        print(f"{name:<18}", *cells, sep="  ")


if __name__ == "__main__":
    main()
