"""Uploading a file, and downloading the sparsifier."""

import gzip
import io
from urllib.parse import quote

import pytest

from dynsparse import Hypergraph, read, write
from dynsparse._readwrite import FORMATS

FILE = {"Content-Type": "application/octet-stream"}
WRITABLE = [entry for entry in FORMATS.values() if entry.writable]
EDGES = Hypergraph([(["a"], ["São Paulo"], 0.1), (["=1+1"], ["<b>|"], 3.0)])
UNDIRECTED = Hypergraph([(["a", "São Paulo"], ["a", "São Paulo"], 3.0), ([1, 2], [1, 2], 1.0)])
TABLE = b"id,tail,head,weight\n" + b"".join(b"%d,a,b|c,2\n" % id for id in range(2500))


@pytest.fixture
def upload(http, graph):
    def upload(content, headers=FILE, **params):
        return http.post(f"{graph}/updates/file", content=content, headers=headers, params=params)

    return upload


@pytest.mark.parametrize("entry", WRITABLE, ids=lambda entry: entry.name)
def test_every_format_goes_in_and_comes_out(http, graph, upload, entry):
    edges = UNDIRECTED if entry.holds == "undirected" else EDGES
    file, name = io.BytesIO(), f"arcs{entry.suffix}.gz"
    write(edges, file, name=name)
    result = upload(file.getvalue(), filename=name).json()
    assert result == {"version": 1, "applied": 2, "warnings": []}
    response = http.get(f"{graph}/sparsifier/file", params={"format": entry.name})
    assert response.headers["content-type"].startswith(entry.media_type)
    assert read(io.BytesIO(response.content), format=entry.name) == edges


@pytest.mark.parametrize(
    ("content", "status", "kind", "start"),
    [
        (TABLE + b"x,a,b,-1\n", 422, "invalid-input", "in.csv, line 2502, column"),
        (TABLE + b"7,a,b,1\n", 409, "duplicate-id", "in.csv, line 2502: "),
        (b"op,id,tail,head\ninsert,1,a,b\n\ndelete,2,,\n", 404, "unknown-id", "in.csv, line 4: "),
        (gzip.compress(TABLE, mtime=0)[:-20], 422, "invalid-input", "in.csv: the gzip data"),
        (b"PK\x03\x04", 422, "invalid-input", "in.csv: "),
        (b"", 422, "invalid-input", "in.csv: the file is empty"),
    ],
    ids=["weight", "duplicate", "unknown", "gzip", "zip", "empty"],
)
@pytest.mark.both_engines
def test_a_bad_file_is_named_and_changes_nothing(
    http, graph, upload, refused, content, status, kind, start
):
    problem = refused(upload(content, filename="in.csv"), status, kind, index=None)
    assert problem["detail"].startswith(start)
    summary = http.get(graph).json()
    assert (summary["version"], summary["arcs"]) == (0, 0)


def test_reading_options_apply_and_warnings_come_back(http, graph, upload):
    content = "Жук+b:c:1,5\nd::2\n".encode("koi8-r")
    options = {"delimiter": ":", "vertex_separator": "+", "encoding": "koi8-r", "decimal": ","}
    columns = ["tail=1", "head=2", "weight=3"]
    result = upload(content, format="csv", column=columns, skip_invalid=True, **options).json()
    (warning,) = result["warnings"]
    assert warning.startswith("the file: skipped 1 invalid arc, at line 2")
    (arc,) = http.get(f"{graph}/arcs").json()["arcs"]
    assert arc == {"id": 1, "tail": ["Жук", "b"], "head": ["c"], "weight": 1.5}


@pytest.mark.parametrize(
    "option",
    [
        {"format": "xlsx"},
        {"column": "tail"},
        {"column": "colour=red"},
        {"decimal": ";"},
        *({"encoding": name} for name in ("rot13", "punycode", "idna", "undefined", "utf-16")),
    ],
    ids=str,
)
def test_a_bad_option_is_refused(upload, refused, option):
    refused(upload(TABLE, **option), 422, "invalid-input")


@pytest.mark.both_engines
def test_an_upload_with_a_key_is_applied_once(http, graph, upload, refused):
    content, headers = b"tail,head\na,b\n", {**FILE, "Idempotency-Key": "once"}
    assert upload(content, headers).json() == upload(content, headers).json()
    refused(upload(content, headers, vertex_separator=";"), 422, "key-reused")
    assert http.get(graph).json()["arcs"] == 1


def test_what_another_origin_can_send_is_refused(http, graph, upload, refused):
    for media_type in ("text/plain", "multipart/form-data", "application/x-www-form-urlencoded"):
        refused(upload(TABLE, {"Content-Type": media_type}), 415, "unsupported-media-type")
    refused(upload(TABLE, {}), 415, "unsupported-media-type")
    refused(upload(TABLE, {**FILE, "Origin": "null"}), 403, "forbidden")
    assert http.get(graph).json()["version"] == 0


@pytest.mark.parametrize("format", ["hyperedges", "edges", "xlsx"])
def test_a_format_that_cannot_hold_the_sparsifier_is_refused(http, graph, upload, refused, format):
    upload(TABLE)
    refused(http.get(f"{graph}/sparsifier/file", params={"format": format}), 422, "invalid-input")


@pytest.mark.both_engines
def test_the_formats_on_offer_are_those_that_work(http, graph, upload):
    offers = []
    for content, undirected in (
        (b"tail,head\na,b\n", True),
        (b"tail,head\na|b,c\n", True),
        (b"tail,head\nc,a\n", False),
    ):
        upload(content, undirected=undirected).raise_for_status()
        offers.append(http.get(f"{graph}/sparsifier/formats").json()["formats"])
        files = {name: http.get(f"{graph}/sparsifier/file?format={name}") for name in FORMATS}
        assert offers[-1] == [name for name, response in files.items() if response.is_success]
    assert [{"edges", "hmetis"} & set(names) for names in offers] == [
        {"edges", "hmetis"},
        {"hmetis"},
        set(),
    ]


def test_an_uploads_name_opens_no_file_of_the_servers(upload, refused, tmp_path):
    (tmp_path / "a-simplices.txt").write_text("1\n2\n")
    refused(upload(b"2\n", filename=str(tmp_path / "a-nverts.txt")), 422, "invalid-input")


def test_a_name_does_not_become_header_syntax(http):
    path = "/v1/hypergraphs/" + quote('é"; filename=x.exe', safe="")
    http.put(path)
    assert http.get(f"{path}/sparsifier/file").headers["content-disposition"] == (
        "attachment; filename=sparsifier.csv;"
        " filename*=UTF-8''%C3%A9%22%3B%20filename%3Dx.exe-sparsifier.csv"
    )
    http.delete(path)
