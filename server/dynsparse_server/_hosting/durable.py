"""A live sparsifier that changes only once its store has."""

import logging
import sqlite3
import time
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from dynsparse import ClusterError, DynamicSparsifier, Hypergraph, InvalidInputError
from dynsparse._internal.arrays import PackedBatch
from dynsparse._internal.checks import Settings, Stats
from dynsparse._internal.engine import Engine, Pending, apply, generate_ids_from, layout, prepared

from .._limits import Limits
from .._problems import Kind, Problem
from .._storage.store import Header, InDoubtError, Receipt, Store
from .transaction import Outcome, Transaction, uncancellable_future

# A commit of this many updates is answered before the engine has sampled them, so that the sender
# prepares its next batch meanwhile. For fewer, the two threads would only contend for the GIL.
_LEAST_ANSWERED_EARLY = 1000

_log = logging.getLogger("dynsparse.server")


class Status(NamedTuple):
    """A hypergraph at one version. `updates` and `commits` count from when it was loaded."""

    version: int
    stats: Stats
    bookmark: str | None
    updates: int
    commits: int


class Snapshot(NamedTuple):
    """The sparsifier at one version, and the full hypergraph too if that was asked for."""

    version: int
    sparsifier: Hypergraph
    full: Hypergraph | None

    @property
    def hypergraph(self) -> Hypergraph:
        """The full hypergraph, which must have been asked for."""
        assert self.full is not None
        return self.full


class Layout(NamedTuple):
    """Where the distinct arcs lie at one version: each bucket's size and coresets, oldest first."""

    status: Status
    buffer: int
    buckets: list[tuple[int, list[int]]]


class Engines:
    """Where a server's engines run: in its own process, unless a subclass says otherwise."""

    def new(self, settings: Settings) -> Engine:
        """An empty engine."""
        return DynamicSparsifier(**asdict(settings))

    def discard(self, live: Engine) -> None:
        """Free what an engine holds outside this process."""

    def interrupt(self) -> None:
        """The server is stopping."""

    def load(self, store: Store, limits: Limits, new: bool = False) -> "DurableSparsifier":
        """The hypergraph of a store. Unless it is `new`, it may start in an outage."""
        return DurableSparsifier(store, limits, self)


class DurableSparsifier:
    """For one thread at a time, but any may read the attributes and `outage`.

    While `catching_up` is set, `status` lacks a commit that has been answered.
    """

    # A load needs the fewer rebuilds the larger its batches are. This many take some 200 MB.
    _MEMBERS_PER_LOAD = 2**23

    poll_seconds: float | None = None  # How often an idle one needs a call of `restore`.

    def __init__(self, store: Store, limits: Limits, engines: Engines | None = None) -> None:
        self.store, self._limits, self._engines = store, limits, engines or Engines()
        version, _, bookmark = store.header
        self.status = Status(version, Stats(0, 0, 0, 0), bookmark, 0, 0)
        self.cached: Snapshot | None = None
        self.catching_up: Future[None] | None = None
        self._layout: Layout | None = None
        self.live = self._loaded()
        self.status = self.status._replace(stats=self.live.stats())

    @property
    def outage(self) -> str | None:
        """Why no request can be served for now. An engine in this process loses no part."""
        return None

    def restore(self) -> bool:
        """Try to end an outage; return whether one ended."""
        return False

    def snapshot(self, full: bool) -> Snapshot:
        """The current state, which later writes leave alone."""
        snapshot = self.cached or Snapshot(self.status.version, self.live.sparsifier(), None)
        if full and snapshot.full is None:
            snapshot = snapshot._replace(full=self.live.hypergraph())
        self.cached = snapshot
        return snapshot

    def layout(self) -> Layout:
        """The buffer and the buckets. Scans the arcs, once for each version."""
        if self._layout is None or self._layout.status is not self.status:
            self._layout = Layout(self.status, *layout(self.live))
        return self._layout

    def receipt(self, key: str) -> Receipt | None:
        """What was done under an Idempotency-Key that is still remembered."""
        return self.store.receipt(key, time.time() - self._limits.idempotency_seconds)

    def apply(self, transactions: list[Transaction]) -> None:
        """Settle each as if they came one by one. No two may have the same key, and
        only the first a precondition.

        They share one commit unless one is refused. Then each half is tried in turn, so that
        one is only ever refused alone, for a fault of its own against what is stored.
        """
        groups = [[one for one in transactions if not self._settled_before(one)]]
        while groups:
            if not (group := groups.pop()):
                continue
            try:
                self._commit(group)
            except (InvalidInputError, ClusterError, Problem) as error:
                if half := len(group) // 2:
                    groups += group[half:], group[:half]
                else:
                    group[0].outcome.set_exception(Problem.of(error))

    def reload(self) -> None:
        """Build the engine afresh from the store, after a fault that may have parted them."""
        self._discard()
        self.live = self._loaded()
        self._new_version()

    def close(self) -> None:
        """Let go of the engine, and close the store."""
        self._discard()
        self.store.close()

    @property
    def _has_engine(self) -> bool:
        return hasattr(self, "live")

    def _discard(self) -> None:
        if self._has_engine:
            self._engines.discard(self.live)

    def _new_version(self) -> None:
        """Another sparsifier needs another version."""
        self._commit([Transaction()])

    def _settled_before(self, transaction: Transaction) -> bool:
        if transaction.idempotency is None:
            return False
        receipt = self.receipt(transaction.idempotency.key)
        if receipt is None or receipt.fingerprint == transaction.idempotency.follows:
            return False
        if receipt.fingerprint == transaction.idempotency.fingerprint:
            transaction.outcome.set_result(transaction.repeated(receipt))
        else:
            transaction.outcome.set_exception(key_reused())
        return True

    def _commit(self, transactions: list[Transaction]) -> None:
        batch = PackedBatch.joined([one.batch for one in transactions])
        compact = any(one.compact for one in transactions)
        status, outcomes = self.status, None
        if precondition := transactions[0].precondition:
            precondition(self.store)
        try:
            with prepared(self.live, batch) as pending:
                self._check_room(pending)
                outcomes = self._store(transactions, batch, pending)
                self.cached = None
                if len(batch) >= _LEAST_ANSWERED_EARLY and not compact:
                    self.catching_up = uncancellable_future()
                    _answer(transactions, outcomes)
            if compact:
                self.live.compact()
            status = status._replace(stats=self.live.stats())
        except ClusterError:
            if outcomes is None:
                raise
            # They are stored, so they have succeeded: `restore` will take them to the shard.
        finally:
            if outcomes is not None:
                version, _, bookmark = self.store.header
                counts = status.updates + len(batch), status.commits + 1
                self.status = Status(version, status.stats, bookmark, *counts)
            early, self.catching_up = self.catching_up, None
            if early is not None:
                early.set_result(None)
        if early is None:
            _answer(transactions, outcomes)

    def _check_room(self, pending: Pending) -> None:
        growth = pending.survives.count(True) - len(pending.removed)
        if growth > 0 and self.status.stats.arcs + growth > self._limits.max_arcs:
            reason = f"a hypergraph holds at most {self._limits.max_arcs:,} arcs (--max-arcs)"
            raise Problem(Kind.FULL, reason)

    def _store(
        self, transactions: list[Transaction], batch: PackedBatch, pending: Pending
    ) -> list[Outcome]:
        version, _, bookmark = self.store.header
        outcomes, receipts, end = [], [], 0
        for transaction in transactions:
            version, start, end = version + 1, end, end + len(transaction.batch.weights)
            outcomes.append(Outcome(version, pending.ids[start:end]))
            if transaction.idempotency is not None:
                receipts.append(transaction.receipt(transaction.idempotency, outcomes[-1]))
            if transaction.bookmark is not None:
                bookmark = transaction.bookmark
        added = batch.inserts(pending.ids)
        if not all(pending.survives):
            added = added.select(np.flatnonzero(pending.survives))
        try:
            self.store.commit(
                Header(version, pending.next_generated, bookmark),
                pending.removed,
                added,
                receipts,
                forget_before=time.time() - self._limits.idempotency_seconds,
            )
        except (sqlite3.Error, InDoubtError) as error:
            raise storage_failed(self.store.name, error) from None
        return outcomes

    def _loaded(self) -> Engine:
        live = self._engines.new(self.store.settings)
        try:
            for batch in self._stored():
                apply(live, batch)
        except BaseException:
            self._engines.discard(live)
            raise
        generate_ids_from(live, self.store.header.next_id)
        return live

    def _stored(self) -> Iterator[PackedBatch]:
        """The live arcs, as inserts in their order."""
        return self.store.batches(self._MEMBERS_PER_LOAD)


def _answer(transactions: list[Transaction], outcomes: list[Outcome]) -> None:
    for transaction, outcome in zip(transactions, outcomes, strict=True):
        transaction.outcome.set_result(outcome)


def key_reused() -> Problem:
    """The refusal of a key that came with another request before."""
    reason = "this Idempotency-Key was used for a different request"
    return Problem(Kind.KEY_REUSED, reason, "Idempotency-Key")


def storage_failed(name: str, error: sqlite3.Error | OSError) -> Problem:
    """Log a failure of the disk, and return the refusal for it, which names no path."""
    _log.error("cannot store the hypergraph %a: %s", name, error)
    cause = error.strerror if isinstance(error, OSError) else error
    if isinstance(error, InDoubtError):
        reason = f"the change may or may not be stored ({cause}); repeat the request with its key"
        return Problem(Kind.OUTCOME_UNKNOWN, reason)
    return Problem(Kind.STORAGE_FAILED, f"the change could not be stored: {cause}")
