"""The small files beside the real data sets, each of which was once misread or refused."""

import pytest

from dynsparse import FileFormatError, Hypergraph, read

# The arcs, as `tail>head weight` or `vertices weight` with a letter a vertex; and any warning.
RIGHT = {
    "adjacency.csv": ("a>b 2.5, b>c 1, c>a 4",),
    "capacity.edgelist": ("s>t 1, t>u 1", "--column weight=capacity"),
    "directed.gml": ("a>b 2.5, b>c 1",),
    "directions-in-attrs.hif.json": ("a>b 1",),
    "empty-first-column.edges": ("a>b 5, b>c 7",),
    "frame-log.jsonl": ("b>c 3",),
    "general.mtx": ("1>2 2.5, 2>3 1, 4>1 0.5",),
    "gephi.csv": ("ac 2, bc 3, c>d 7",),
    "incidences.csv": ("abc 1, cd 1",),
    "out.konect-sym": ("12 2, 23 4, 13 1",),
    "pairs.hgr": ("12 1, 23 1, 34 1",),
    "pajek.net": ("a>b 2.5, bc 1",),
    "pattern.mtx": ("1>2 1, 2>3 1",),
    "quote-all.edges": ("a>b 5, b>c 7",),
    "records.json": ("ab>c 2, c>a 1",),
    "records.jsonl": ("ab>c 2, c>a 1",),
    "savetxt.edges": ("1>2 2.5, 2>3 1",),
    "snap-undirected.txt": ("01 1, 12 1",),
    "source-lists.csv": ("ab>c 1, c>ad 1",),
    "symmetric.mtx": ("1 9, 12 2.5, 23 1",),
    "table.xlsx": ("ab>c 2.5, 7>a 1",),
    "toy-nverts.txt": ("34 1, 123 2",),
    "undirected.graphml": ("ab 2.5, bc 1",),
    "undirected.hif.json": ("abc 1",),
    "weighted.hgr": ("123 4, 34 2, 145 7", "weights of vertices are not used"),
    "xgi-data.json": ("123 1, 34 1",),
    "zero-weight.csv": ("a>b 2", "1 row of weight 0"),
}
# What the first try says, the options that it asks for, and the arcs then.
ADVISED = {
    "comma-cells.csv": ("--vertex-separator ','", {"vertex_separator": ","}, "ab>c 1, c>ad 1"),
    "commented-triples.txt": ("--format", {"format": "hyperedges"}, "123 1, 234 1, 456 1"),
    "first-weight-empty.edges": ("line 1:", {"skip_invalid": True}, "b>c 5, c>a 7"),
}


@pytest.fixture
def inputs(shared_data):
    if not (folder := shared_data.parent / "inputs").is_dir():
        pytest.skip("the sample files are not at ../shared/inputs")
    return folder


def hypergraph(text):
    arcs = ((ends.split(">"), weight) for ends, weight in map(str.split, text.split(",")))
    return Hypergraph([([*ends[0]], [*ends[-1]], float(weight)) for ends, weight in arcs])


def first_try(path):
    said = []
    try:
        read(path, on_warning=said.append)
    except FileFormatError as error:
        said.append(str(error))
    return " ".join(said)


@pytest.mark.parametrize("name", RIGHT)
def test_a_sample_needs_no_flag(inputs, name):
    (arcs, *expected), warnings = RIGHT[name], []
    assert read(inputs / name, on_warning=warnings.append) == hypergraph(arcs)
    assert all(part in warning for part, warning in zip(expected, warnings, strict=True))


@pytest.mark.parametrize("name", ADVISED)
def test_the_advice_on_a_sample_works(inputs, name):
    advice, options, arcs = ADVISED[name]
    assert advice in first_try(inputs / name)
    assert read(inputs / name, on_warning=len, **options) == hypergraph(arcs)


def test_the_samples_with_longer_labels(inputs):
    assert "--column id=order_id --column vertex=product_id" in first_try(inputs / "orders.csv")
    orders = read(inputs / "orders.csv", columns={"id": "order_id", "vertex": "product_id"})
    assert [set(arc.tail) for arc in orders] == [{"milk", "tea", "jam"}, {"tea", "rice"}]
    bipartite = read(inputs / "out.konect-bip")
    assert (len(bipartite), len(bipartite.vertices), bipartite.cut({"right:2"})) == (4, 5, 2)
