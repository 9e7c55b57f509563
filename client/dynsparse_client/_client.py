"""The public classes: a blocking and an asynchronous form of each."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any, Generic, Self, TypeVar

from pydantic_core import to_json

from dynsparse import InvalidInputError
from dynsparse._arcs import Label, brief
from dynsparse._settings import SamplingKind, check_settings

from ._endpoint import Endpoint, segment
from ._mirror import Copy
from ._remote import Remote
from ._steps import Awaiting, Blocking, Driven, Runner, Steps, operation

Handle = TypeVar("Handle")

DEFAULT_URL = "http://127.0.0.1:8000"
_LONGEST_NAME = 128


class Mirror(Copy[Blocking]):
    """A local copy of a server's sparsifier, equal to it as of the last `refresh`."""


class AsyncMirror(Copy[Awaiting]):
    """A `Mirror` whose `refresh` is awaited."""


class RemoteSparsifier(Remote[Blocking]):
    """A hypergraph on a server, with the methods and errors of `DynamicSparsifier`."""

    def mirror(self) -> Mirror:
        """A local copy of the sparsifier, which `refresh` keeps up to date."""
        return self._runner.run(Mirror(self)._filled())

    def __len__(self) -> int:
        """The number of live ids."""
        return self.stats().arcs

    def __contains__(self, id: Label) -> bool:
        """Whether an id is live."""
        return self.contains(id)


class AsyncRemoteSparsifier(Remote[Awaiting]):
    """A `RemoteSparsifier` whose methods are awaited. It has no `len` and no `in`."""

    async def mirror(self) -> AsyncMirror:
        """A local copy of the sparsifier, which `refresh` keeps up to date."""
        return await self._runner.run(AsyncMirror(self)._filled())


class _Connection(Driven[Runner], Generic[Runner, Handle]):
    _new_runner: Callable[..., Runner]
    _new_handle: Callable[[Runner, Endpoint, Mapping[str, Any]], Handle]

    def __init__(
        self,
        url: str = DEFAULT_URL,
        *,
        token: str | None = None,
        timeout: float = 60.0,
        retry_seconds: float = 120.0,
    ) -> None:
        """`timeout` bounds each wait on the network, and `retry_seconds` the retries of a call."""
        self._endpoint = Endpoint(url, token, timeout, retry_seconds)
        # A proxy of the environment cannot reach this machine's loopback.
        self._runner = self._new_runner(trust_env=not self._endpoint.is_local)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self._endpoint.url}>"

    @operation
    def create(
        self,
        name: str,
        epsilon: float | None = None,
        *,
        coreset_size: int | None = None,
        sampling: SamplingKind = "balanced",
        seed: int | None = None,
        window: int | None = None,
    ) -> Steps[Handle]:
        """Create a hypergraph with the settings of `DynamicSparsifier`, or open it if it has them.

        Raises `SettingsConflictError` if it exists with others.
        """
        body = to_json(asdict(check_settings(epsilon, coreset_size, sampling, seed, window)))
        summary = yield from self._endpoint.call("PUT", _path_of(name), body)
        return self._new_handle(self._runner, self._endpoint, summary)

    @operation
    def open(self, name: str) -> Steps[Handle]:
        """Open a hypergraph that exists, or raise `UnknownHypergraphError`."""
        summary = yield from self._endpoint.call("GET", _path_of(name))
        return self._new_handle(self._runner, self._endpoint, summary)

    @operation
    def names(self) -> Steps[list[str]]:
        """The names of the server's hypergraphs, in order."""
        listing = yield from self._endpoint.call("GET", "")
        return [summary["name"] for summary in listing["hypergraphs"]]

    @operation
    def drop(self, name: str) -> Steps[None]:
        """Delete a hypergraph and all its arcs."""
        yield from self._endpoint.call("DELETE", _path_of(name))


class Client(_Connection[Blocking, RemoteSparsifier]):
    """A connection to a dynsparse server. Threads may share it.

    A call that meets a connection error, a 429 or a 503 is retried with backoff, and a write is
    never applied twice.
    """

    _new_runner, _new_handle = Blocking, RemoteSparsifier

    def close(self) -> None:
        """Close the connections."""
        self._runner.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncClient(_Connection[Awaiting, AsyncRemoteSparsifier]):
    """A `Client` whose methods are awaited."""

    _new_runner, _new_handle = Awaiting, AsyncRemoteSparsifier

    async def aclose(self) -> None:
        """Close the connections."""
        await self._runner.http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()


def _path_of(name: object) -> str:
    if not (isinstance(name, str) and 0 < len(name) <= _LONGEST_NAME and name.isprintable()):
        reason = f"a name is 1 to {_LONGEST_NAME} printable characters, not {brief(name)}"
        raise InvalidInputError(reason, "name")
    return segment(name)
