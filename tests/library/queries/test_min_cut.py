import itertools
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse.csgraph

from dynsparse import DynamicSparsifier, Hypergraph, InvalidInputError, MinCut, min_cut


def every_cut(h, sources, free):
    """Each side with its weight, as an exact fraction."""
    arcs = [(set(tail), set(head), Fraction(weight)) for tail, head, weight in h]
    for size in range(len(free) + 1):
        for extra in itertools.combinations(free, size):
            side = frozenset([*sources, *extra])
            yield side, sum(weight for tail, head, weight in arcs if tail & side and head - side)


@pytest.mark.parametrize("orders", [0, 1, 12, 600])
def test_it_matches_brute_force(random_hypergraph, orders):
    rng = np.random.default_rng(orders)
    for _ in range(60):
        h = random_hypergraph(rng, 9, rng.integers(1, 25), orders)
        first, second = rng.integers(1, 3), rng.integers(3, 5)
        sources, sinks = range(first), range(first, second)
        cuts = dict(every_cut(h, sources, range(second, 9)))
        least = min(cuts.values())
        cut = min_cut(h, sources, sinks)
        assert cut.value == h.cut(cut.side)
        assert cuts[cut.side] <= least * (1 + Fraction(1, 10**15))
        if orders == 0:
            assert all(cut.side <= side for side, value in cuts.items() if value == least)


@pytest.mark.parametrize("scale", [1e-300, 1.0, 1e295])
@pytest.mark.parametrize(("into", "out", "side"), [(1, 2, {"s"}), (2, 1, {"s", "a"})])
def test_a_light_arc_decides_between_heavy_cuts(scale, into, out, side):
    arcs = [(["s"], ["a"], 1e12), (["a"], ["t"], 1e12)]
    arcs += [(["s"], ["a", "b"], into), (["a", "c"], ["t"], out), (["b"], ["t"], 1e-3)]
    h = Hypergraph((tail, head, weight * scale) for tail, head, weight in arcs)
    assert min_cut(h, ["s"], ["t"]).side - {"b"} == side


@pytest.mark.parametrize("weight", [5e-324, 8e307])
def test_the_extreme_floats_are_weights_like_any_other(weight):
    h = Hypergraph([(["s", "a"], ["s", "a", "b"], weight), (["a", "b"], ["t", "b"], weight)])
    assert min_cut(h, ["s"], ["t"]).value == weight


def test_a_source_or_a_sink_may_lie_in_no_arc():
    h = Hypergraph([(["a"], ["b"])])
    assert min_cut(h, ["a", "lost"], ["gone"]) == MinCut(0.0, frozenset({"a", "b", "lost"}))
    assert min_cut(Hypergraph(), ["a"], ["b"]) == MinCut(0.0, frozenset({"a"}))
    assert h.vertices == ("a", "b")


def test_labels_come_back_as_the_hypergraph_has_them():
    assert min_cut(Hypergraph([([7], ["8"], 2.0)]), ["7", 7], [8]) == MinCut(2.0, frozenset({7}))


def test_vertices_of_deleted_arcs_do_not_disturb_it():
    live = DynamicSparsifier(seed=1)
    first = live.insert(["x"], ["y"])
    live.insert(["a"], ["b"], 3.0)
    live.delete(first)
    assert min_cut(live.hypergraph(), ["a"], ["b", "x"]) == MinCut(3.0, frozenset({"a"}))


@pytest.mark.parametrize(
    ("sources", "sinks", "message"),
    [
        ([], ["b"], "sources is empty"),
        (["a"], [], "sinks is empty"),
        (["a", 7], ["7"], "vertex '7' is both a source and a sink"),
        ("a", ["b"], "bare string"),
        (["a"], [1.5], "a vertex of sinks must be a string or an integer"),
    ],
)
def test_bad_ends_are_named(sources, sinks, message):
    with pytest.raises(InvalidInputError, match=message):
        min_cut(Hypergraph([(["a"], ["b"])]), sources, sinks)


def test_a_live_sparsifier_is_refused_with_a_hint():
    with pytest.raises(InvalidInputError, match=r"sparsifier\(\)"):
        min_cut(DynamicSparsifier(), ["a"], ["b"])


def test_parallel_and_opposite_edges_of_the_network_add_up(monkeypatch):
    """SciPy 1.13.0 leaves equal entries apart in a new sparse array, so here every version does."""
    build = scipy.sparse.csr_array

    def unsummed(entries, shape):
        if len(entries) == 2:
            values, (rows, columns) = entries
            order = np.argsort(rows, kind="stable")
            starts = np.searchsorted(rows[order], range(shape[0] + 1)).astype(np.int32)
            entries = values[order], columns[order], starts
        return build(entries, shape=shape)

    monkeypatch.setattr(scipy.sparse, "csr_array", unsummed)
    arcs = [(["s"], ["a"], 3.0), (["r"], ["a"], 3.0), (["a"], ["s"], 1.0), (["a"], ["b"], 5.0)]
    arcs += [(["b"], ["a"], 1.0), (["b"], ["t"], 2.0), (["b"], ["u"], 2.0)]
    cut = min_cut(Hypergraph(arcs), ["s", "r"], ["t", "u"])
    assert cut == MinCut(4.0, frozenset("srab"))
