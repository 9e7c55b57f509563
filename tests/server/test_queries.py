"""Minimum cuts, labellings and the layout of the buckets, over plain HTTP."""

import pytest

from dynsparse.generators import random_churn, skewed

PATH = [
    {"op": "insert", "tail": ["a"], "head": [7], "weight": 3},
    {"op": "insert", "tail": [7], "head": ["c"], "weight": 1},
]


@pytest.mark.both_engines
def test_a_minimum_cut_comes_with_the_exact_one_if_asked(http, graph):
    http.post(f"{graph}/updates", json={"updates": PATH})
    query, cut = {"sources": ["a"], "sinks": ["c"]}, {"value": 1.0, "side": [7, "a"]}
    for exact in (False, True):
        found = http.post(f"{graph}/min-cut", json={**query, "exact": exact}).json()
        assert found == {"version": 1, **cut, "exact": cut if exact else None}


@pytest.mark.both_engines
def test_labels_can_be_sent_back_as_values(http, graph):
    http.post(f"{graph}/updates", json={"updates": PATH})
    found = http.post(f"{graph}/labels", json={"fixed": {"a": 1, "c": 0}}).json()
    assert found["values"] == pytest.approx({"a": 1, "7": 0.75, "c": 0}, abs=1e-4)
    assert (set(found["vertices"]), found["converged"]) == ({"a", 7, "c"}, True)
    energy = http.post(f"{graph}/energy", json={"values": found["values"]}).json()
    assert energy["value"] == found["energy"]


@pytest.mark.parametrize(
    ("route", "query", "field"),
    [
        ("min-cut", {"sources": ["a"]}, "sinks"),
        ("min-cut", {"sources": "a", "sinks": ["c"]}, "sources"),
        ("min-cut", {"sources": ["a"], "sinks": ["c"], "exact": 1}, "exact"),
        ("labels", {"fixed": ["a"]}, "fixed"),
        ("labels", {"fixed": {"a": 1}, "tolerance": None}, "tolerance"),
        ("labels", {"fixed": {"a": 1}, "max_iterations": 1001}, "max_iterations"),
        ("partition", {}, "parts"),
        ("partition", {"parts": 1.5}, "parts"),
        ("partition", {"parts": 1, "imbalance": "much"}, "imbalance"),
        ("partition", {"parts": 1, "seed": -1}, "seed"),
        ("classify", {"known": {"a": ["red"]}}, "known"),
        ("classify", {"known": {str(label): label for label in range(257)}}, "known"),
    ],
)
def test_a_bad_query_names_its_field(http, graph, refused, route, query, field):
    refused(http.post(f"{graph}/{route}", json=query), 422, "invalid-input", field=field)


@pytest.mark.both_engines
def test_a_partition_and_a_classification_name_every_vertex(http, graph):
    http.post(f"{graph}/updates", json={"updates": PATH})
    found = http.post(f"{graph}/classify", json={"known": {"a": "red", "c": 5}}).json()
    assert (found["version"], found["labels"]) == (1, {"a": "red", "7": "red", "c": 5})
    pytest.importorskip("mtkahypar")
    found = http.post(f"{graph}/partition", json={"parts": 2, "seed": 1}).json()
    assert (found["parts"], found["cut"]) == ({"a": 0, "7": 0, "c": 1}, 1)


def test_an_energy_beyond_a_float_is_refused(http, graph, refused):
    http.post(f"{graph}/updates", json={"updates": PATH})
    response = http.post(f"{graph}/labels", json={"fixed": {"a": 1e308, "c": -1e308}})
    refused(response, 422, "invalid-input")


@pytest.mark.both_engines
@pytest.mark.parametrize("rule", [{}, {"coreset_size": 1}], ids=str)
def test_the_buckets_account_for_every_arc(http, engine, rule):
    count = 8000
    graph, log = f"/v1/hypergraphs/counter{len(rule)}", list(random_churn(skewed(count, 1, 16), 1))
    http.put(graph, json={**rule, "seed": 1})
    most_buckets, step = 0, count // 16
    for start in range(0, len(log), step):
        http.post(f"{graph}/updates", json={"updates": log[start : start + step]})
        summary, layout = http.get(graph).json(), http.get(f"{graph}/buckets").json()
        buffer, buckets = layout["buffer"], layout["buckets"]
        assert layout["version"] == summary["version"]
        assert layout["updates"] == min(start + step, len(log))
        assert buffer + sum(bucket["arcs"] for bucket in buckets) == summary["distinct_arcs"]
        kept = buffer + sum(sum(bucket["levels"]) for bucket in buckets)
        assert kept == summary["sparsifier_arcs"]
        most_buckets = max(most_buckets, len(buckets))
    assert most_buckets > (0 if rule else 1)
    http.delete(graph)
