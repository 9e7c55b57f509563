import math
import pickle
from collections import defaultdict

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dynsparse import Arc, Hypergraph, InvalidInputError

sides = st.lists(st.integers(0, 24), min_size=1, max_size=40)
arc_lists = st.lists(st.tuples(sides, sides, st.floats(1e-6, 1e6)), max_size=12)


@given(arc_lists, st.dictionaries(st.integers(0, 30), st.floats(-5, 5)))
def test_energy_and_cut_follow_their_definitions(arcs, x):
    def energy(x):
        gaps = [max(x.get(u, 0) for u in t) - min(x.get(v, 0) for v in h) for t, h, _ in arcs]
        return sum(arc[2] * max(gap, 0) ** 2 for arc, gap in zip(arcs, gaps, strict=True))

    assert Hypergraph(arcs).energy(x) == pytest.approx(energy(x))
    assert Hypergraph(arcs).cut(set(x)) == pytest.approx(energy(dict.fromkeys(x, 1)))


@given(arc_lists, st.randoms(use_true_random=False))
def test_equal_arcs_merge_whatever_the_order_of_their_vertices(arcs, rng):
    arcs += [(rng.sample(t, len(t)), rng.sample(h, len(h)) + h[:1], w) for t, h, w in arcs]
    rows = defaultdict(list)
    for tail, head, weight in arcs:
        rows[tuple(sorted(set(tail))), tuple(sorted(set(head)))].append(weight)
    merged = [(tuple(sorted(t)), tuple(sorted(h)), w) for t, h, w in Hypergraph(arcs)]
    assert merged == [(*key, math.fsum(weights)) for key, weights in rows.items()]


@given(st.lists(st.floats(5e-324, 1e300) | st.sampled_from([1, 2**-53, 2**-200]), min_size=1))
def test_merged_weights_are_correctly_rounded(weights):
    assert Hypergraph([([1], [2], weight) for weight in weights]).cut([1]) == math.fsum(weights)


@given(arc_lists)
def test_arrays_and_pickles_round_trip(arcs):
    h = Hypergraph(arcs)
    assert list(Hypergraph.from_arrays(*h.arrays())) == list(h)
    assert pickle.loads(pickle.dumps(h)) == h == Hypergraph(reversed(arcs))
    assert h != Hypergraph([*arcs, ([0], [1], 1)])


def test_it_cannot_be_changed_through_its_arrays():
    h = Hypergraph([(["a"], ["b"]), Arc(("b",), ("c",), 2)])
    arrays = h.arrays()
    arrays.weights[:] = arrays.tails[1][:] = 9
    arrays.labels.clear()
    assert list(h) == [(("a",), ("b",), 1), (("b",), ("c",), 2)]
    assert h.vertices == ("a", "b", "c")


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (lambda h: h.cut("ab"), "bare string"),
        (lambda h: h.cut([1.5]), "string or an integer"),
        (lambda h: h.energy([1, 0]), "must map"),
        (lambda h: h.energy({1: np.nan}), "vertex 1 must be finite"),
        (lambda h: h.energy({1: 1, "1": 2}), "two values"),
        (lambda h: h.energy({1: 1e200}), "overflows"),
        (lambda h: Hypergraph([([1], [2], 1e308)] * 2), "update 1: .*overflows"),
        (lambda h: Hypergraph([([1],)]), "update 0: an arc must be"),
    ],
)
def test_bad_input_is_named(query, message):
    with pytest.raises(InvalidInputError, match=message):
        query(Hypergraph([([1], [2])]))


def test_crossing_holds_the_arcs_that_a_cut_counts(draw):
    for hypergraph in draw("directed", 9, 200), draw("undirected", 9, 200):
        for side in set(), {0}, {1, 4, 5, "unknown"}, set(range(9)):
            arcs = [a for a in hypergraph if side & set(a.tail) and set(a.head) - side]
            assert list(hypergraph.crossing(side)) == arcs
            assert sum(arc.weight for arc in arcs) == pytest.approx(hypergraph.cut(side))
    assert len(Hypergraph().crossing({"a"})) == 0


def test_masked_entries_are_refused_and_unmasked_arrays_are_taken():
    tails, heads = np.array([[0], [1]]), np.array([[2], [3]])
    with pytest.raises(InvalidInputError, match="update 1: weight is masked"):
        Hypergraph.from_arrays(tails, heads, np.ma.array([1.0, 9.0], mask=[0, 1]))
    with pytest.raises(InvalidInputError, match="heads have a masked entry"):
        Hypergraph.from_arrays(tails, np.ma.array(heads, mask=[[0], [1]]))
    with pytest.raises(InvalidInputError, match="tails have a masked entry"):
        Hypergraph.from_arrays((np.ma.array([0, 1, 2], mask=[0, 1, 0]), [0, 1]), heads)
    plain = Hypergraph.from_arrays(*map(np.ma.array, (tails, heads, [1.0, 9.0])))
    assert plain == Hypergraph.from_arrays(tails, heads, [1.0, 9.0])


def test_an_arrow_type_that_is_no_label_is_named():
    with pytest.raises(InvalidInputError, match="tail must be a string or an integer, not struct"):
        Hypergraph.from_arrays(pa.array([[{"a": 1}]]), pa.array([[1]]))
