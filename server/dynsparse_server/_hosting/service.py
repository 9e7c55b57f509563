"""All the hypergraphs of a server, by name, from loading to stopping."""

import asyncio
import gc
import logging
import secrets
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import TypeVar

import anyio

from dynsparse import ClusterError
from dynsparse._arcs import brief
from dynsparse._settings import Settings

from .._limits import Limits
from .._problems import Kind, Problem, SetupError
from .._storage.folder import Folder
from .._storage.store import Store
from .durable import Durable, Engines, storage_failed
from .hosted import Hosted
from .warming import warm_kernels

Result = TypeVar("Result")

_STOPPING = "the server is stopping"
_CLUSTER_PAUSE_SECONDS = 1

_log = logging.getLogger("dynsparse.server")


class Service:
    """Used from the event loop. `unfinished` counts the threads that a stop would leave running."""

    def __init__(self, folder: Folder, limits: Limits, engines: Engines) -> None:
        self.limits = limits
        self.unavailable: str | None = "the server is loading"
        self.unfinished = 0
        self._folder, self._engines = folder, engines
        self._hosted: dict[str, Hosted] = {}
        self._naming = asyncio.Lock()
        self._interruptible: set[anyio.CancelScope] = set()
        self._searches = anyio.CapacityLimiter(limits.max_audits)

    def all(self) -> list[Hosted]:
        """The hypergraphs, in order of name."""
        return [self._hosted[name] for name in sorted(self._hosted)]

    @property
    def not_ready(self) -> str | None:
        """Why the server, or one of its hypergraphs, answers with 503."""
        outages = (hosted.outage for hosted in self._hosted.values())
        return self.unavailable or next(filter(None, outages), None)

    def find(self, name: str) -> Hosted:
        """The hypergraph of this name."""
        if name not in self._hosted:
            raise Problem(Kind.UNKNOWN_HYPERGRAPH, _no_such(name), "name")
        return self._hosted[name]

    async def load(self) -> None:
        """Warm the kernels and rebuild every stored hypergraph; then be ready."""
        for durable in await self._abandonable(self._read_folder, anyio.CapacityLimiter(1)):
            self._hosted[durable.store.name] = Hosted(durable, self.limits)
        self.unavailable = None

    async def create(self, name: str, settings: Settings) -> tuple[Hosted, bool]:
        """The hypergraph with this name and these settings, and whether it is new."""
        async with self._naming:
            if name in self._hosted:
                _check_same(self._hosted[name], settings)
                return self._hosted[name], False
            if len(self._hosted) >= (most := self.limits.max_hypergraphs):
                reason = f"the server holds at most {most:,} hypergraphs (--max-hypergraphs)"
                raise Problem(Kind.FULL, reason)
            if settings.seed is None:  # Every JSON reader holds 53 bits exactly.
                settings = replace(settings, seed=secrets.randbits(53))
            durable = await _on_disk(name, lambda: self._created(name, settings))
            hosted = self._hosted[name] = Hosted(durable, self.limits)
            return hosted, True

    async def drop(self, hosted: Hosted) -> None:
        """Delete a hypergraph, once its queued writes are answered."""
        await hosted.close(Kind.UNKNOWN_HYPERGRAPH, _no_such(hosted.name))
        async with self._naming:
            if self._hosted.get(hosted.name) is hosted:
                await _on_disk(hosted.name, lambda: self._folder.delete(hosted.name))
                del self._hosted[hosted.name]

    async def search(self, search: Callable[[], Result]) -> Result:
        """Run an audit or a solver in a thread of its own, if not too many are running."""
        if self.unfinished >= self.limits.max_audits:
            reason = "too many audits, minimum cuts and labellings are running (--max-audits)"
            raise Problem(Kind.BUSY, reason)
        return await self._abandonable(search, self._searches)

    @contextmanager
    def until_stop(self) -> Iterator[None]:
        """Cut a wait of unknown length short with a 503 when the server stops."""
        if self.unavailable != _STOPPING:
            with anyio.CancelScope() as scope:
                self._interruptible.add(scope)
                try:
                    yield
                finally:
                    self._interruptible.remove(scope)
            if not scope.cancelled_caught:
                return
        raise Problem(Kind.UNAVAILABLE, _STOPPING)

    def interrupt(self) -> None:
        """Take no new requests, and end the waits of those in progress."""
        self.unavailable = _STOPPING
        self._engines.interrupt()
        for scope in self._interruptible:
            scope.cancel()

    async def close(self) -> None:
        """Commit what is queued, and close every store."""
        await asyncio.gather(*(hosted.close(Kind.UNAVAILABLE, _STOPPING) for hosted in self.all()))

    async def _abandonable(
        self, function: Callable[[], Result], threads: anyio.CapacityLimiter
    ) -> Result:
        self.unfinished += 1
        try:
            with self.until_stop():
                return await anyio.to_thread.run_sync(
                    function, abandon_on_cancel=True, limiter=threads
                )
        finally:
            if self.unavailable != _STOPPING:
                self.unfinished -= 1

    def _created(self, name: str, settings: Settings) -> Durable:
        store = self._folder.create(name, settings)
        try:
            return self._engines.load(store, self.limits, new=True)
        except BaseException:
            store.close()
            self._folder.delete(name)
            raise

    def _read_folder(self) -> list[Durable]:
        stores = list(self._folder.stores())
        self._warm()
        gc.collect()
        gc.freeze()  # Numba's million objects would otherwise be walked at each full collection.
        gc.disable()  # Loading makes millions of lists and no cycles.
        try:
            return list(map(self._rebuilt, stores))
        finally:
            gc.enable()

    def _warm(self) -> None:
        """A cluster's workers may be yet to come."""
        while self.unavailable != _STOPPING:
            try:
                return warm_kernels(self._engines)
            except ClusterError as error:
                _log.warning("waiting for the cluster: %s", error)
                time.sleep(_CLUSTER_PAUSE_SECONDS)

    def _rebuilt(self, store: Store) -> Durable:
        try:
            return self._engines.load(store, self.limits)
        except (sqlite3.Error, ValueError) as error:
            file = self._folder.file_of(store.name)
            raise SetupError(f"{file} cannot be read: {error}") from None


def _no_such(name: str) -> str:
    return f"there is no hypergraph named {brief(name)}"


def _check_same(hosted: Hosted, wanted: Settings) -> None:
    for field, value in asdict(wanted).items():
        held = getattr(hosted.settings, field)
        if held != value and not (field == "seed" and value is None):
            shown = ["unset" if setting is None else setting for setting in (held, value)]
            reason = f"{brief(hosted.name)} exists with {field} {shown[0]}, not {shown[1]}"
            raise Problem(Kind.SETTINGS_CONFLICT, reason, field)


async def _on_disk(name: str, function: Callable[[], Result]) -> Result:
    try:
        return await anyio.to_thread.run_sync(function)
    except (sqlite3.Error, OSError) as error:
        raise storage_failed(name, error) from None
