"""The kinds of input that some algorithms need, and the error when they are given another."""

import numpy as np

from .._arcs import brief
from .._core.hypergraph import Hypergraph
from .._core.jit import Array
from .._core.packed import PackedArcs
from .._errors import InvalidInputError
from . import DEFAULT_METHOD


def check_kind(hypergraph: Hypergraph, method: str) -> None:
    """Refuse a hypergraph that the method is not made for, and name the methods that are."""
    if method in ("spanner", "expander"):
        need, misfits = "undirected hyperedges, whose tail and head are the same", _directed
    elif method == "strength":
        need, misfits = "a plain digraph, whose arcs go from one vertex to one", _wide
    else:
        return
    graph = hypergraph._graph
    if (wrong := misfits(graph)).any():
        advice = f'"{DEFAULT_METHOD}", which takes any hypergraph'
        if not _directed(graph).any():
            advice = f'"spanner" or "expander" for this undirected input, or {advice}'
        elif not _wide(graph).any():
            advice = f'"strength" for this plain digraph, or {advice}'
        raise InvalidInputError(
            f'method "{method}" needs {need}, but found {_first(hypergraph, wrong)}; use {advice}',
            "method",
        )


def check_digraph(hypergraph: Hypergraph, instead: str) -> None:
    """Refuse a hypergraph that is not a plain digraph, and name what to use `instead`."""
    if (wrong := _wide(hypergraph._graph)).any():
        raise InvalidInputError(
            f"the arcs of a digraph go from one vertex to one, but found "
            f"{_first(hypergraph, wrong)}; use {instead}, which takes any hypergraph",
            "digraph",
        )


def _wide(graph: PackedArcs) -> Array:
    return np.diff(graph.bounds[::2]) > 2


def _directed(graph: PackedArcs) -> Array:
    return ~graph.undirected()


def _first(hypergraph: Hypergraph, wrong: Array) -> str:
    alone = np.zeros(len(wrong))
    alone[np.argmax(wrong)] = 1
    (arc,) = hypergraph._reweighted(alone)
    return f"the arc {brief(list(arc.tail))} → {brief(list(arc.head))}"
