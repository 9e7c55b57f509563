import itertools
import math
import random
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dynsparse import DynamicSparsifier, Hypergraph, InvalidInputError, audit, generators, sparsify
from dynsparse._audit import eigenvalue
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


def test_finds_a_light_arc_that_is_the_only_way_between_two_stretches_of_an_order():
    arcs = [([u], [v], 1.0) for v in range(300) for u in range(max(v - 9, 0), v)]
    arcs = [arc for arc in arcs if arc[0] != [150] or arc[1][0] > 155]
    small = [
        (t, h, w * (0.9, 1.1)[i % 2] if h[0] - t[0] > 6 else w) for i, (t, h, w) in enumerate(arcs)
    ]
    found = checked_audit([*arcs, ([150], [153], 1e-6)], [*small, ([150], [153], 1.15e-6)])
    assert found.error == pytest.approx(0.15, rel=1e-3)


def test_starts_from_the_cut_into_two_vertices_whose_heavy_tie_hides_it():
    """Each vertex's own cut is right, and many pairs elsewhere are further off than these."""
    rng, full, small = random.Random(1), [], []
    for _ in range(12_000):
        u, v = rng.sample(range(300), 2)
        full.append(([u], [v], 1.0))
        small.append(([u], [v], rng.choice([0.6, 1.4])))
    for first in range(300, 400, 2):
        error = 0.3 if first == 350 else 0.0
        arcs = [([u], [first + 1], 1.0, 1 + error) for u in rng.sample(range(300), 10)]
        arcs.append(([first], [first + 1], 1000.0, 1000 - 10 * error))
        arcs += [([first + 1], [v], 5.0, 5.0) for v in rng.sample(range(300), 10)]
        full += [arc[:3] for arc in arcs]
        small += [(*arc[:2], arc[3]) for arc in arcs]
    graph, weights, labels = Hypergraph(full)._aligned(Hypergraph(small))
    search = Search(graph, weights, len(labels), np.random.default_rng(1))
    assert search.run(1)[0] >= 0.3 - 1e-9
    assert {labels[v] for v in search._couples[0, :2]} == {350, 351}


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


def edges(weights):
    return [([u, v], [u, v], w) for (u, v), w in weights.items() if w]


def random_graph(vertices, orders, seed, parts=1):
    """True weights and damaged ones, by pair. Heavy ties lie inside groups inside groups."""
    rng, true = random.Random(seed), {}
    for u, v in itertools.combinations(range(vertices), 2):
        if u % parts == v % parts and rng.random() < 0.5:
            level = (u ^ v).bit_length() / vertices.bit_length()
            true[u, v] = rng.uniform(1, 2) * 10 ** (-orders * level)
    return true, {pair: w * rng.lognormvariate(0, 0.3) for pair, w in true.items()}


def is_bound(true, damaged, bound):
    """Whether bound · L ± (L̃ − L) are both semidefinite, by elimination in exact fractions."""
    for sign in 1, -1:
        left = defaultdict(dict)
        for (u, v), w in true.items():
            w = Fraction(w)
            left[u][v] = Fraction(bound) * w + sign * (Fraction(damaged[u, v]) - w)
        for u in range(max(left) + 1):
            if (degree := sum(left[u].values())) <= 0 and any(left[u].values()):
                return False
            for v, z in itertools.combinations(sorted(left[u]), 2):
                left[v][z] = left[v].get(z, 0) + left[u][v] * left[u][z] / degree
    return True


@pytest.mark.parametrize(("orders", "parts"), [(0, 1), (12, 1), (12, 3), (200, 1)])
def test_a_plain_graph_gets_its_true_error_at_any_range_of_weights(orders, parts):
    true, damaged = random_graph(13, orders, seed=orders, parts=parts)
    found = checked_audit([*edges(true), ([0], [0])], edges(damaged))
    assert found.error <= found.upper_bound <= found.error + 1e-8
    assert is_bound(true, damaged, found.upper_bound * (1 + 1e-15))


@pytest.mark.parametrize("orders", [0, 12, 60])
def test_the_iteration_reaches_the_true_error_but_claims_no_bound(orders, monkeypatch):
    true, damaged = random_graph(200, orders, seed=1)
    direct = checked_audit(edges(true), edges(damaged))
    monkeypatch.setattr(eigenvalue, "DIRECT_VERTICES", 10)
    iterated = checked_audit(edges(true), edges(damaged))
    assert iterated.upper_bound is None
    assert iterated.error == pytest.approx(direct.upper_bound, rel=1e-3)


def test_many_components_are_each_solved_directly():
    triangles = {
        (3 * i + u, 3 * i + v): 1 for i in range(2000) for u, v in ((0, 1), (0, 2), (1, 2))
    }
    found = checked_audit(edges(triangles), edges({**triangles, (3000, 3001): 0}))
    assert (found.error, found.upper_bound) == pytest.approx((2 / 3, 2 / 3))
    assert set(found.witness) <= {3000, 3001, 3002}


def test_an_edge_that_was_never_there_errs_by_its_resistance():
    path = {(0, 1): 1, (1, 2): 1, (3, 4): 1}
    assert checked_audit(edges(path), edges({**path, (0, 2): 1})).upper_bound == pytest.approx(2)
    assert checked_audit(edges(path), edges({**path, (2, 3): 1})).error == math.inf
    assert checked_audit(edges(path), []).upper_bound == 1


def test_a_search_claims_no_bound():
    assert checked_audit([([1], [2], 2)], [([1], [2], 3)]).upper_bound is None
