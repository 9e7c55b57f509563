"""A server with TLS, a root path and no Mt-KaHyPar: by itself, and behind nginx on loopback."""

import os
import re
import shutil
import socket
import ssl
import subprocess
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import pytest

from dynsparse import InvalidInputError
from dynsparse_client import Client, ServiceError
from dynsparse_client._local import LocalServer

NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
MANUAL = Path(__file__).parents[2] / "docs" / "service.md"


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("there is no openssl on PATH")
    folder = tmp_path_factory.mktemp("tls")
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
        " -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder / "cert.pem"


@pytest.fixture(scope="module")
def server(certificate):
    folder = certificate.parent
    (folder / "mtkahypar.py").write_text("raise ImportError")
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    flags = ["--memory", "--quiet", "--root-path", "graphs/", "--allow-host", "graphs.example"]
    tls = "--tls-cert", certificate, "--tls-key", folder / "key.pem"
    with LocalServer(*flags, *tls, env={"PYTHONPATH": path}) as server:
        yield server


@pytest.fixture
def http(server, certificate):
    trusted = ssl.create_default_context(cafile=certificate)
    with httpx.Client(base_url=server.url, verify=trusted, trust_env=False) as http:
        yield http


@pytest.fixture(scope="module")
def nginx(server, tmp_path_factory):
    """Its address. It has the manual's `location`, and under /stripped one that drops the path."""
    if NGINX is None:
        pytest.skip("nginx is not installed")
    folder, upstream = tmp_path_factory.mktemp("nginx"), server.url.removesuffix("/graphs")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (location,) = re.findall("```nginx\n(.*?)```", MANUAL.read_text("utf-8"), re.S)
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid pid; error_log stderr; events {}"
        f" http {{ access_log off; {''.join(f'{kind}_temp_path {kind};' for kind in kinds)}"
        f" server {{ listen 127.0.0.1:{port}; {location.replace('http://127.0.0.1:8000', upstream)}"
        f" location /stripped/ {{ proxy_pass {upstream}/; }} }} }}"
    )
    with ExitStack() as stack:
        process = stack.enter_context(subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf"]))
        stack.callback(process.terminate)
        for _ in range(3000):
            assert process.poll() is None
            with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.01)
        yield f"http://127.0.0.1:{port}"


def test_the_client_trusts_whom_it_is_told_to(server, certificate, monkeypatch):
    assert re.fullmatch(r"https://127\.0\.0\.1:\d+/graphs", server.url)
    for variable in "SSL_CERT_FILE", "SSL_CERT_DIR":
        monkeypatch.delenv(variable, raising=False)
    with Client(server.url) as client, pytest.raises(ServiceError, match=r"not trusted.*verify="):
        client.names()
    for bad in certificate.with_name("absent"), certificate.with_name("key.pem"), "", None:
        with pytest.raises(InvalidInputError) as refusal:
            Client(server.url, verify=bad)
        assert refusal.value.field == "verify"
    for verify in (
        certificate,
        str(certificate),
        ssl.create_default_context(cafile=certificate),
        False,
    ):
        with Client(server.url, verify=verify) as client:
            assert client.create("secure").name == "secure"
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    with Client(server.url) as client:
        assert "secure" in client.names()


@pytest.mark.parametrize(
    ("host", "origin", "site", "status"),
    [
        ("graphs.example", "https://graphs.example:8443", None, 200),
        ("graphs.example:443", "https://graphs.example", None, 200),
        ("127.0.0.1:8000", "https://graphs.example", "same-origin", 200),
        ("graphs.example", "https://graphs.example:8443", "same-site", 403),
        ("graphs.example:8443", "https://graphs.example:9000", None, 403),
        ("graphs.example", "https://other.example", "same-origin", 403),
        ("127.0.0.1:8000", "http://localhost:3000", None, 403),
    ],
)
def test_an_origin_is_judged_by_what_a_proxy_leaves_of_the_host(http, host, origin, site, status):
    headers = {"Host": host, "Origin": origin} | ({"Sec-Fetch-Site": site} if site else {})
    assert http.get("/v1/hypergraphs", headers=headers).status_code == status


def test_a_page_on_another_port_cannot_write_unasked(http, graph, refused):
    headers = {"Host": "graphs.example", "Origin": "http://graphs.example:9000"}
    refused(http.post(f"{graph}/compact", headers=headers), 403, "forbidden", field="Origin")


def test_a_partition_says_what_the_server_lacks(http, graph, refused):
    http.post(f"{graph}/arcs", json={"tail": [1], "head": [2]})
    problem = refused(http.post(f"{graph}/partition", json={"parts": 2}), 422, "invalid-input")
    assert re.match("on the server, .*pip install mtkahypar", problem["reason"])


def test_the_client_works_behind_nginx(nginx):
    with Client(f"{nginx}/graphs") as client:
        live = client.create("behind nginx")
        assert len(live.insert_many([(["a" * 99], ["b"])] * 20_000)) == 20_000  # Over 1 MB.
        live.insert([1], [2], id="a/b/..")
        assert ("a/b/.." in live, "a" in live) == (True, False)
    with Client(f"{nginx}/stripped") as client:
        assert len(client.open("behind nginx")) == 20_001


def test_the_pages_work_behind_nginx(nginx, page):
    page.goto(f"{nginx}/graphs")
    page.get_by_role("button", name=re.compile("^(New|Create a) hypergraph")).first.click()
    page.get_by_label("Name").fill("made in a browser")
    page.keyboard.press("Enter")
    page.get_by_role("heading", name="made in a browser").wait_for()
    page.get_by_role("link", name="API").first.click()
    page.get_by_text("/healthz", exact=True).click()
    for button in ".try-out__btn", ".execute":
        page.locator(button).click()
    page.locator(".live-responses-table").get_by_text('"ready"').wait_for()
    assert page.locator(".request-url pre").inner_text() == f"{nginx}/graphs/healthz"
