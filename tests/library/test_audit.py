import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dynsparse import DynamicSparsifier, Hypergraph, InvalidInputError, audit, generators, sparsify
from dynsparse._audit.exhaustive import worst_cut
from dynsparse._audit.search import Search


def noisy(arcs, seed=0):
    """Errors of up to 5% on every arc, to hide the damage in."""
    rng = random.Random(seed)
    return [(tail, head, weight * rng.uniform(0.95, 1.05)) for tail, head, weight in arcs]


def checked_audit(full, small, **options):
    full, small = Hypergraph(full), Hypergraph(small)
    found = audit(full, small, seed=1, **options)
    assert found.exact == pytest.approx(full.energy(found.witness))
    assert found.approximate == pytest.approx(small.energy(found.witness))
    if found.exact:
        assert found.error == pytest.approx(abs(found.approximate / found.exact - 1))
    return found


def test_finds_one_dropped_arc_between_two_communities():
    left = generators.uniform(3000, 0, 30)
    right = [([u + 30 for u in t], [v + 30 for v in h], w) for t, h, w in left]
    kept, dropped = ([1, 2], [40], 1.0), ([3, 4], [41, 42], 3.0)
    found = checked_audit([*left, *right, kept, dropped], [*noisy(left + right), kept])
    assert found.error >= 0.75
    assert not found.every_cut


def test_finds_one_doubled_vertex():
    arcs = generators.uniform(6000, 0, 200)
    small = [(tail, head, 2 * w if 17 in tail else w) for tail, head, w in noisy(arcs)]
    assert checked_audit(arcs, small).error >= 0.98


def test_finds_one_distorted_pair_among_thousands():
    rng = random.Random(0)
    arcs = [(rng.sample(range(60), 2), rng.sample(range(60, 120), 2), 1.0) for _ in range(10_000)]
    small = [(t, h, 1.4 * w if 5 in t and 77 in h else w) for t, h, w in noisy(arcs)]
    assert checked_audit(arcs, small).error >= 0.37


def test_finds_a_union_of_pairs_at_one_sink_though_each_pair_is_right():
    arcs = [([u, v], [sink], 1.0) for sink in range(50, 90) for u in range(24) for v in range(u)]
    inside = {2, 5, 11, 12, 19, 23}

    def weight(tail, sink):
        """A source inside gains on the five others what it loses on those outside."""
        return (1 + 3 / 17, 0.5, 2.8)[len(inside.intersection(tail))] if sink == 71 else 1

    small = [(tail, head, w * weight(tail, *head)) for tail, head, w in noisy(arcs)]
    graph, weights, labels = Hypergraph(arcs)._aligned(Hypergraph(small))
    search = Search(graph, weights, len(labels), np.random.default_rng(0))
    search.glance()
    assert search._scored(search._from_links(0))[0] >= 0.21


def test_finds_a_real_vector_where_every_cut_is_right():
    triangle = [([u], [v], 1.0) for u, v in itertools.permutations(range(3), 2)]
    found = checked_audit(triangle, [([0, 1, 2], [0, 1, 2], 2.0)])
    assert found.every_cut
    assert found.error == pytest.approx(1 / 3, abs=0.01)  # At (0, 1/2, 1).


sides = st.lists(st.integers(0, 6), min_size=1, max_size=4)


@settings(max_examples=60)
@given(st.lists(st.tuples(sides, sides, st.integers(-12, 12), st.floats(0.1, 3)), min_size=1))
def test_the_exhaustive_search_agrees_with_brute_force(rows):
    full = Hypergraph([(t, h, 10.0**power) for t, h, power, _ in rows])
    small = Hypergraph([(t, h, factor * 10.0**power) for t, h, power, factor in rows])

    def error(side):
        return abs(small.cut(side) / full.cut(side) - 1) if full.cut(side) else 0

    graph, weights, labels = full._aligned(small)
    side = list(itertools.compress(labels, worst_cut(graph, weights, len(labels))))
    cuts = (itertools.compress(range(7), bits) for bits in itertools.product((0, 1), repeat=7))
    assert error(side) == pytest.approx(max(error(list(cut)) for cut in cuts))


def test_twenty_vertices_are_searched_exhaustively_whatever_the_budget():
    arcs = generators.uniform(200, 0, 20)
    assert checked_audit(arcs, noisy(arcs), seconds=1e-6).every_cut


def test_an_arc_that_was_never_there_is_an_infinite_error():
    found = checked_audit([(["a"], ["b"])], [(["a"], ["b"]), (["b"], ["c"])])
    assert (found.error, found.exact) == (math.inf, 0)


def test_damage_to_an_arc_with_too_many_pairs_to_list():
    tail, head = range(3000), range(3000, 6000)
    assert checked_audit([(tail, head, 2)], [(tail, head, 3)]).error == 0.5


@pytest.mark.parametrize("arcs", [[], [([1], [2])]])
def test_equal_hypergraphs_have_no_error(arcs):
    assert checked_audit(arcs, arcs).error == 0


def test_an_empty_sparsifier_is_wholly_wrong_and_a_lost_loop_is_not():
    assert checked_audit([([1], [2])], []).error == 1
    assert checked_audit([([1], [1]), ([1], [2])], [([1], [2])]).error == 0


def test_the_number_of_threads_changes_nothing(monkeypatch):
    full, results = Hypergraph(generators.rare_pairs(30_000, 0)), []
    small = sparsify(full, max_arcs=2000, seed=1)
    for threads in "13":
        monkeypatch.setenv("DYNSPARSE_THREADS", threads)
        results.append(audit(full, small, seed=1))
    assert results[0] == results[1]


def test_bad_arguments_are_named():
    h = Hypergraph([([1], [2])])
    with pytest.raises(InvalidInputError, match="seconds must be above zero"):
        audit(h, h, seconds=0)
    with pytest.raises(InvalidInputError, match=r"small must be a Hypergraph.*sparsifier\(\)"):
        audit(h, DynamicSparsifier())
