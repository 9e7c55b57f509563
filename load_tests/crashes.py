"""SIGKILL the server at random moments under concurrent writers, and check what survives.

Every acknowledged batch must be there, and the one in flight whole or not at all. Sent again with
its key, that one must end up applied once. No generated id may come up twice.
"""

import argparse
import random
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from dynsparse import Hypergraph
from dynsparse._arcs import canonical
from dynsparse._cli.report import report
from dynsparse_client import Client, LiveArc, RemoteSparsifier, UnavailableError
from dynsparse_client._local import LocalServer

from .scenario import durable_server, require

_NAME = "crashes"
_MOST_BATCHES_A_ROUND = 10_000


class _Writer:
    """Each batch inserts arcs that name it, and deletes all but one of the batch before.

    Each column has one type, so that the large batches go as Arrow.
    """

    def __init__(self, name: str, seed: int) -> None:
        self.name, self._rng = name, random.Random(f"{name} {seed}")
        self.acknowledged = 0
        self.generated: list[Any] = []
        self._arcs: dict[Any, tuple[Any, ...]] = {}
        self._prepare([])

    def write_until_killed(self, live: RemoteSparsifier) -> None:
        for _ in range(_MOST_BATCHES_A_ROUND):
            try:
                self.send(live)
            except UnavailableError:
                return

    def send(self, live: RemoteSparsifier) -> None:
        ids = live.apply(self._batch, idempotency_key=f"{self.name}-{self.acknowledged}")
        self._arcs = self._after(ids[0])
        self.generated.append(ids[0])
        self.acknowledged += 1
        self._prepare(ids[:-1])

    def check(self, stored: list[LiveArc]) -> bool:
        """Compare with the server's arcs; return whether they include the batch in flight."""
        mine = {arc.id: arc[:3] for arc in stored if arc.tail[0] == self.name}
        new = [id for id in mine if isinstance(id, int) and id not in self._arcs]
        expected = self._after(new[0]) if new else self._arcs
        require(mine == expected, f"{self.name} lost or split a batch at {self.acknowledged}")
        return bool(new)

    def _prepare(self, doomed: list[Any]) -> None:
        rng = self._rng
        self._batch: list[dict[str, Any]] = [
            {
                "op": "insert",
                "id": f"{self.name}/{self.acknowledged}/{number}" if number else None,
                "tail": (self.name, str(rng.randrange(20))),
                "head": (rng.randrange(20),),
                "weight": rng.uniform(1, 9),
            }
            for number in range(rng.choice([2, 20, 200, 1500]))
        ]
        self._batch += [{"op": "delete", "id": str(id)} for id in doomed]

    def _after(self, generated: Any) -> dict[Any, tuple[Any, ...]]:
        arcs = dict(self._arcs)
        for update in self._batch:
            if update["op"] == "delete":
                del arcs[canonical(update["id"])]
            else:
                arcs[update["id"] or generated] = update["tail"], update["head"], update["weight"]
        return arcs


def crash_repeatedly(server: LocalServer, rounds: int, writers: int, seed: int) -> dict[str, int]:
    """Run the rounds on a durable server, which is left running; return what happened."""
    rng, team = random.Random(seed), [_Writer(f"writer{i}", seed) for i in range(writers)]
    applied_unanswered = 0
    with Client(server.url, retry_seconds=0) as client, ThreadPoolExecutor(writers) as threads:
        live = client.create(_NAME, seed=seed)
        for _ in range(rounds):
            running = [threads.submit(writer.write_until_killed, live) for writer in team]
            time.sleep(rng.uniform(0.02, 0.6))
            server.stop(kill=True)
            for writing in running:
                writing.result()
            server.start()
            if rng.random() < 0.2:  # Once more, while it recovers.
                time.sleep(rng.uniform(0, 0.5))
                server.stop(kill=True)
                server.start()
            server.wait_until_ready()
            stored = live.arcs()
            require(live.hypergraph() == Hypergraph(stored), "the engine and the store differ")
            applied_unanswered += sum(writer.check(stored) for writer in team)
            for writer in team:
                writer.send(live)
            batches = sum(writer.acknowledged for writer in team)
            require(live.version() == batches, "a batch was applied twice")
    generated = [id for writer in team for id in writer.generated]
    require(len(set(generated)) == len(generated), "an id was generated twice")
    return {
        "rounds": rounds,
        "batches_acknowledged": len(generated),
        "batches_committed_but_unanswered": applied_unanswered,
    }


def main() -> None:
    """Run the scenario."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=50)
    parser.add_argument("--writers", type=int, default=4)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    with durable_server() as server:
        report(crash_repeatedly(server, given.rounds, given.writers, given.seed), as_json=False)


if __name__ == "__main__":
    main()
