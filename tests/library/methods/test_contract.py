"""What every method promises: the budget, the kind of input, and no dependence on scale."""

import math

import numpy as np
import pytest

from dynsparse import Hypergraph, InvalidInputError, audit, sparsify
from dynsparse._methods import DEFAULT_METHOD, METHODS

PUBLISHED = [method for method in METHODS if method != DEFAULT_METHOD]
KINDS = {"spanner": "undirected", "expander": "undirected", "strength": "digraph"}

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
each_method = pytest.mark.parametrize("method", PUBLISHED)


@pytest.fixture
def dense(draw, method):
    kind = KINDS.get(method, "directed")
    return draw(kind, *{"directed": (12, 6000), "undirected": (18, 6000)}.get(kind, (80, 9000)))


def weights_of(hypergraph):
    return {(arc.tail, arc.head): arc.weight for arc in hypergraph}


def with_weights(hypergraph, weights):
    tails, heads, _, labels = hypergraph.arrays()
    return Hypergraph.from_arrays(tails, heads, weights, labels)


@each_method
@pytest.mark.parametrize("share", [0.0001, 0.02, 0.3, 0.9])
def test_the_result_is_a_subset_that_nearly_fills_the_budget(dense, method, share):
    budget = math.ceil(share * len(dense))
    small = sparsify(dense, max_arcs=budget, method=method, seed=1)
    least = 0.8 * budget if method == "levels" else budget  # One repair can set off many.
    assert least <= len(small) <= budget < len(dense)
    assert weights_of(small).keys() <= weights_of(dense).keys()


@each_method
def test_a_third_of_the_arcs_does_better_than_a_uniform_third(dense, method):
    small = sparsify(dense, max_arcs=len(dense) // 3, method=method, seed=1)
    kept = np.random.default_rng(1).permutation(len(dense)) < len(small)
    uniform = dense._reweighted(3 * kept * dense.arrays().weights)
    assert audit(dense, small, seed=1).error < 0.6 * audit(dense, uniform, seed=1).error


@each_method
def test_epsilon_is_met_with_fewer_arcs(dense, method):
    small = sparsify(dense, epsilon=0.5, method=method, seed=1)
    assert len(small) < 0.6 * len(dense)
    assert audit(dense, small, seed=2).error <= 0.5


@each_method
def test_the_seed_decides_the_result(dense, method):
    first, again, other = (sparsify(dense, max_arcs=700, method=method, seed=s) for s in (1, 1, 2))
    assert first == again != other


@each_method
@pytest.mark.parametrize("exponent", [-1000, 1000])
def test_scaling_the_weights_scales_the_result(dense, method, exponent):
    def run(shift):
        scaled = with_weights(dense, np.ldexp(dense.arrays().weights, shift))
        small = sparsify(scaled, max_arcs=700, method=method, seed=1)
        return {arc: math.ldexp(weight, -shift) for arc, weight in weights_of(small).items()}

    assert run(exponent) == pytest.approx(run(0))


@each_method
def test_weights_may_span_all_the_floats(draw, method):
    shape = draw(KINDS.get(method, "directed"), 25 if method in KINDS else 8, 400)
    weights = 10 ** np.random.default_rng(1).uniform(-323, 305, len(shape))
    full = with_weights(shape, weights)
    small = sparsify(full, max_arcs=150, method=method, seed=1)
    exact = weights_of(full)
    assert 100 < len(small) <= 150
    assert all(exact[arc] / 2 < weight < math.inf for arc, weight in weights_of(small).items())
    if method != "overlap":  # Nearly every arc is a band of its own, heavy or not.
        assert sum(weights_of(small).values()) == pytest.approx(weights.sum())


@each_method
def test_loops_go_first_and_separate_pieces_do_no_harm(method):
    undirected = KINDS.get(method) == "undirected"
    pieces = [([u, u + 1], [u, u + 1]) if undirected else ([u], [u + 1]) for u in range(0, 60, 2)]
    full = Hypergraph(pieces + [([u], [u]) for u in range(90)])
    assert sparsify(full, max_arcs=30, method=method) == Hypergraph(pieces)
    assert len(sparsify(full, max_arcs=7, method=method)) == 7
    assert len(sparsify(Hypergraph(), max_arcs=1, method=method)) == 0


@pytest.mark.parametrize("method", [m for m in PUBLISHED if m != "strength"])
def test_a_huge_hyperedge_that_alone_reaches_its_vertices_is_kept(draw, method):
    huge = (range(3000), range(3000), 1.0)
    full = Hypergraph([*draw("undirected", 14, 3000), huge])
    small = sparsify(full, max_arcs=400, method=method, seed=1)
    assert small.cut([2999]) == 1


@pytest.mark.parametrize("method", [m for m in PUBLISHED if m != "levels"])
def test_each_weight_is_right_on_average(draw, method):
    full = draw(KINDS.get(method, "directed"), 7, 200, spread=0.3)
    exact, runs = weights_of(full), 120
    smalls = (sparsify(full, max_arcs=len(full) // 2, method=method, seed=s) for s in range(runs))
    ratios = np.array([[w.get(a, 0) / exact[a] for a in exact] for w in map(weights_of, smalls)])
    assert ratios.mean() == pytest.approx(1, abs=0.03)
    assert np.all(abs(ratios.mean(axis=0) - 1) <= 5 * ratios.std(axis=0) / math.sqrt(runs))


@pytest.mark.parametrize(
    ("method", "kind", "need", "advice"),
    [
        ("spanner", "directed", "undirected hyperedges", 'use "balanced"'),
        ("expander", "digraph", "undirected hyperedges", 'use "strength"'),
        ("strength", "undirected", "a plain digraph", 'use "spanner" or "expander"'),
        ("strength", "directed", "a plain digraph", 'use "balanced"'),
    ],
)
def test_the_wrong_kind_is_refused_even_if_it_fits(draw, method, kind, need, advice):
    with pytest.raises(InvalidInputError, match=f"needs {need}.*{advice}"):
        sparsify(draw(kind, 8, 10), max_arcs=100, method=method)


@pytest.mark.parametrize("head", [["a", "c"], ["a"], ["a", "b", "c"]])
def test_the_refusal_shows_the_arc_at_fault(head):
    mixed = Hypergraph([(["b", "a"], ["a", "b"]), (["a", "b"], head), (["c"], ["c"])])
    with pytest.raises(InvalidInputError, match=r"found the arc \['b', 'a'\] → \[.*\]") as caught:
        sparsify(mixed, method="spanner")
    assert all(repr(vertex) in str(caught.value).split("→")[1] for vertex in head)
