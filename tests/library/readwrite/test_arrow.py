import gzip
import io
import sys
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dynsparse import (
    DynamicSparsifier,
    FileFormatError,
    Hypergraph,
    MissingDependencyError,
    read,
    write,
)
from dynsparse._readwrite import arrow, load_into

EDGES = Hypergraph([([1], [2], 2.0), ([3], [1], 0.5)])
ARCS = Hypergraph([(["a", "b"], ["c"], 2.0), (["c"], ["a"], 0.5)])
WEIGHTS = {"weight": [2, 0.5]}
TABLES = {
    "lists": ({"tail": [["a", "b"], ["c"]], "head": [["c"], ["a"]], **WEIGHTS}, ARCS),
    "text": ({"Tail": ["a | b", "c"], "x": [1, 2], "Head": ["c", "a"], **WEIGHTS}, ARCS),
    "categories": (
        {"tail": pa.array(["a|b", "c"]).dictionary_encode(), "head": ["c", "a"], **WEIGHTS},
        ARCS,
    ),
    "integers": ({"id": [5, 6], "source": [1, 3], "target": [[2], [1]], **WEIGHTS}, EDGES),
}
CONVERTED = {
    "floats": ({"tail": [1.0, 3.0], "head": [2, 1], "weight": ["2", "0,5"]}, EDGES),
    "decimals": ({"tail": [1, 3], "head": [2, 1], "weight": [Decimal(2), Decimal("0.5")]}, EDGES),
    "text ids": ({"id": ["x", None], "tail": [1, 3], "head": [2, 1], **WEIGHTS}, EDGES),
}


def parquet(columns):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file)
    return file.getvalue()


@pytest.mark.parametrize("kind", [*TABLES, *CONVERTED])
def test_columns_of_every_type(reader, monkeypatch, kind):
    columns, expected = (TABLES | CONVERTED)[kind]
    data, live = parquet(columns), DynamicSparsifier()
    if kind in TABLES:
        monkeypatch.setattr(live, "_apply_batch", None)  # These must go through insert_arrays.
    assert load_into(live, io.BytesIO(data)) == 2
    assert live.hypergraph() == read(io.BytesIO(data)) == Hypergraph(reader.arcs(data)) == expected


def test_sources_that_cannot_seek_and_arrow_streams():
    assert read(io.BytesIO(gzip.compress(parquet(TABLES["lists"][0])))) == ARCS
    table, file = pa.table(TABLES["lists"][0]), io.BytesIO()
    with pa.ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table)
    assert read(io.BytesIO(file.getvalue())) == ARCS


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("tail", None, "tail is empty"),
        ("tail", [], "tail is empty"),
        ("tail", ["new", None], "must be a string or an integer"),
        ("head", " ", "head is empty"),
        ("weight", -1.0, "weight must be above zero"),
    ],
)
def test_a_bad_row_is_named_or_skipped(monkeypatch, column, cell, message):
    monkeypatch.setattr(arrow, "BATCH", 2)
    columns = {"tail": [["a"]] * 5, "head": ["b"] * 5, "weight": [1.0] * 5}
    columns[column][3] = cell
    with pytest.raises(FileFormatError, match=f"row 4, column {column}: .*{message}"):
        read(io.BytesIO(parquet(columns)))
    with pytest.warns(UserWarning, match="skipped 1 invalid arc, at row 4"):
        rest = read(io.BytesIO(parquet(columns)), skip_invalid=True)
    assert rest == Hypergraph([(["a"], ["b"], 4.0)])


def test_faults_of_the_whole_file(reader):
    assert "is damaged" in reader.refusal(parquet(TABLES["lists"][0])[:-20])
    assert "is not Parquet" in reader.refusal("tail,head\na,b\n", name="in.parquet")
    assert "no tail and head columns among 'u', 'v'" in reader.refusal(parquet({"u": [], "v": []}))
    with pytest.raises(FileFormatError, match="row 2: id 1 is already in use"):
        read(io.BytesIO(parquet({"id": [1, 1], "tail": [1, 2], "head": [2, 3]})))


def test_without_pyarrow_the_message_has_the_install_line(monkeypatch, tmp_path):
    data = parquet(TABLES["lists"][0])
    for module in ("pyarrow", "pyarrow.parquet"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(MissingDependencyError, match=r"pip install pyarrow$"):
        read(io.BytesIO(data))
    with pytest.raises(MissingDependencyError, match=r"pip install pyarrow$"):
        write(ARCS, tmp_path / "out.parquet")
    assert list(tmp_path.iterdir()) == []
