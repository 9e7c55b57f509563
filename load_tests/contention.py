"""Eight writers and eight readers at once, checked against the acknowledged order.

The writers compete for a few ids, so that many batches are refused. Applying the others in the
order of their versions must give every reply that a writer or a reader got, and the final state.
"""

import argparse
import random
import threading
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import httpx

from dynsparse import Hypergraph
from dynsparse._cli.report import report
from dynsparse_client import Client

from .scenario import durable_server, require

_NAME, _WINDOW, _VERTICES, _CONTESTED_IDS = "contention", 3000, 14, 6

_Written = tuple[int, list[dict[str, Any]], list[Any]]  # The version, the batch and its ids.
_Read = tuple[int, list[int], float, float]  # The version, a side, and its cut on each.


def contend(url: str, batches: int, seed: int, threads: int = 8) -> dict[str, int]:
    """Have each writer try that many batches; return what happened."""
    done = threading.Event()
    with Client(url) as client, ThreadPoolExecutor(2 * threads) as pool:
        live = client.create(_NAME, seed=seed, window=_WINDOW)
        readers = [pool.submit(_read, client, f"r{i} {seed}", done) for i in range(threads)]
        try:
            writers = [pool.submit(_write, url, f"w{i} {seed}", batches) for i in range(threads)]
            written = sorted((w for one in writers for w in one.result()), key=lambda w: w[0])
        finally:
            done.set()
        reads = [read for reader in readers for read in reader.result()]
        versions = [version for version, _, _ in written]
        require(versions == list(range(1, live.version() + 1)), "versions repeat or are missing")
        expected = _replayed(written, reads)
        stored = [(arc.id, (list(arc.tail), list(arc.head), arc.weight)) for arc in live.arcs()]
        require(stored == list(expected.items()), "the stored arcs differ")
        require(live.hypergraph() == Hypergraph(expected.values()), "the engine's arcs differ")
    return {
        "applied": len(written),
        "refused": threads * batches - len(written),
        "reads": len(reads),
    }


def _write(url: str, seed: str, batches: int) -> list[_Written]:
    rng, written = random.Random(seed), []
    with httpx.Client(trust_env=False, timeout=60, verify=False) as http:
        for _ in range(batches):
            batch = [_insert(rng) for _ in range(rng.randrange(1, 60))]
            contested = {"op": "delete"} if rng.random() < 0.5 else _insert(rng)
            at = rng.randrange(len(batch))
            batch[at] = {**contested, "id": f"x{rng.randrange(_CONTESTED_IDS)}"}
            reply = http.post(f"{url}/v1/hypergraphs/{_NAME}/updates", json={"updates": batch})
            content = reply.json()
            if reply.is_success:
                written.append((content["version"], batch, content["ids"]))
            else:
                fair = reply.status_code in (404, 409) and content["index"] == at
                require(fair, f"a batch was refused for no fault of its own: {content}")
    return written


def _insert(rng: random.Random) -> dict[str, Any]:
    vertices = rng.sample(range(_VERTICES), 4)
    return {"op": "insert", "tail": vertices[:2], "head": vertices[2:], "weight": rng.randint(1, 9)}


def _read(client: Client, seed: str, done: threading.Event) -> list[_Read]:
    """Ask for cuts, and for the same ones of a mirror."""
    rng, live, reads = random.Random(seed), client.open(_NAME), []
    mirror = live.mirror()
    while not done.wait(0.01):
        side = rng.sample(range(_VERTICES), rng.randrange(1, _VERTICES))
        answer = live.compare_cut(side)
        mirror.refresh()
        require(mirror.version >= answer.version, "a reader went back in time")
        reads.append((answer.version, side, answer.exact, answer.approximate))
        if mirror.version == answer.version:
            require(mirror.sparsifier().cut(side) == answer.approximate, "a mirror's cut differs")
    mirror.refresh()
    require(mirror.sparsifier() == live.sparsifier(), "a mirror differs at the end")
    return reads


def _replayed(written: list[_Written], reads: list[_Read]) -> dict[Any, Any]:
    """The live arcs after the batches, by a plain dictionary; checks each read on the way."""
    arcs: dict[Any, Any] = {}
    reads_at = defaultdict(list)
    for version, *read in reads:
        reads_at[version].append(read)
    for version, batch, ids in written:
        new_ids = iter(ids)
        for update in batch:
            if update["op"] == "delete":
                require(arcs.pop(update["id"], None) is not None, "a dead id was deleted")
                continue
            id = next(new_ids)
            require(id not in arcs and update.get("id", id) == id, "a live id was inserted")
            arcs[id] = update["tail"], update["head"], update["weight"]
            if len(arcs) > _WINDOW:
                del arcs[next(iter(arcs))]
        full = Hypergraph(arcs.values() if reads_at[version] else ())
        for side, exact, approximate in reads_at[version]:
            require(exact == full.cut(side), f"a read at version {version} saw another state")
            require(abs(approximate - exact) <= 0.25 * exact, f"a cut at {version} is off")
    return arcs


def main() -> None:
    """Run the scenario."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--batches", type=int, default=500, help="for each writer")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    with durable_server() as server:
        report(contend(server.url, given.batches, given.seed), as_json=False)


if __name__ == "__main__":
    main()
