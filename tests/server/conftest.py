import itertools
from contextlib import contextmanager

import httpx
import pytest

from dynsparse_client._local import LocalServer

_numbers = itertools.count()


@contextmanager
def _started(home, *flags):
    with (
        (home / "log").open("w") as log,
        LocalServer("--data", home / "data", *flags, log=log) as server,
    ):
        yield server, home


@pytest.fixture(scope="session")
def local_service(tmp_path_factory):
    with _started(tmp_path_factory.mktemp("local")) as service:
        yield service


@pytest.fixture(scope="session")
def sharded_service(tmp_path_factory, cluster):
    flags = "--scheduler", cluster.scheduler_address, "--shards", 3
    with _started(tmp_path_factory.mktemp("sharded"), *flags) as service:
        yield service


@pytest.fixture(scope="module")
def server(request, engine):
    """A durable server with the default limits, on the engine under test."""
    return request.getfixturevalue(f"{engine}_service")[0]


@pytest.fixture(scope="module")
def home(request, engine):
    """Holds that server's `data` and `log`."""
    return request.getfixturevalue(f"{engine}_service")[1]


@pytest.fixture
def http(server):
    """Plain HTTP to the server's root."""
    with httpx.Client(base_url=server.url, trust_env=False, timeout=60) as http:
        yield http


@pytest.fixture
def graph(http):
    """The path of a new, empty hypergraph."""
    path = f"/v1/hypergraphs/graph{next(_numbers)}"
    http.put(path, json={"seed": 1}).raise_for_status()
    yield path
    http.delete(path)


@pytest.fixture(scope="session")
def refused():
    """Asserts that a reply is a problem document with these members, and returns it."""

    def refused(response, status, kind, **members):
        problem = response.json()
        assert (response.status_code, problem["type"]) == (status, f"urn:dynsparse:problem:{kind}")
        assert response.headers["content-type"] == "application/problem+json"
        assert problem["status"] == status
        assert problem["reason"] in problem["detail"]
        assert {name: problem[name] for name in members} == members
        return problem

    return refused
