"""A request's write, on its way to a hypergraph's thread and back."""

from concurrent.futures import Future
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, NamedTuple

from dynsparse._arcs import Label
from dynsparse._batch import Batch

from .._storage.store import Receipt


class Outcome(NamedTuple):
    """The version that a write made, and the ids of its inserts."""

    version: int
    ids: list[Label]


class Claim(NamedTuple):
    """An Idempotency-Key, with a hash of the request that carries it.

    A streamed log is many writes under one key. Each hashes the log so far, `follows` the hash of
    the write before it, and comes after `earlier` updates.
    """

    key: str
    fingerprint: bytes
    follows: bytes | None = None
    earlier: int = 0


def promised() -> "Future[Any]":
    """A future that cannot be cancelled: work that is queued is done, whoever still waits."""
    future: Future[Any] = Future()
    future.set_running_or_notify_cancel()
    return future


@dataclass
class Write:
    """A checked batch, and what is to be stored or done with it."""

    batch: Batch
    claim: Claim | None = None
    bookmark: str | None = None
    compact: bool = False
    outcome: "Future[Outcome]" = field(default_factory=promised)

    def receipt(self, claim: Claim, outcome: Outcome) -> Receipt:
        """What `repeated` needs. The ids generated for a batch are consecutive."""
        pairs = zip(self._given_ids(), outcome.ids, strict=True)
        first = next((int(id) for given, id in pairs if given is None), None)
        updates = claim.earlier + len(self.batch)
        return Receipt(claim.key, claim.fingerprint, outcome.version, first, updates)

    def repeated(self, receipt: Receipt) -> Outcome:
        """The outcome that the same request had before."""
        first = receipt.first_id or 0
        generated = iter(range(first, first + len(self.batch)))
        ids = [next(generated) if given is None else given for given in self._given_ids()]
        return Outcome(receipt.version, ids)

    def _given_ids(self) -> list[Label | None]:
        return list(compress(self.batch.ids, self.batch.is_insert))


def joined(writes: list[Write]) -> Batch:
    """The updates of several writes, in order, as one batch."""
    batch = Batch([], [], [], [], [])
    for write in writes:
        extend(batch, write.batch)
    return batch


def extend(batch: Batch, more: Batch) -> None:
    """Add updates to the end of a batch."""
    batch.is_insert += more.is_insert
    batch.ids += more.ids
    batch.tails += more.tails
    batch.heads += more.heads
    batch.weights += more.weights
