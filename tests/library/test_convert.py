import io
import sys
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xgi
from scipy import sparse

from dynsparse import (
    DynamicSparsifier,
    Hypergraph,
    InvalidInputError,
    MissingDependencyError,
    convert,
    read,
)

ARCS = Hypergraph([(["a|b", 7], [" c", 7], 0.1 + 0.2), (["=d"], ["007"], 3.0)])
UNDIRECTED = Hypergraph([([1, 2, 3], [1, 2, 3], 2.0), ([3, 4], [3, 4], 1.0)])
ROUND_TRIPS = {
    "xgi": lambda h: convert.from_xgi(convert.to_xgi(h)),
    "pandas": lambda h: convert.from_pandas(convert.to_pandas(h)),
    "polars": lambda h: convert.from_polars(convert.to_polars(h).lazy()),
    "scipy": lambda h: convert.from_scipy(*convert.to_scipy(h)),
    "networkx": lambda h: convert.from_networkx(
        convert.to_networkx(h, bipartite=True), bipartite=True
    ),
}


@pytest.mark.parametrize("package", ROUND_TRIPS)
def test_round_trips(package):
    live = DynamicSparsifier()
    live.delete(live.insert_many([(["gone"], [1]), ([1], [2])])[0])
    for hypergraph in (ARCS, UNDIRECTED, Hypergraph(), live.hypergraph()):
        assert ROUND_TRIPS[package](hypergraph) == hypergraph


@pytest.mark.parametrize("package", ROUND_TRIPS)
def test_a_missing_package_gives_its_install_line(monkeypatch, package):
    for module in (package, "scipy.sparse"):
        monkeypatch.setitem(sys.modules, module, None)
    for way in ("to", "from"):
        with pytest.raises(MissingDependencyError, match=f"pip install {package}$"):
            getattr(convert, f"{way}_{package}")(ARCS)


@pytest.mark.parametrize("name", convert.__all__)
def test_a_wrong_argument_is_named(name):
    with pytest.raises(InvalidInputError, match="must be"):
        getattr(convert, name)("flights.csv")


@pytest.mark.parametrize("package", ROUND_TRIPS)
def test_every_converter_can_forget_directions(package):
    options = {"bipartite": True} if package == "networkx" else {}
    there = getattr(convert, f"to_{package}")(
        Hypergraph([([1, 2], [2, 3], 2.0), ([4], [3])]), **options
    )
    arguments = there if package == "scipy" else [there]
    back = getattr(convert, f"from_{package}")(*arguments, undirected=True, **options)
    assert back == UNDIRECTED


def test_undirected_xgi():
    network = xgi.Hypergraph([np.array([1, 2, 3]), [3, 4]])
    network.set_edge_attributes({0: np.float32(2)}, name="size")
    assert convert.from_xgi(network, weight="size") == UNDIRECTED
    back = convert.to_xgi(UNDIRECTED, directed=False)
    assert back.edges.members() == [{1, 2, 3}, {3, 4}]
    assert back.edges.attrs("weight").aslist() == [2, 1]
    with pytest.raises(InvalidInputError, match="is directed"):
        convert.to_xgi(ARCS, directed=False)


def test_an_xgi_edge_with_an_empty_side():
    network = xgi.DiHypergraph({"ok": ([1], [2]), "sink": ([2], [])})
    with pytest.raises(InvalidInputError, match=r"edge 'sink': head is empty.*skip_invalid=True"):
        convert.from_xgi(network)
    with pytest.warns(UserWarning, match="skipped 1 invalid arc"):
        assert convert.from_xgi(network, skip_invalid=True) == Hypergraph([([1], [2])])


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_a_graph_keeps_its_cuts(kind):
    graph = kind([(0, 1, {"weight": 2.5}), (1, 0), (1, 2), (2, 2), (3, 1, {"weight": 4})])
    hypergraph = convert.from_networkx(graph)
    for side in (*combinations(range(4), 1), *combinations(range(4), 2)):
        leaving = nx.edge_boundary(graph, side, data="weight", default=1)
        assert hypergraph.cut(side) == sum(edge[2] for edge in leaving)
    back = convert.to_networkx(hypergraph, directed=graph.is_directed())
    assert convert.from_networkx(back) == hypergraph


def test_what_networkx_cannot_give_or_take():
    with pytest.raises(InvalidInputError, match=r"not \(0, 0\); relabel"):
        convert.from_networkx(nx.grid_2d_graph(2, 2))
    with pytest.raises(InvalidInputError, match="nodes 7 and '7' would be one vertex"):
        convert.from_networkx(nx.Graph([(7, "7")]))
    with pytest.raises(InvalidInputError, match="exactly one end"):
        convert.from_networkx(nx.path_graph(3), bipartite=True)
    with pytest.raises(InvalidInputError, match="pass bipartite=True"):
        convert.to_networkx(ARCS)
    with pytest.raises(InvalidInputError, match="pass directed=False"):
        convert.to_networkx(convert.from_networkx(nx.path_graph(2)))


@pytest.mark.parametrize(
    ("make", "from_frame"),
    [(pd.DataFrame, convert.from_pandas), (pl.DataFrame, convert.from_polars)],
)
def test_frames_are_tables(make, from_frame):
    expected = Hypergraph([([1, 2], [3], 2.0)])
    assert from_frame(make({"tail": ["1|2"], "head": [3], "weight": [2]})) == expected
    frame = make({"u": [[1, 2], [4]], "v": [3.0, None], "kg": [2.0, 1.0]})
    columns = {"tail": "u", "head": "v", "weight": "kg"}
    with pytest.raises(InvalidInputError, match="the frame, row 1, column v: head is empty"):
        from_frame(frame, columns=columns)
    with pytest.warns(UserWarning, match="skipped 1 invalid arc"):
        assert from_frame(frame, columns=columns, skip_invalid=True) == expected
    incidences = {"edge": [0] * 3, "node": [1, 2, 3], "direction": ["tail", "tail", "head"]}
    assert from_frame(make({**incidences, "weight": [2] * 3})) == expected
    with pytest.raises(InvalidInputError, match="no tail and head columns among 'u', 'v', 'kg'"):
        from_frame(frame)


def test_a_frame_that_pandas_saved_or_loaded():
    frame = convert.to_pandas(ARCS)
    assert read(io.BytesIO(frame.to_csv().encode())) == ARCS
    saved = io.BytesIO(convert.to_pandas(UNDIRECTED).to_parquet())
    assert convert.from_pandas(pd.read_parquet(saved)) == UNDIRECTED
    gap = pd.DataFrame({"tail": [1], "head": pd.array([None], "Int64")})
    with pytest.raises(InvalidInputError, match="head is empty"):
        convert.from_pandas(gap)


def test_one_matrix_is_signed_or_undirected():
    graph = nx.DiGraph([("a", "b"), ("c", "b")])
    signed = nx.incidence_matrix(graph, oriented=True)
    assert convert.from_scipy(signed, labels=graph) == convert.from_networkx(graph)
    dense = [[0, 0], [1, 0], [1, 0], [1, 1], [0, 1]]
    for matrix in (dense, np.array(dense, bool), sparse.coo_matrix(dense)):
        assert convert.from_scipy(matrix, weights=np.array([2, 1])) == UNDIRECTED


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[2], [1]],), "must hold only -1, 0 and 1, not 2"),
        (([[1], [0]], [[0], [-1]]), "heads must hold only 0 and 1"),
        (([[1], [0]], [[1]]), "shape"),
        (([[-1, -1], [1, 0]],), "column 1: the head is empty"),
        (([[1], [1]], None, [-1]), "column 0: weight must be above zero"),
        (([[1], [1]], None, np.ma.array([2], mask=[True])), "column 0: weight must be a number"),
        (([[1], [1]], None, [1, 2]), "1 columns but 2 weights"),
        (([[1], [1]], None, None, ["a", "a"]), "would be one vertex"),
    ],
)
def test_bad_matrices(arguments, message):
    with pytest.raises(InvalidInputError, match=message):
        convert.from_scipy(*arguments)


DENSE = np.array([[0, 2.5, 0], [0, 0, 1], [4, 0, 0]])
CYCLE = Hypergraph([(["a"], ["b"], 2.5), (["b"], ["c"], 1), (["c"], ["a"], 4)])


@pytest.mark.parametrize(
    "matrix",
    [
        DENSE,
        DENSE.tolist(),
        sparse.csr_matrix(DENSE),
        sparse.coo_array(([3, -0.5, 1, 4, 0], ([0, 0, 1, 2, 2], [1, 1, 2, 0, 2]))),
        np.ma.array(DENSE + 9 * np.eye(3), mask=np.eye(3)),
    ],
    ids=type,
)
def test_adjacency_matrices(matrix):
    assert convert.from_adjacency(matrix, ["a", "b", "c"]) == CYCLE


def test_a_frame_of_adjacencies_brings_its_labels():
    frame = pd.DataFrame(DENSE, list("abc"), list("abc"))
    assert convert.from_adjacency(frame[["c", "a", "b"]]) == CYCLE


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_adjacency_agrees_with_networkx(kind):
    graph = kind([(0, 1, {"weight": 2.5}), (1, 2), (2, 2), (3, 1, {"weight": 4})])
    hypergraph, theirs = convert.from_networkx(graph), nx.to_scipy_sparse_array(graph)
    assert convert.from_adjacency(theirs, undirected=kind is nx.Graph) == hypergraph
    matrix, labels = convert.to_adjacency(hypergraph)
    assert np.array_equal(matrix.toarray(), nx.to_numpy_array(graph, labels))
    triangle = convert.from_adjacency(sparse.triu(theirs), undirected=True)
    assert (triangle == hypergraph) == (kind is nx.Graph)


def test_what_is_no_adjacency_matrix():
    with pytest.raises(InvalidInputError, match="must be square"):
        convert.from_adjacency([[1, 0]])
    with pytest.raises(InvalidInputError, match="real numbers"):
        convert.from_adjacency([[1j]])
    with pytest.raises(InvalidInputError, match=r"entry \(1, 0\): weight must be above zero"):
        convert.from_adjacency([[0, 1], [-1, 0]])
    with pytest.warns(UserWarning, match="skipped 1 invalid arc"):
        assert len(convert.from_adjacency([[0, 1], [np.nan, 0]], skip_invalid=True)) == 1
    with pytest.raises(InvalidInputError, match=r"\(1, 2, 3\) is no edge"):
        convert.to_adjacency(UNDIRECTED)
    assert convert.from_adjacency(*convert.to_adjacency(Hypergraph())) == Hypergraph()


def test_an_adjacency_matrix_among_incidences_is_pointed_out():
    with pytest.warns(UserWarning, match="call from_adjacency"):
        convert.from_scipy(DENSE > 0)
    with pytest.raises(InvalidInputError, match="call from_adjacency"):
        convert.from_scipy(DENSE)


def test_masked_incidences_are_absent():
    matrix = np.ma.array([[1], [1], [1]], mask=[[0], [1], [0]])
    assert convert.from_scipy(matrix) == Hypergraph([([0, 2], [0, 2])])


def test_an_unused_attribute_is_pointed_out(recwarn):
    graph = nx.DiGraph([("s", "t", {"capacity": 2.0})])
    assert convert.from_networkx(graph, weight="capacity").cut({"s"}) == 2
    assert convert.from_networkx(graph, weight=None).cut({"s"}) == 1
    assert not recwarn
    with pytest.warns(UserWarning, match="pass weight='capacity'"):
        convert.from_networkx(graph)
    with pytest.warns(UserWarning, match="no edge has the attribute 'capcity'"):
        convert.from_networkx(graph, weight="capcity")


def test_a_matrix_with_an_empty_column_is_left_as_it_was():
    matrix = sparse.csc_array(([-1, 1, 0], [0, 1, 0], [0, 2, 3]))
    with pytest.warns(UserWarning, match="skipped 1 invalid arc, at column 1"):
        assert convert.from_scipy(matrix, skip_invalid=True) == Hypergraph([([0], [1])])
    assert matrix.nnz == 3
