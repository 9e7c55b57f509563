"""A server with small limits and with tokens."""

import gzip
import io
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from itertools import combinations
from pathlib import Path

import httpx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dynsparse_client._local import LocalServer
from dynsparse_server._limits import Limits, flag_of

FLAGS = """--memory --quiet --allow-host graphs.example --max-body-bytes 20000 --max-batch 50
--max-rank 4 --max-label-length 8 --max-nesting 5 --max-audit-seconds 1 --max-audits 1
--max-hypergraphs 2 --max-arcs 100 --max-history 40 --max-wait-seconds 1 --max-requests 3
--max-queued-updates 1000"""
JSON = {"Content-Type": "application/json"}
FILE = {"Content-Type": "application/octet-stream"}
INSERT = {"op": "insert", "tail": ["a"], "head": ["b"]}


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    tokens = tmp_path_factory.mktemp("tokens") / "tokens"
    tokens.write_text("# Who may do what\nread looker\n\nwrite filed\n")
    env = {"DYNSPARSE_TOKEN": "secret", "DYNSPARSE_READ_TOKEN": "reader"}
    with LocalServer(*FLAGS.split(), "--token-file", tokens, env=env) as server:
        yield server


@pytest.fixture
def http(http):
    http.headers.update(bearer("secret"))
    return http


def test_every_route_but_the_public_ones_needs_a_token(http, server, refused):
    with httpx.Client(base_url=server.url, trust_env=False) as anonymous:
        assert anonymous.get("/healthz").json() == {"status": "ready"}
        paths = anonymous.get("/openapi.json").json()["paths"]
        del paths["/healthz"]
        for path, operations in paths.items():
            for method, operation in operations.items():
                assert operation["security"]
                for headers in ({}, bearer("secre"), {"Authorization": "Basic secret"}):
                    response = anonymous.request(method, path, headers=headers)
                    refused(response, 401, "unauthorized")
                    assert response.headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize("token", ["reader", "looker"])
def test_a_read_token_changes_nothing(http, graph, token):
    questions = {"cut", "energy", "min_cut", "labels", "audit"}
    for path, operations in http.get("/openapi.json").json()["paths"].items():
        for method, operation in operations.items():
            url = path.replace("/v1/hypergraphs/{name}", graph)
            status = http.request(method, url, headers=bearer(token)).status_code
            reads = method == "get" or operation["operationId"] in questions
            assert status not in (401, 403) if reads else status == 403, (method, path)
    assert http.post(f"{graph}/compact", headers=bearer("filed")).json() == {"version": 1}


def test_an_allowed_host_is_served(http):
    assert http.get("/healthz", headers={"Host": "Graphs.example:443"}).status_code == 200


def test_a_body_is_limited_however_it_comes(http, graph, refused):
    body = b'{"updates": []}'.ljust(20_001)
    zipped = {**JSON, "Content-Encoding": "gzip"}
    for content, headers in [
        (body, JSON),
        (iter([body[:9], body[9:]]), JSON),
        (gzip.compress(body * 500), zipped),
        (iter([gzip.compress(b"") * 1100]), zipped),
    ]:
        refused(http.post(f"{graph}/updates", content=content, headers=headers), 413, "too-large")
    assert http.post(f"{graph}/updates", content=body[:-1], headers=JSON).status_code == 200


@pytest.mark.parametrize(
    ("updates", "status", "flag", "field"),
    [
        ([{"op": "delete", "id": 1}] * 51, 413, "--max-batch", "updates"),
        ([[]] * 200, 413, "--max-batch", "updates"),
        ([INSERT, {**INSERT, "head": [1, 2, 3, 4]}], 422, "--max-rank", "head"),
        ([{**INSERT, "tail": ["a" * 9]}], 422, "--max-label-length", "tail"),
        ([{**INSERT, "id": 10**8}], 422, "--max-label-length", "id"),
        ([{**INSERT, "tail": [[["a"]]]}], 422, "--max-nesting", None),
    ],
)
def test_a_limit_names_its_flag(http, graph, updates, status, flag, field):
    problem = http.post(f"{graph}/updates", json={"updates": updates}).json()
    assert (problem["status"], problem["field"]) == (status, field)
    assert flag in problem["detail"]
    assert http.get(graph).json()["version"] == 0


def test_input_at_the_limits_is_taken_and_brackets_in_labels_are_not_nesting(http, graph):
    update = {**INSERT, "tail": ['"[[[[[[\\', "{{{{{{{{", "\\\\"]}
    assert http.post(f"{graph}/updates", json={"updates": [update] * 50}).status_code == 200


def test_a_stream_is_free_of_the_body_and_batch_limits_but_not_of_the_arcs(http, graph, refused):
    churn = [json.dumps(u) + "\n" for u in ({**INSERT, "id": "x"}, {"op": "delete", "id": "x"})]
    response = http.post(f"{graph}/updates/stream", content="".join(churn * 500), headers=JSON)
    assert response.json()["applied"] == 1000
    log = (json.dumps(INSERT) + "\n") * 101
    response = http.post(f"{graph}/updates/stream", content=log, headers=JSON)
    refused(response, 507, "full", line=101, applied=100)
    swap = [INSERT, {"op": "delete", "id": 1}]
    assert http.post(f"{graph}/updates", json={"updates": swap}).status_code == 200


def test_an_upload_is_bounded_however_it_is_packed(http, graph):
    def upload(content):
        return http.post(f"{graph}/updates/file", content=content, headers=FILE)

    def parquet(rows, tail):
        file = io.BytesIO()
        tails = pa.array([tail] * rows).dictionary_encode()
        pq.write_table(pa.table({"tail": tails, "head": ["b"] * rows}), file)
        return file.getvalue()

    table = b"tail,head\n" + b"a,b\n" * 60
    for content, status, words in [
        (table * 100, 413, "--max-body-bytes"),
        (gzip.compress(table + b"\n" * 30_000), 422, "limit of 20,000 bytes"),
        (parquet(1001, "a"), 413, "--max-queued-updates"),
        (parquet(900, "aaaaaaaa|cccccccc|dddddddd"), 413, "--max-body-bytes"),
        (table + b"a,123456789\n", 422, "the file, line 62: a label has at most 8"),
        (table + b"a,b\n" * 41, 507, "--max-arcs"),
    ]:
        problem = upload(content).json()
        assert (problem["status"], words in problem["detail"]) == (status, True), problem
    assert upload(table).json() == {"version": 1, "applied": 60, "warnings": []}


def test_hypergraphs_are_limited(http, graph, refused):
    assert http.put("/v1/hypergraphs/second").status_code == 201
    refused(http.put("/v1/hypergraphs/third"), 507, "full")
    http.delete("/v1/hypergraphs/second")


def test_audits_are_limited_in_time_and_number(http, graph, refused):
    # An audit of a sparsifier that has dropped nothing would end at once.
    http.delete(graph)
    http.put(graph, json={"coreset_size": 1, "seed": 1})
    sides = list(combinations(range(5), 2))
    for tails in (sides[:5], sides[5:]):
        arcs = [{**INSERT, "tail": tail, "head": head} for tail in tails for head in sides]
        http.post(f"{graph}/updates", json={"updates": arcs})
    http.post(f"{graph}/compact")
    assert http.get(graph).json()["sparsifier_arcs"] < 100
    refused(http.post(f"{graph}/audit", json={"seconds": 2}), 422, "invalid-input", field="seconds")
    with ThreadPoolExecutor() as pool:
        audits = pool.map(lambda _: http.post(f"{graph}/audit", json={"seconds": 1}), "12")
        assert sorted(response.status_code for response in audits) == [200, 429]


def test_requests_in_progress_and_their_waits_are_limited(http, graph):
    query = {"since": http.get(f"{graph}/sparsifier").json()["cursor"], "wait": 3600}
    with ThreadPoolExecutor(4) as pool:
        polls = list(pool.map(lambda _: http.get(f"{graph}/changes", params=query), range(4)))
    answers = sorted((poll.status_code, poll.headers.get("retry-after")) for poll in polls)
    assert answers == [(200, None)] * 3 + [(429, "1")]


def test_history_is_bounded(http, graph, refused):
    cursors = [http.get(f"{graph}/sparsifier").json()["cursor"]]
    for step in range(3):
        arcs = [{**INSERT, "tail": [step], "head": [i]} for i in range(20)]
        http.post(f"{graph}/updates", json={"updates": arcs})
        cursors.append(http.get(f"{graph}/changes", params={"since": cursors[-1]}).json()["cursor"])
    assert len(http.get(f"{graph}/changes", params={"since": cursors[1]}).json()["changes"]) == 40
    refused(http.get(f"{graph}/changes", params={"since": cursors[0]}), 410, "stale-cursor")


def test_the_manual_has_every_limit_with_its_default():
    manual = (Path(__file__).parents[2] / "docs" / "service.md").read_text()
    for limit in fields(Limits):
        assert f"| `{flag_of(limit.name)}` | {limit.default:,} |" in manual
