import itertools
import os
import re
import shutil
from contextlib import contextmanager

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.forking import ForkedServer

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

_numbers = itertools.count()


@contextmanager
def _started(home, *flags):
    with (
        (home / "log").open("w") as log,
        ForkedServer("--data", home / "data", *flags, log=log) as server,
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
    """Plain HTTP to the server's root. Loading certificates would take longer than most tests."""
    with httpx.Client(base_url=server.url, trust_env=False, timeout=60, verify=False) as http:
        yield http


@pytest.fixture
def graph(http):
    """The path of a new, empty hypergraph."""
    path = f"/v1/hypergraphs/graph{next(_numbers)}"
    http.put(path, json={"seed": 1}).raise_for_status()
    yield path
    http.delete(path)


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def page(browser):
    """Fails the test at a script error, a breach of the policy or a request to another host."""
    faults = []

    def on_console(message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            faults.append(message.text)

    def on_request(request):
        if not re.match(r"(blob:)?http://127\.0\.0\.1:|data:", request.url):
            faults.append(request.url)

    with browser.new_context() as context:
        page = context.new_page()
        page.on("console", on_console)
        page.on("request", on_request)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        yield page
    assert faults == []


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
