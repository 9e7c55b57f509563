"""`/updates/stream`."""

import gzip
import json
import time

import httpx
import pytest

LOG = {"Content-Type": "application/x-ndjson"}


def lines(first, last):
    inserts = (
        {"op": "insert", "id": i, "tail": [i % 7], "head": ["c"]} for i in range(first, last)
    )
    return "".join(json.dumps(update) + "\n" for update in inserts).encode()


@pytest.fixture
def send(http, graph):
    def send(content, **headers):
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        return http.post(f"{graph}/updates/stream", content=content, headers=LOG | named)

    return send


@pytest.mark.both_engines
def test_a_log_is_applied_as_it_arrives(server, graph, send):
    def pieces():
        yield lines(0, 3) + lines(3, 4)[:9]
        for _ in range(3000):
            if httpx.get(server.url + graph, trust_env=False).json()["arcs"] == 3:
                yield lines(3, 4)[9:]
                return
            time.sleep(0.01)

    assert send(pieces()).json() == {"version": 2, "applied": 4}


def test_marks_blank_lines_and_a_missing_last_newline_are_fine(send):
    text = b"\xef\xbb\xbf" + lines(0, 2).replace(b"\n", b"\r\n\r\n") + lines(2, 3).strip()
    assert send(text).json()["applied"] == 3
    assert send(b"").json()["applied"] == 0


def test_a_long_log_may_be_gzip_of_several_members(http, graph, send):
    body = gzip.compress(lines(0, 20_000)) + gzip.compress(lines(20_000, 30_000))
    assert send(body, Content_Encoding="gzip").json()["applied"] == 30_000
    assert http.get(graph).json()["arcs"] == 30_000


@pytest.mark.parametrize(
    ("bad", "status", "kind"),
    [
        (b'{"op": "insert", "tail": [1]', 400, "malformed-body"),
        (b'{"op": "insert", "tail": [], "head": [1]}', 422, "invalid-input"),
        (b'{"op": "delete", "id": "nobody"}', 404, "unknown-id"),
        (lines(5, 6).strip(), 409, "duplicate-id"),
        (b"[" * 50, 422, "invalid-input"),
        (b"1" * (2**20 + 1), 413, "too-large"),
    ],
    ids=["json", "side", "unknown", "duplicate", "nesting", "length"],
)
@pytest.mark.both_engines
def test_a_bad_line_is_named_and_all_before_it_stay(http, graph, send, refused, bad, status, kind):
    text = b"\n" + lines(0, 5000) + bad + b"\nnot even JSON\n" + lines(5000, 25_000)
    problem = refused(send(text), status, kind, line=5002, applied=5000, index=None)
    assert problem["detail"].startswith("line 5002: ")
    assert http.get(graph).json()["arcs"] == 5000


@pytest.mark.both_engines
def test_a_log_sent_again_with_its_key_goes_on_where_it_stopped(http, graph, send, refused):
    refused(send(lines(0, 9000) + b"oops\n", Idempotency_Key="k"), 400, "malformed-body")
    for _ in "12":
        assert send(lines(0, 12_000), Idempotency_Key="k").json()["applied"] == 12_000
    for other in (lines(1, 13_000), lines(0, 10)):
        refused(send(other, Idempotency_Key="k"), 422, "key-reused")
    assert http.get(graph).json()["arcs"] == 12_000
