"""The thread that owns a hypergraph, and the queue in front of it."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from .._limits import Limits
from .._problems import Kind, Problem
from .durable import Durable
from .writes import Write, promised

Result = TypeVar("Result")

# Writes join a group until it has this many updates; past that, a commit is cheap beside them.
_GROUP_UPDATES = 10_000

_log = logging.getLogger("dynsparse.server")


class Writer:
    """Commits the queued writes a group at a time, and lets readers visit between two groups."""

    def __init__(
        self, durable: Durable, limits: Limits, on_mended: Callable[[], object] = lambda: None
    ) -> None:
        self._durable, self._limits, self._on_mended = durable, limits, on_mended
        self._writes: deque[Write] = deque()
        self._queued_updates = 0
        self._visits: list[tuple[Callable[[Durable], Any], Future[Any]]] = []
        self._wakeup = threading.Condition()
        self._refusal: tuple[Kind, str] | None = None  # Set once it is closing.
        self._closed: Future[None] = promised()
        self._broken = False
        threading.Thread(target=self._run, name="dynsparse-writer", daemon=True).start()

    @property
    def queued(self) -> int:
        """The number of writes that wait."""
        return len(self._writes)

    def check_open(self) -> None:
        """Raise the reason for which the writer was closed, if it was."""
        if self._refusal is not None:
            raise Problem(*self._refusal)

    def check_whole(self) -> None:
        """Raise while part of the engine is missing."""
        if (outage := self._durable.outage) is not None:
            raise Problem(Kind.UNAVAILABLE, outage)

    def submit(self, write: Write) -> None:
        """Queue a write, whose `outcome` is set once it is committed or refused."""
        with self._wakeup:
            self.check_open()
            self.check_whole()
            updates = self._queued_updates + len(write.batch)
            if len(self._writes) >= self._limits.max_queued_writes:
                raise Problem(Kind.BUSY, "too many writes are waiting (--max-queued-writes)")
            if self._writes and updates > self._limits.max_queued_updates:
                raise Problem(Kind.BUSY, "too many updates are waiting (--max-queued-updates)")
            self._writes.append(write)
            self._queued_updates = updates
            self._wakeup.notify()

    def visit(self, function: Callable[[Durable], Result]) -> "Future[Result]":
        """Call a function on the thread, ahead of the queued writes."""
        result = promised()
        with self._wakeup:
            self.check_open()
            self.check_whole()
            self._visits.append((function, result))
            self._wakeup.notify()
        return result

    def close(self, kind: Kind, reason: str) -> "Future[None]":
        """Refuse new work with this problem, finish what is queued, and close the store."""
        with self._wakeup:
            self._refusal = kind, reason
            self._wakeup.notify()
        return self._closed

    def _run(self) -> None:
        try:
            while self._take_turn():
                pass
            self._durable.close()
        finally:
            del self._on_mended  # Its owner's cycle would keep the engine until a collection.
            self._closed.set_result(None)

    def _take_turn(self) -> bool:
        with self._wakeup:
            self._wakeup.wait_for(
                lambda: self._writes or self._visits or self._refusal, self._durable.patrol_seconds
            )
            closing = self._refusal is not None
            visits, self._visits = self._visits, []
            group = self._next_group()
        for function, result in visits:
            try:
                self._check_sound()
                self.check_whole()
                result.set_result(function(self._durable))
            except Exception as error:
                result.set_exception(error)
        try:
            self._check_sound()
            self._durable.apply(group)
        except Exception as error:
            self._recover()
            for write in group:
                if not write.outcome.done():
                    write.outcome.set_exception(error)
        if not closing:
            self._mend()
        return bool(visits or group) or not closing

    def _next_group(self) -> list[Write]:
        group: list[Write] = []
        keys, updates = set(), 0
        while self._writes and updates < _GROUP_UPDATES:
            if (claim := self._writes[0].claim) is not None:
                if claim.key in keys:
                    break  # A retry must find the receipt of the first try.
                keys.add(claim.key)
            group.append(self._writes.popleft())
            updates += len(group[-1].batch)
        self._queued_updates -= updates
        return group

    def _check_sound(self) -> None:
        if self._broken:
            raise Problem(Kind.INTERNAL_ERROR, "the hypergraph is out of order; restart the server")

    def _mend(self) -> None:
        try:
            if not self._broken and self._durable.mend():
                self._on_mended()
        except Exception:
            _log.exception("cannot rebuild a shard of %a", self._durable.store.name)
            self._recover()

    def _recover(self) -> None:
        """The engine may have failed after the commit, for want of memory. The store is right."""
        if not self._broken:
            try:
                self._durable.reload()
            except Exception:
                _log.exception("cannot reload the hypergraph %a", self._durable.store.name)
                self._broken = True
