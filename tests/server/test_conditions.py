"""HEAD, conditional requests and content codings, by RFC 9110."""

import json

import pytest

ARC = {"tail": ["a"], "head": ["b"]}
INSERT = {"op": "insert", **ARC}
CHANGES = {
    "arc": ("POST", "/arcs", "application/json", json.dumps(ARC)),
    "batch": ("POST", "/updates", "application/json", json.dumps({"updates": [INSERT]})),
    "log": ("POST", "/updates/stream", "application/x-ndjson", json.dumps(INSERT)),
    "file": ("POST", "/updates/file", "application/octet-stream", "tail,head\na,b\n"),
    "compact": ("POST", "/compact", "application/json", "{}"),
    "delete": ("DELETE", "/arcs/1", "application/json", ""),
    "drop": ("DELETE", "", "application/json", ""),
}


@pytest.fixture
def graph(http, graph):
    http.post(f"{graph}/arcs", json=ARC)
    return graph


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_made_only_if_its_conditions_hold(http, graph, refused, change):
    method, route, kind, body = CHANGES[change]

    def send(*conditions):
        headers = [("Content-Type", kind), *conditions]
        return http.request(method, graph + route, content=body, headers=headers)

    stale = http.get(graph).headers["etag"]
    http.post(f"{graph}/arcs", json=ARC)
    tag = http.get(f"{graph}/arcs/1").headers["etag"]
    for value in stale, f"W/{tag}", "", "unquoted":
        refused(send(("If-Match", value)), 412, "precondition-failed", field="If-Match")
    for value in "*", f"W/{tag}":
        refused(send(("If-None-Match", value)), 412, "precondition-failed", field="If-None-Match")
    assert http.get(graph).headers["etag"] == tag
    assert send(
        ("If-Match", stale), ("If-Match", f'"a,b", {tag}'), ("If-None-Match", stale)
    ).is_success


def test_a_conditional_write_can_be_repeated_with_its_key(http, graph):
    headers = {"If-Match": http.get(graph).headers["etag"], "Idempotency-Key": "k"}
    first, again = (http.post(f"{graph}/arcs", json=ARC, headers=headers) for _ in "12")
    assert first.json() == again.json() == {"id": 2, "version": 2}


def test_a_put_can_ask_that_the_hypergraph_be_new_or_not(http, graph):
    def status(path, header):
        return http.put(path, json={"seed": 1}, headers={header: "*"}).status_code

    assert (status(graph, "If-None-Match"), status(graph, "If-Match")) == (412, 200)
    http.delete(graph)
    assert (status(graph, "If-Match"), status(graph, "If-None-Match")) == (412, 201)


def test_other_refusals_come_before_conditions(http, graph):
    stale = {"If-Match": '"stale"'}
    for method in "GET", "DELETE":
        for path in f"{graph}/arcs/2", f"{graph}-absent":
            assert http.request(method, path, headers=stale).status_code == 404
    assert http.post(f"{graph}/cut", json={"side": []}, headers=stale).status_code == 412


def test_every_get_takes_head_and_conditions(http, graph):
    query = {"since": http.get(f"{graph}/sparsifier").json()["cursor"]}
    paths = [path for path, by in http.get("/openapi.json").json()["paths"].items() if "get" in by]
    for path in [*paths, "/", "/docs", "/openapi.json", "/static/swagger-ui.css"]:
        url = path.replace("/v1/hypergraphs/{name}", graph).replace("{id}", "1")
        whole, head = http.get(url, params=query), http.head(url, params=query)
        assert (whole.status_code, head.status_code, head.content) == (200, 200, b""), path
        for name in "content-type", "etag", "vary":
            assert head.headers.get(name) == whole.headers.get(name)
        tags = f'"other", {whole.headers["etag"]}' if "etag" in whole.headers else "*"
        unchanged = http.get(url, params=query, headers={"If-None-Match": tags})
        assert (unchanged.status_code, unchanged.headers["vary"]) == (304, "Accept-Encoding")
        for name in "cache-control", "etag", "vary":
            assert unchanged.headers.get(name) == whole.headers.get(name)
        assert http.get(url, params=query, headers={"If-Match": '"other"'}).status_code == 412
        assert http.get(url, params=query, headers={"If-Match": "*"}).content


@pytest.mark.parametrize(
    ("accepted", "coding"),
    [("br, GZIP;q=0.5", "gzip"), ("gzip; q=0, br", None), ("gzip;q=0.000", None), ("", None)],
)
def test_a_reply_is_compressed_only_if_that_is_wanted(http, accepted, coding):
    response = http.get("/openapi.json", headers={"Accept-Encoding": accepted})
    assert response.headers.get("content-encoding") == coding
