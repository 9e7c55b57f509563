import asyncio
import inspect
import itertools

import pytest

from dynsparse_client import AsyncClient, Client
from tests.forking import ForkedServer

_numbers = itertools.count()


class Awaited:
    """An asynchronous object behind blocking calls, so that one test drives both clients."""

    def __init__(self, target, runner):
        self._target, self._runner = target, runner

    def __getattr__(self, name):
        member = getattr(self._target, name)
        if not callable(member):
            return member

        def call(*arguments, **options):
            result = member(*arguments, **options)
            if inspect.iscoroutine(result):
                result = self._runner.run(result)
            is_async = type(result).__name__.startswith("Async")
            return Awaited(result, self._runner) if is_async else result

        return call

    def __len__(self):
        return len(self._target) if hasattr(self._target, "__len__") else self.stats().arcs

    def __contains__(self, id):
        return self.contains(id)


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with ForkedServer("--data", tmp_path_factory.mktemp("data"), "--quiet") as server:
        yield server


@pytest.fixture(params=["sync", "async"])
def connect(request):
    """Makes a client of each kind in turn, and closes it after the test."""
    closers = []
    with asyncio.Runner() as runner:

        def connect(url, **options):
            if request.param == "sync":
                client = Client(url, **options)
            else:
                client = Awaited(AsyncClient(url, **options), runner)
            closers.append(client.close if request.param == "sync" else client.aclose)
            return client

        yield connect
        for close in closers:
            close()


@pytest.fixture
def client(connect, server):
    return connect(server.url)


@pytest.fixture
def name():
    return f"graph {next(_numbers)}"
