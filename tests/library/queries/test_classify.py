import csv
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dynsparse import Hypergraph, InvalidInputError, classify, propagate_labels, read, sparsify


def undirected(*edges):
    return Hypergraph((list(edge), list(edge)) for edge in edges)


def accuracy(hypergraph, truth, seed):
    """On the other vertices, when two of each class are known."""
    rng, known = np.random.default_rng(seed), {}
    for label in dict.fromkeys(truth.values()):
        members = [vertex for vertex in truth if truth[vertex] == label]
        known |= dict.fromkeys(rng.choice(members, 2, replace=False).tolist(), label)
    found = classify(hypergraph, known)
    return np.mean([found.get(vertex) == truth[vertex] for vertex in truth if vertex not in known])


def test_it_finds_the_towns_on_all_arcs_and_on_a_quarter(towns):
    full, town_of = towns(4, 20, 3000)
    small = sparsify(full, max_arcs=len(full) // 4, seed=1)
    assert len(small) <= len(full) // 4
    assert accuracy(full, town_of, 1) >= 0.97
    assert accuracy(small, town_of, 1) >= 0.97


def test_it_finds_the_classes_of_a_school(shared_data):
    with (shared_data / "school-classes.csv").open() as file:
        truth = {row["vertex"]: row["label"] for row in csv.DictReader(file)}
    assert accuracy(read(shared_data / "school.csv.gz"), truth, 1) >= 0.85


def test_a_label_with_many_known_vertices_does_not_take_the_others(towns):
    full, town_of = towns(2, 30, 2000)
    known = dict.fromkeys(range(0, 40, 2), 0) | {1: 1}
    scores = propagate_labels(full, known).values
    assert sum(scores[vertex] < 0.5 for vertex in range(3, 60, 2)) > 20
    assert classify(full, known) == town_of


def test_only_what_a_known_vertex_reaches_gets_a_label():
    arcs = Hypergraph([(["a"], ["b"]), (["b", "up"], ["c"]), (["y"], ["z"])])
    assert classify(arcs, {"a": 1, "alone": 2}) == {"a": 1, "b": 1, "c": 1, "alone": 2}


def test_a_vertex_takes_only_a_label_that_reaches_it():
    arcs = Hypergraph([*((["a"], [v]) for v in range(50)), (["b"], ["c"])])
    found = classify(arcs, {"b": "blue", "a": "red"})
    assert found == dict.fromkeys(["a", *range(50)], "red") | {"b": "blue", "c": "blue"}


def test_known_vertices_keep_their_labels_of_any_type():
    known = {"1": True, 2: ("x", 2), 3: 0.5}
    assert classify(undirected([1, 2, 3]), known) == {1: True, 2: ("x", 2), 3: 0.5}
    assert classify(Hypergraph(), {"a": ""}) == {"a": ""}


@pytest.mark.parametrize("unit", [1e-300, 1.0, 1e290])
def test_the_heavier_arc_wins_in_any_unit(unit):
    arcs = Hypergraph([(["a", "x"], ["a", "x"], 3 * unit), (["x", "b"], ["x", "b"], unit)])
    assert classify(arcs, {"b": "blue", "a": "red"})["x"] == "red"


def test_the_iterations_can_be_bounded():
    path, known = undirected(*([v, v + 1] for v in range(40))), {0: "a", 13: "b", 40: "c"}
    rough = classify(path, known, max_iterations=1)
    assert list(rough) == list(range(41))
    assert rough != classify(path, known)


def test_threads_agree(towns):
    full, town_of = towns(3, 10, 600)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(classify, [full] * 3, [{0: 0, 1: 1, 2: 2}] * 3)) == [town_of] * 3


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({}, "known is empty"),
        (["a"], "must map vertices to labels"),
        ({"a": None}, "the label of vertex 'a'"),
        ({"a": math.nan}, "the label of vertex 'a'"),
        ({"a": ["red"]}, "the label of vertex 'a'"),
        ({1.5: "red"}, "a vertex of known"),
        ({7: "red", "7": "blue"}, "two labels"),
    ],
)
def test_bad_labels_are_refused(known, message):
    with pytest.raises(InvalidInputError, match=message) as caught:
        classify(undirected("ab"), known)
    assert caught.value.field == "known"
