"""The default one-shot pass, to a size and to an error."""

import math
import random

import pytest

from benchmarks.accuracy import by_resistances
from benchmarks.errors import error_of
from dynsparse import Hypergraph, InvalidInputError, audit, generators, sparsify


@pytest.mark.parametrize("name", generators.HYPERGRAPHS)
@pytest.mark.parametrize("size", [1, 7, 300])
def test_the_budget_is_met_with_a_subset_of_the_arcs(name, size):
    full = Hypergraph(generators.HYPERGRAPHS[name](2000, 0))
    small = sparsify(full, max_arcs=size, seed=1)
    assert len(small) == min(size, len(full))
    assert {arc[:2] for arc in small} <= {arc[:2] for arc in full}
    assert all(0 < arc.weight < math.inf for arc in small)
    assert small == sparsify(full, max_arcs=size, seed=1)


def test_it_has_under_half_the_error_of_soma_yoshida():
    full = Hypergraph(generators.rare_pairs(20_000, 0, 30))
    ours, theirs = (
        audit(full, sparsify(full, max_arcs=len(full) // 5, method=method, seed=1), seed=1).error
        for method in ("balanced", "soma-yoshida")
    )
    assert ours < theirs / 2


def test_a_plain_graph_has_under_two_thirds_of_the_error_by_resistances():
    full = Hypergraph(generators.barbell(8000, 0))
    ours, theirs = sparsify(full, max_arcs=len(full) // 4, seed=1), by_resistances(full)(0.25, 1)
    assert error_of(full, ours, 0, 0) < 2 / 3 * error_of(full, theirs, 0, 0) < 1


@pytest.mark.parametrize("name", ["communities", "baskets", "dense-digraph", "mixed-ranks"])
def test_large_cuts_lose_no_weight_at_four_arcs_a_vertex(name):
    full, rng = Hypergraph(generators.HYPERGRAPHS[name](12_000, 0)), random.Random(0)
    small = sparsify(full, max_arcs=4 * len(full.vertices), seed=1)
    sides = [rng.sample(full.vertices, len(full.vertices) // 2) for _ in range(20)]
    assert sum(map(small.cut, sides)) == pytest.approx(sum(map(full.cut, sides)), rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_an_error_target_holds_under_a_longer_audit_where_pairs_can_be_isolated(seed):
    full = Hypergraph(generators.attributes(6000, seed))
    assert 0.15 < error_of(full, sparsify(full, epsilon=0.25, seed=seed), 9, 30) <= 0.25


def test_an_error_target_is_met_at_a_small_size():
    full = Hypergraph(generators.uniform(6000, 0))
    small = sparsify(full, epsilon=0.25, seed=1)
    assert len(small) < 0.15 * len(full)
    assert 0.1 < audit(full, small, seconds=0.5, seed=2).error <= 0.25


def test_an_error_target_keeps_what_cannot_be_sparsified():
    full = Hypergraph(generators.bipartite(400, 0))
    assert sparsify(full, epsilon=0.25, seed=1) == full


def test_what_fits_is_returned_as_it_is_and_loops_go_first():
    arcs = [([1], [2], 3), ([2], [1], 1e-9)]
    assert sparsify(Hypergraph(arcs), max_arcs=2) == Hypergraph(arcs)
    assert sparsify(Hypergraph([([1], [1], 9), *arcs]), max_arcs=2) == Hypergraph(arcs)
    assert len(sparsify(Hypergraph())) == 0


@pytest.mark.parametrize("scale", [1e-300, 1e304])
def test_the_scale_of_the_weights_does_not_matter(scale):
    full = Hypergraph((tail, head, scale) for tail, head, _ in generators.uniform(4000, 0))
    assert audit(full, sparsify(full, max_arcs=800, seed=1), seed=1).error < 0.25


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_arcs": 0}, "max_arcs"),
        ({"max_arcs": 2.5}, "max_arcs"),
        ({"epsilon": 2}, "epsilon"),
        ({"epsilon": 0.2, "max_arcs": 5}, "not both"),
        ({"method": "best"}, "one of balanced"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InvalidInputError, match=message):
        sparsify(Hypergraph([([1], [2])]), **options)
