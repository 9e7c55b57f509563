"""The way to a Dask scheduler, with its failures turned into ours."""

import asyncio
import math
import pkgutil
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, Self

from .. import __version__
from .._arcs import brief
from .._errors import ClusterError, DynsparseError, InvalidInputError
from .._optional import require

# How long a scheduler may take to answer, and a cluster may have no worker that takes work.
CONNECT_SECONDS = 10.0
STALL_SECONDS = 60.0
_POLL_SECONDS = 0.02
_WORKER_CHECK_SECONDS = 1.0


def dask_module(name: str = "distributed") -> Any:
    """One of Dask's modules."""
    return require(name, "a Dask cluster")


class Connection:
    """A Dask client: the caller's own, or one that is made from an address and made again."""

    def __init__(self, scheduler: Any) -> None:
        self._address = getattr(scheduler, "scheduler_address", scheduler)
        self._security = getattr(scheduler, "security", None)  # A cluster's TLS settings.
        self._borrowed = isinstance(scheduler, dask_module().Client)
        if self._borrowed and scheduler.asynchronous:
            raise InvalidInputError("the Dask client must not be asynchronous", "scheduler")
        self._client = scheduler if self._borrowed else _connected(self._address, self._security)
        self._connecting = threading.Lock()
        self._deadline = math.inf
        self._demand: Any = None

    @property
    def client(self) -> Any:
        """The client, if the scheduler is there."""
        self.check_deadline()
        gone = self._client.status == "closed" and not self._borrowed
        if gone and self._connecting.acquire(blocking=False):
            try:
                self._client = _connected(self._address, self._security)
            finally:
                self._connecting.release()
        if self._client.status != "running":
            raise ClusterError("the connection to the Dask scheduler is lost")
        return self._client

    def workers(self) -> list[str]:
        """The workers that take work, those with the least in memory first.

        If there is none, this leaves a task waiting: an adaptive cluster starts one only for that.
        """
        with faults_named():
            client = self.client
            # `scheduler_info` may answer from a cache, which Dask fills with five workers or none.
            found = client.sync(client.scheduler.identity, n_workers=-1)["workers"]
            if not found:
                self._demand = client.submit(int, key="dynsparse-needs-a-worker")
        running = (address for address, worker in found.items() if worker["status"] == "running")
        return sorted(running, key=lambda address: found[address]["metrics"].get("memory", 0))

    def check_releases(self, workers: list[str]) -> None:
        """Refuse workers with another release or none, which a task of ours would bring down.

        One that is too busy to say is given the benefit of the doubt.
        """
        with faults_named():
            ask = partial(self.client.submit, pkgutil.resolve_name, "dynsparse:__version__")
            deadline = time.monotonic() + CONNECT_SECONDS
            for future in [ask(workers=[worker], pure=False) for worker in workers]:
                with suppress(TimeoutError):
                    future.exception(max(deadline - time.monotonic(), _POLL_SECONDS))
                if future.status == "error" and isinstance(future.exception(), ImportError):
                    raise ClusterError("a Dask worker does not have dynsparse installed")
                if future.status == "finished" and (theirs := future.result()) != __version__:
                    raise ClusterError(f"a Dask worker has dynsparse {theirs}, not {__version__}")

    def wait(self, is_done: Callable[[], object], patience: float | None = None) -> None:
        """Poll until something is done, unless for too long there is no worker to do it."""
        patience = STALL_SECONDS if patience is None else patience
        seen = checked = time.monotonic()
        while not is_done():
            time.sleep(_POLL_SECONDS)
            if (now := time.monotonic()) < checked + _WORKER_CHECK_SECONDS:
                continue
            checked = now
            if self.workers():
                seen = now
            elif now > seen + patience:
                raise ClusterError(
                    "the Dask cluster has no worker, or all have paused for want of memory"
                )

    def give_up_after(self, seconds: float) -> None:
        """Fail every wait for the cluster from then on, so that a hung one holds up no stop."""
        self._deadline = time.monotonic() + seconds

    def check_deadline(self) -> None:
        """Raise once the time of `give_up_after` has come."""
        if time.monotonic() > self._deadline:
            raise ClusterError("the Dask cluster was given up on")

    def close(self) -> None:
        """Close the client, unless it is the caller's."""
        self._demand = None
        if not self._borrowed:
            self._borrowed = True  # So that it is not made again.
            self._client.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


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
    if isinstance(error, dask_module().KilledWorker):
        return "each Dask worker that took a task died, most likely at its memory limit"
    text = " ".join(str(error).split())[:300]
    if isinstance(error, ImportError) or "deserialization" in text:
        return f"the Dask scheduler and each worker need dynsparse {__version__} installed ({text})"
    return f"the Dask cluster failed ({type(error).__name__}: {text})"


def _connected(address: object, security: Any) -> Any:
    """A client, once it is known that a scheduler answers there.

    Dask's own client waits without end on a port that speaks another protocol, and one that fails
    to start stalls the interpreter's exit.
    """
    try:
        if not isinstance(address, str) or not address.strip():
            raise ValueError
        with suppress(NotImplementedError):  # A cluster within this process has no port.
            dask_module("distributed.comm.addressing").get_address_host_port(address)
    except ValueError:
        reason = f"scheduler must be an address like tcp://127.0.0.1:8786, not {brief(address)}"
        raise InvalidInputError(reason, "scheduler") from None
    with faults_named():
        security = security or _configured_security(address)
    with ThreadPoolExecutor(1) as thread:  # The caller's own may be running an event loop.
        asked = thread.submit(asyncio.run, _kind_at(address, security))
    error = asked.exception()
    # These are TLS without a certificate, none where it is required, and a handshake that fails.
    fatal = dask_module("distributed.comm.core").FatalCommClosedError
    if error is not None and isinstance(error, TypeError | RuntimeError | fatal):
        while error.__cause__ is not None:
            error = error.__cause__
        raise ClusterError(f"cannot connect to {address!a}: {error}")
    if error is not None or asked.result() != "Scheduler":
        raise ClusterError(f"no Dask scheduler answers at {address!a}")
    with faults_named():
        return dask_module().Client(
            address,
            security=security,
            timeout=CONNECT_SECONDS,
            set_as_default=False,
            direct_to_workers=True,
        )


def _configured_security(address: str) -> Any:
    """The TLS settings that Dask's own client would take for this address."""
    loader = dask_module("dask").config.get("distributed.client.security-loader", None)
    loaded = loader and pkgutil.resolve_name(loader)({"address": address})
    if isinstance(loaded, dict):
        return dask_module().Security(**loaded)
    return loaded or dask_module().Security()


async def _kind_at(address: str, security: Any) -> str:
    tls = security.get_connection_args("client")
    async with (
        asyncio.timeout(CONNECT_SECONDS),
        dask_module().rpc(address, connection_args=tls) as server,
    ):
        return str((await server.identity())["type"])
