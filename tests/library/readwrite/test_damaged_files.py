"""Whatever a file holds, reading it gives valid updates or one of our own errors."""

import gzip
import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dynsparse import FileFormatError, Hypergraph, read, write
from dynsparse._batch import batch_of_updates
from dynsparse._readwrite import FORMATS, read_updates

GRAPH = Hypergraph([(["a"], ["São"], 2.5), (["=b"], [7], 1000.0)])
PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#',-.01;[\\]e{|}\xc3\xff"),
    *b"tail head weight id op delete null NaN 1,234 np.int64(1) \\ud800 sep=; \xff\xfe".split(),
]
edits = st.lists(
    st.tuples(st.integers(0, 2000), st.integers(0, 4), st.sampled_from([b"", *PIECES])), max_size=4
)
options = st.fixed_dictionaries(
    {},
    optional={
        "format": st.sampled_from(list(FORMATS)),
        "skip_invalid": st.just(True),
        "decimal": st.sampled_from(".,"),
        "delimiter": st.sampled_from(" ,|"),
        "vertex_separator": st.sampled_from(["", " ", "::"]),
        "encoding": st.sampled_from(["utf-16", "cp1251", "utf-7"]),
        "columns": st.dictionaries(
            st.sampled_from(["tail", "head", "weight", "id", "op", "vertex"]),
            st.sampled_from([None, 1, 2, 3, "head"]),
        ),
    },
)
FIELDS = "op id tail head weight incidences edges nodes edge node direction attrs network-type"
keys = st.sampled_from(FIELDS.split())
values = st.recursive(
    st.sampled_from([None, True, 0, 1, 1.0, 1e999, 10**400, "", "a", "insert", "delete", "tail"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=4),
    max_leaves=10,
)


def check(data, **options):
    refusals = []
    try:
        updates = list(read_updates(io.BytesIO(data), on_warning=len, **options))
        batch_of_updates(updates).check_each()
        assert isinstance(read(io.BytesIO(data), on_warning=len, **options), Hypergraph)
    except FileFormatError as error:
        refusals.append(str(error))
    assert all(text.startswith("the file") and text.isprintable() for text in refusals)


def damaged(data, changes):
    for at, length, piece in changes:
        at %= len(data) + 1
        data = data[:at] + piece + data[at + length :]
    return data


@pytest.mark.parametrize("format", [name for name in FORMATS if FORMATS[name].writable])
@given(changes=edits, options=st.just({}) | options, packed=st.booleans())
def test_a_damaged_file(format, changes, options, packed):
    file = io.BytesIO()
    write(GRAPH, file, format=format)
    data = damaged(file.getvalue(), changes)
    check(damaged(gzip.compress(data, mtime=0), changes[3:]) if packed else data, **options)


@settings(max_examples=200)
@given(
    header=st.sampled_from([b"", b"tail,head\n", b"op;id;from;to;weight\n", b"edge,node,side\n"]),
    pieces=st.lists(st.sampled_from(PIECES), max_size=20),
    options=options,
)
def test_any_text(header, pieces, options):
    check(header + b"".join(pieces), **options)


@given(st.dictionaries(keys, values, max_size=2), st.booleans())
def test_any_json(fields, skip_invalid):
    incidence = {"edge": 1, "node": 2}
    for value in (
        {"op": "insert", "tail": [1], "head": [2], **fields},
        {"incidences": [{**incidence, **fields}]},
        {"incidences": [incidence], "edges": [{"edge": 1, "attrs": fields}]},
        {"incidences": [incidence], **fields},
    ):
        check(json.dumps(value).encode(), skip_invalid=skip_invalid)
