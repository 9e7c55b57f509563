"""The way to a Dask scheduler, with its failures turned into ours."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self

from .. import __version__
from .._arcs import brief, check_integer
from .._errors import ClusterError, DynsparseError, InvalidInputError
from .._optional import require

# How long a scheduler may take to answer, and a cluster may have no worker that takes work.
CONNECT_SECONDS = 10.0
STALL_SECONDS = 60.0
POLL_SECONDS = 0.2
MOST_LOCAL_WORKERS = 256

_LOCAL_CONFIG: dict[str, object] = {
    # Dask opens its HTTP ports even with the dashboard off, so they are left with no routes.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # Dask's default has glibc return each freed array at once, and the next must fault its pages
    # in again. Tasks trim the heap themselves when they end.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


def distributed() -> Any:
    """The module `dask.distributed`."""
    return require("distributed", "a cluster")


class Connection:
    """A Dask client: the caller's own, or one that is made from an address and made again."""

    def __init__(self, scheduler: Any) -> None:
        self._address = getattr(scheduler, "scheduler_address", scheduler)
        self._borrowed = isinstance(scheduler, distributed().Client)
        if self._borrowed and scheduler.asynchronous:
            raise InvalidInputError("the Dask client must not be asynchronous", "scheduler")
        if not (self._borrowed or (isinstance(self._address, str) and self._address.strip())):
            raise InvalidInputError(_no_address(scheduler), "scheduler")
        self._client = scheduler if self._borrowed else self._connected()
        self._connecting = threading.Lock()

    @property
    def client(self) -> Any:
        """The client, if the scheduler is there."""
        gone = self._client.status == "closed" and not self._borrowed
        if gone and self._connecting.acquire(blocking=False):
            try:
                self._client = self._connected()
            finally:
                self._connecting.release()
        if self._client.status != "running":
            raise ClusterError("the connection to the Dask scheduler is lost")
        return self._client

    def workers(self) -> list[str]:
        """The workers that take work, those with the least in memory first."""
        with faults_named():
            found = self.client.scheduler_info(n_workers=-1).get("workers", {})
        running = (address for address, worker in found.items() if worker["status"] == "running")
        return sorted(running, key=lambda address: found[address]["metrics"].get("memory", 0))

    def wait(self, is_done: Callable[[], object], patience: float | None = None) -> None:
        """Poll until something is done, unless for too long there is no worker to do it."""
        patience = STALL_SECONDS if patience is None else patience
        seen = checked = time.monotonic()
        while not is_done():
            time.sleep(POLL_SECONDS / 10)
            if (now := time.monotonic()) < checked + POLL_SECONDS * 5:
                continue
            checked = now
            if self.workers():
                seen = now
            elif now > seen + patience:
                raise ClusterError(
                    "the Dask cluster has no worker, or all have paused for want of memory"
                )

    def close(self) -> None:
        """Close the client, unless it is the caller's."""
        if not self._borrowed:
            self._borrowed = True  # So that it is not made again.
            self._client.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connected(self) -> Any:
        try:
            return distributed().Client(
                self._address, timeout=CONNECT_SECONDS, set_as_default=False, direct_to_workers=True
            )
        except OSError:
            raise ClusterError(f"no Dask scheduler answers at {self._address!a}") from None
        except (ValueError, TypeError, OverflowError):
            raise InvalidInputError(_no_address(self._address), "scheduler") from None


@contextmanager
def local_cluster(workers: int, memory_limit: int | str = "auto") -> Iterator[Any]:
    """A cluster of processes with one thread each, on loopback and with no dashboard."""
    check_integer(workers, "--workers", 1, MOST_LOCAL_WORKERS)
    module = distributed()
    with (
        require("dask", "a cluster").config.set(_LOCAL_CONFIG),
        module.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            memory_limit=_share_of_memory(workers) if memory_limit == "auto" else memory_limit,
            silence_logs=logging.CRITICAL,
            env={"DYNSPARSE_THREADS": os.environ.get("DYNSPARSE_THREADS") or "1"},
        ) as cluster,
    ):
        yield cluster


def check_release(release: str) -> None:
    """On a worker, refuse work from another release, whose arrays may mean something else."""
    if release != __version__:
        raise ClusterError(f"a Dask worker has dynsparse {__version__}, but this is {release}")


@contextmanager
def faults_named() -> Iterator[None]:
    """Let the library's own errors through, from here or from a worker, and name all others."""
    try:
        yield
    except DynsparseError:
        raise
    except Exception as error:
        raise ClusterError(cause_of(error)) from error


def cause_of(error: BaseException) -> str:
    """What went wrong on the cluster, in one line."""
    if isinstance(error, distributed().KilledWorker):
        return "each Dask worker that took a task died, most likely at its memory limit"
    text = " ".join(str(error).split())[:300]
    if isinstance(error, ImportError) or "deserialization" in text:
        return f"the Dask scheduler and each worker need dynsparse {__version__} installed ({text})"
    return f"the Dask cluster failed ({type(error).__name__}: {text})"


def _share_of_memory(workers: int) -> int:
    """Dask's own default is the memory of one core, which fewer workers than cores would waste."""
    return int(require("distributed.system", "a cluster").MEMORY_LIMIT) // workers


def _no_address(given: object) -> str:
    return f"scheduler must be an address like tcp://127.0.0.1:8786, not {brief(given)}"
