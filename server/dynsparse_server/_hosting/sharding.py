"""A hypergraph whose engine is spread over a Dask cluster, and is mended from the store."""

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import cast

from dynsparse import ClusterError
from dynsparse._batch import Batch
from dynsparse._cluster.connection import Connection
from dynsparse._cluster.sharded import ShardedSparsifier
from dynsparse._settings import Settings

from .._limits import Limits
from .._problems import Problem
from .._storage.store import Store
from .durable import Durable, Engine, Engines

_log = logging.getLogger("dynsparse.server")


class ShardedEngines(Engines):
    """Spreads each hypergraph over `shards` actors, or over one for each worker."""

    def __init__(self, connection: Connection, shards: int | None) -> None:
        self._connection, self._shards = connection, shards

    def new(self, settings: Settings) -> ShardedSparsifier:
        return ShardedSparsifier(self._connection, shards=self._shards, **asdict(settings))

    def discard(self, live: Engine) -> None:
        cast(ShardedSparsifier, live).close()

    def load(self, store: Store, limits: Limits) -> Durable:
        durable = ShardedDurable(store, limits, self)
        _log.info("sharded hypergraph=%a shards=%d", store.name, durable.live.shards)
        return durable


class ShardedDurable(Durable):
    """While a shard is missing it has an `outage`, and takes no writes and shows no arcs."""

    live: ShardedSparsifier
    patrol_seconds = 0.25

    _mending_since: float | None = None
    _last_fault = ""

    @property
    def outage(self) -> str | None:
        if self.live._missing() or self._mending_since is not None:
            return "a Dask worker was lost, and its shard is being rebuilt from the store"
        return None

    def mend(self, check_open: Callable[[], None]) -> bool:
        if self.outage is None:
            return False
        if self._mending_since is None:
            self._mending_since = time.monotonic()
            for shard, reason in self.live._missing().items():
                _log.warning("lost hypergraph=%a shard=%d: %s", self.store.name, shard + 1, reason)

        def stored() -> Iterator[Batch]:
            for batch in self._stored():
                check_open()
                yield batch

        try:
            self.live._restore(stored())
            self._new_version()
        except (ClusterError, Problem) as error:
            if str(error) != self._last_fault:
                _log.warning("cannot yet rebuild hypergraph=%a: %s", self.store.name, error)
            self._last_fault = str(error)
            return False
        seconds = time.monotonic() - self._mending_since
        _log.warning("rebuilt hypergraph=%a seconds=%.1f", self.store.name, seconds)
        self._mending_since, self._last_fault = None, ""
        return True
