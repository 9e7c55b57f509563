"""How each operation is written once for both clients.

An operation is a generator. It yields each step that must wait, and is sent the result or thrown
the error. `Blocking` takes the steps in the caller's thread, and `Awaiting` on an event loop.
"""

import time
from collections.abc import AsyncIterator, Callable, Coroutine, Generator, Iterator
from dataclasses import dataclass
from functools import wraps
from itertools import islice
from typing import Any, Concatenate, Generic, ParamSpec, Protocol, TypeVar, cast, overload

import anyio
import httpx

Result = TypeVar("Result")
Returned = TypeVar("Returned", covariant=True)
Arguments = ParamSpec("Arguments")


@dataclass
class Sleep:
    """Wait."""

    seconds: float


@dataclass
class Compute:
    """Work that is too slow for an event loop."""

    work: Callable[[], Any]


@dataclass
class Pull:
    """Append up to `count` items of a source to `items`, which keeps them if the source fails."""

    source: Iterator[Any] | AsyncIterator[Any]
    count: int
    items: list[Any]

    def run(self) -> None:
        """Pull from a source that is not asynchronous."""
        self.items.extend(islice(cast(Iterator[Any], self.source), self.count))


Step = httpx.Request | Sleep | Compute | Pull
Steps = Generator[Step, Any, Result]


def computed(work: Callable[[], Result]) -> Steps[Result]:
    """The result of slow work."""
    result: Result = yield Compute(work)
    return result


class Blocking:
    """Takes steps in the caller's thread."""

    def __init__(self, trust_env: bool) -> None:
        self.http = httpx.Client(trust_env=trust_env)

    def run(self, steps: Steps[Result]) -> Result:
        """The operation's result."""
        resume: Callable[[Any], Step] = steps.send
        outcome = None
        while True:
            try:
                step = resume(outcome)
            except StopIteration as end:
                return cast(Result, end.value)
            try:
                resume, outcome = steps.send, self._take(step)
            except Exception as error:
                resume, outcome = steps.throw, error

    def _take(self, step: Step) -> Any:
        match step:
            case httpx.Request():
                return self.http.send(step)
            case Compute():
                return step.work()
            case Sleep():
                time.sleep(step.seconds)
            case Pull():
                step.run()


class Awaiting:
    """Takes steps on the running event loop."""

    def __init__(self, trust_env: bool) -> None:
        self.http = httpx.AsyncClient(trust_env=trust_env)

    async def run(self, steps: Steps[Result]) -> Result:
        """The operation's result."""
        resume: Callable[[Any], Step] = steps.send
        outcome = None
        while True:
            try:
                step = resume(outcome)
            except StopIteration as end:
                return cast(Result, end.value)
            try:
                resume, outcome = steps.send, await self._take(step)
            except Exception as error:
                resume, outcome = steps.throw, error

    async def _take(self, step: Step) -> Any:
        match step:
            case httpx.Request():
                return await self.http.send(step)
            case Compute():
                return await anyio.to_thread.run_sync(step.work)
            case Sleep():
                await anyio.sleep(step.seconds)
            case Pull(AsyncIterator() as source):
                async for item in source:
                    step.items.append(item)
                    if len(step.items) == step.count:
                        break
            case Pull():
                await anyio.to_thread.run_sync(step.run)


Runner = TypeVar("Runner", Blocking, Awaiting)


class Driven(Generic[Runner]):
    """An object with operations."""

    _runner: Runner


class _Operation(Protocol[Arguments, Returned]):
    @overload
    def __get__(self, on: Driven[Blocking], owner: Any, /) -> Callable[Arguments, Returned]: ...

    @overload
    def __get__(
        self, on: Driven[Awaiting], owner: Any, /
    ) -> Callable[Arguments, Coroutine[Any, Any, Returned]]: ...


def operation(
    method: Callable[Concatenate[Any, Arguments], Steps[Result]],
) -> _Operation[Arguments, Result]:
    """Make a generator a method that returns its result, or on an async object awaits it."""

    @wraps(method)
    def run(self: Any, *arguments: Arguments.args, **options: Arguments.kwargs) -> Any:
        return self._runner.run(method(self, *arguments, **options))

    return cast(_Operation[Arguments, Result], run)
