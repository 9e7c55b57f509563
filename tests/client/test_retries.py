"""Retries, through a proxy on loopback that fails as it is told."""

import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

from dynsparse_client import Client, ServiceError, UnavailableError, _endpoint
from dynsparse_client._steps import Sleep


class Flaky(BaseHTTPRequestHandler):
    """Each request takes the next fault: a status with headers, or "lose" to drop the reply."""

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.keys.append(self.headers.get("Idempotency-Key"))
        fault = self.server.faults.pop(0) if self.server.faults else None
        if isinstance(fault, tuple):
            reply = httpx.Response(fault[0], headers=fault[1], text="<html>")
        else:
            url, headers = self.server.target + self.path, dict(self.headers)
            reply = self.server.http.request(self.command, url, content=body, headers=headers)
        if fault != "lose":
            self.send_response_only(reply.status_code)
            for header in reply.headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(reply.content)

    do_GET = do_PUT = do_POST = do_DELETE = relay


@pytest.fixture
def proxy(server):
    with (
        ThreadingHTTPServer(("127.0.0.1", 0), Flaky) as proxy,
        httpx.Client(trust_env=False) as http,
    ):
        proxy.target, proxy.http, proxy.faults, proxy.keys = server.url, http, [], []
        proxy.url = f"http://127.0.0.1:{proxy.server_port}"
        threading.Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        yield proxy
        proxy.shutdown()


@pytest.fixture
def pauses(monkeypatch):
    """The pauses that the client asks for, which it is spared."""
    pauses = []

    def noted(seconds):
        pauses.append(seconds)
        return Sleep(0)

    monkeypatch.setattr(_endpoint, "Sleep", noted)
    return pauses


def test_a_write_whose_reply_is_lost_applies_once(connect, proxy, pauses, name):
    client = connect(proxy.url)
    live = client.create(name)
    proxy.faults += ["lose", (503, {}), "lose"]
    assert live.insert(["a"], ["b"]) == 1
    assert len(proxy.keys[1:]) == 4
    assert len(set(proxy.keys[1:])) == 1
    assert pauses == sorted(pauses)
    proxy.faults.append("lose")
    live.delete(1)
    assert (len(live), live.version()) == (0, 2)
    proxy.faults.append("lose")
    client.drop(name)
    assert name not in client.names()


def test_retry_after_is_honoured(connect, proxy, pauses):
    client = connect(proxy.url)
    proxy.faults += [(429, {"Retry-After": "7"}), (503, {"Retry-After": "soon"})]
    client.names()
    assert pauses[0] >= 7 > pauses[1]
    proxy.faults.append((503, {"Retry-After": "Fri, 31 Dec 2999 23:59:59 GMT"}))
    with pytest.raises(UnavailableError) as refusal:
        client.names()
    assert (refusal.value.status, len(pauses)) == (503, 2)


@pytest.mark.parametrize("status", [200, 404, 500])
def test_something_else_at_the_address_is_said_so(connect, proxy, status):
    proxy.faults.append((status, {}))
    with pytest.raises(ServiceError, match="not as a dynsparse server does"):
        connect(proxy.url).names()


def test_an_absent_server_is_given_up_on(connect):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unheard.getsockname()[1]}"
        with pytest.raises(UnavailableError, match=f"no answer from {url}"):
            connect(url, retry_seconds=0.1).names()


def test_the_environments_proxy_is_not_used_for_loopback(server, proxy, monkeypatch):
    monkeypatch.setenv("http_proxy", proxy.url)
    monkeypatch.setenv("no_proxy", "")
    with Client(server.url, retry_seconds=0) as client:
        client.names()
    assert proxy.keys == []
