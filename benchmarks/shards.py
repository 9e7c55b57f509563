"""The live sparsifier at 1, 2 and 4 shards, beside the local engine. Takes about ten minutes."""

import os
import signal
import sys
import time
from contextlib import ExitStack, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from dynsparse import DynamicSparsifier, Hypergraph, sparsify
from dynsparse.cluster import ShardedSparsifier
from dynsparse.cluster._local import local_cluster
from dynsparse_client import Client, UnavailableError
from dynsparse_client._local import LocalServer

from .accuracy import error_of
from .inputs import parser_for, print_table, table
from .processes import cpu_seconds, megabytes, peak, resident, worker_pids
from .scale import in_fresh_process, stream, synthetic

SHARDS = (1, 2, 4)
BATCH = 50_000
AUDIT_ROUNDS = 4


def sliding(shards: int, window: int) -> dict[str, float]:
    """Fill a window in batches, and slide it by its length. 0 shards is the local engine."""
    os.environ["DYNSPARSE_THREADS"] = "1"
    with ExitStack() as stack:
        new, pids = DynamicSparsifier, []
        if shards:
            cluster = stack.enter_context(local_cluster(shards))
            new, pids = partial(ShardedSparsifier, cluster), worker_pids(cluster)
        warm = new(window=40_000)
        for seed in range(30):
            warm.insert_arrays(*synthetic(3000, seed, 18))
        warm.sparsifier()
        live, me = new(seed=1, window=window), os.getpid()
        before = {pid: (resident(pid), cpu_seconds(pid)) for pid in (me, *pids)}
        seconds = own_cpu = 0.0
        for seed in range(2 * window // BATCH):
            arcs = synthetic(BATCH, seed)
            began, spent = time.perf_counter(), time.process_time()
            live.insert_arrays(*arcs)
            seconds += time.perf_counter() - began
            own_cpu += time.process_time() - spent
        grown = {pid: resident(pid) - memory for pid, (memory, _) in before.items()}
        found = {
            "rate": 3 * window / seconds,
            "own cpu": own_cpu / (3 * window),
            "worker cpu": sum(cpu_seconds(pid) - before[pid][1] for pid in pids) / (3 * window),
            "own bytes": grown[me] / window,
            "worker bytes": sum(grown[pid] for pid in pids) / window,
            "own peak": peak(),
            "worker peak": max(map(peak, pids), default=0),
        }
        began = time.perf_counter()
        found["size"] = len(live.sparsifier())
        found["fetch"] = time.perf_counter() - began
        singles = list(islice(stream(1), 201))
        live.insert(*singles.pop())
        times = []
        for arc in singles:
            began = time.perf_counter()
            live.insert(*arc)
            times.append(time.perf_counter() - began)
        return {**found, "single": sorted(times)[len(times) // 2]}


def print_speed(window: int) -> None:
    runs = {}
    for shards in 0, *SHARDS:
        runs[shards] = in_fresh_process(sliding, shards, window)
        print(shards, "shards:", runs[shards], file=sys.stderr, flush=True)
    rows = {
        "Updates a second": lambda r: f"{r['rate']:,.0f} ({r['rate'] / runs[0]['rate']:.2f}×)",
        "Sparsifier": lambda r: f"{r['size']:,} ({r['size'] / runs[0]['size']:.2f}×)",
        "`sparsifier()`": lambda r: f"{r['fetch']:.2f} s",
        "One `insert`, median": lambda r: f"{r['single'] * 1e3:.2g} ms",
        "Caller: peak memory": lambda r: megabytes(r["own peak"]),
        "Caller: bytes a live arc": lambda r: f"{r['own bytes']:.0f}",
        "Caller: CPU an update": lambda r: f"{r['own cpu'] * 1e6:.2f} µs",
        "Largest worker: peak memory": lambda r: r["worker peak"] and megabytes(r["worker peak"]),
        "Workers: bytes a live arc": lambda r: r["worker peak"] and f"{r['worker bytes']:.0f}",
        "Workers: CPU an update": lambda r: r["worker peak"] and f"{r['worker cpu'] * 1e6:.2f} µs",
    }
    print_table(
        [f"A window of {window:,}", "Local", "1 shard", "2 shards", "4 shards"],
        ([name, *(cell(run) or "" for run in runs.values())] for name, cell in rows.items()),
    )


def print_sizes(inputs: dict[str, list]) -> None:
    """What the shards' coresets cost, and what a budget pass over their union wins back."""

    def rows(cluster):
        for name, arcs in inputs.items():
            full, one = Hypergraph(arcs), 0
            for shards in SHARDS:
                with ShardedSparsifier(cluster, shards=shards, seed=1) as live:
                    live.insert_many(arcs)
                    union = live.sparsifier()
                one = one or len(union)
                thinned = [sparsify(union, max_arcs=size, seed=1) for size in (one, one // 2)]
                errors = [f"{error_of(full, h, 1, AUDIT_ROUNDS):.3f}" for h in (union, *thinned)]
                size = f"{len(union) / len(full):.0%} ({len(union) / one:.2f}×)"
                yield [name if shards == 1 else "", shards, size, *errors]

    with local_cluster(2) as cluster:
        thinned = ["With `max_arcs` at one shard's size", "At half of that"]
        print_table(["Input", "Shards", "Distinct arcs kept", "Error", *thinned], rows(cluster))


def served(arcs: list, cluster) -> dict[str, float]:
    """Durable inserts through the client; then, on a cluster, the outage after a SIGKILL."""
    flags = ["--scheduler", cluster.scheduler_address] if cluster else []
    with (
        TemporaryDirectory() as data,
        LocalServer("--data", data, "--quiet", *flags) as server,
        Client(server.url, retry_seconds=0) as client,
    ):
        live, pid = client.create("served", seed=1), server.process.pid
        began, spent = time.perf_counter(), cpu_seconds(pid)
        for start in range(0, len(arcs), 10_000):
            live.insert_many(arcs[start : start + 10_000])
        found = {
            "rate": len(arcs) / (time.perf_counter() - began),
            "cpu": (cpu_seconds(pid) - spent) / len(arcs),
            "disk": sum(file.stat().st_size for file in Path(data).glob("*.sqlite")) / len(arcs),
            "outage": 0.0,
        }
        if cluster:
            version, began = live.version(), time.perf_counter()
            os.kill(worker_pids(cluster)[0], signal.SIGKILL)
            while not found["outage"] and time.perf_counter() < began + 600:
                time.sleep(0.1)
                with suppress(UnavailableError):
                    if live.version() > version:
                        found["outage"] = time.perf_counter() - began
        return found


def print_service(count: int) -> None:
    arcs = list(islice(stream(0), count))
    runs = {"Local": served(arcs, None)}
    with local_cluster(2) as cluster:
        runs["2 shards"] = served(arcs, cluster)
    costs = ["Server CPU an insert", "Bytes an arc on disk", "503 after a worker is killed"]
    print_table(
        [f"Serving {count:,} arcs", "Inserts a second", *costs],
        (
            [
                name,
                f"{run['rate']:,.0f} ({run['rate'] / runs['Local']['rate']:.2f}×)",
                f"{run['cpu'] * 1e6:.1f} µs",
                f"{run['disk']:.0f}",
                f"{run['outage']:.0f} s" if run["outage"] else "",
            ]
            for name, run in runs.items()
        ),
    )


def main() -> None:
    parser, parts = parser_for(__doc__), ("speed", "sizes", "service")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--window", type=int, default=2_000_000)
    arguments = parser.parse_args()
    if "speed" in arguments.only:
        print_speed(arguments.window)
    if "sizes" in arguments.only:
        inputs = {name: table(arguments.data, name) for name in ("flights", "dota2")}
        print_sizes({**inputs, "synthetic": list(islice(stream(0, 36), 300_000))})
    if "service" in arguments.only:
        print_service(1_000_000)


if __name__ == "__main__":
    main()
