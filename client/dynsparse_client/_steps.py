"""How each operation is written once for both clients.

An operation is a generator. It yields each step that must wait, and is sent the result or thrown
the error. `Blocking` takes the steps in the caller's thread, and `Awaiting` on an event loop.
"""

import inspect
import time
from collections.abc import AsyncIterator, Callable, Coroutine, Generator, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, Concatenate, Generic, ParamSpec, Protocol, TypeVar, cast, get_args, overload

import anyio
import httpx

Result = TypeVar("Result")
Returned = TypeVar("Returned", covariant=True)
Class = TypeVar("Class", bound=type)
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

    def __init__(self, **options: Any) -> None:
        self.http = httpx.Client(**options)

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

    def __init__(self, **options: Any) -> None:
        self.http = httpx.AsyncClient(**options)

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


class Operations(Generic[Runner]):
    """An object with operations."""

    _runner: Runner


class _Operation(Protocol[Arguments, Returned]):
    @overload
    def __get__(self, on: Operations[Blocking], owner: Any, /) -> Callable[Arguments, Returned]: ...

    @overload
    def __get__(
        self, on: Operations[Awaiting], owner: Any, /
    ) -> Callable[Arguments, Coroutine[Any, Any, Returned]]: ...


def operation(
    method: Callable[Concatenate[Any, Arguments], Steps[Result]],
) -> _Operation[Arguments, Result]:
    """Mark a generator, of which `with_operations` makes a method that returns its result."""
    vars(method)["is_operation"] = True
    return cast(_Operation[Arguments, Result], method)


def with_operations(runner: type[Blocking | Awaiting]) -> Callable[[Class], Class]:
    """Give a class a real method, blocking or `async`, for each operation that it inherits."""

    def decorate(cls: Class) -> Class:
        for name, steps in inspect.getmembers(cls, lambda member: hasattr(member, "is_operation")):
            setattr(cls, name, _method(cls, steps, runner))
        return cls

    return decorate


def _method(cls: type, steps: Callable[..., Steps[Any]], runner: type) -> Callable[..., Any]:
    def blocking(self: Any, *arguments: Any, **options: Any) -> Any:
        return self._runner.run(steps(self, *arguments, **options))

    async def awaiting(self: Any, *arguments: Any, **options: Any) -> Any:
        return await self._runner.run(steps(self, *arguments, **options))

    method: Any = awaiting if runner is Awaiting else blocking
    signature = inspect.signature(steps)
    result = get_args(signature.return_annotation)[-1]
    if isinstance(result, TypeVar):  # That of `create` and `open`.
        result = vars(cls)["_new_handle"]
    result = getattr(result, "__forward_arg__", result)
    method.__name__, method.__qualname__ = steps.__name__, f"{cls.__name__}.{steps.__name__}"
    method.__doc__, method.__module__ = steps.__doc__, cls.__module__
    method.__annotations__ = {**steps.__annotations__, "return": result}
    method.__signature__ = signature.replace(return_annotation=result)
    return cast(Callable[..., Any], method)
