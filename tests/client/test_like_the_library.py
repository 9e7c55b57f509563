"""The same calls on the library and on each client give the same results and the same errors."""

import inspect
import io
import math
import pydoc
import random

import numpy as np
import pytest

from dynsparse import (
    DynamicSparsifier,
    FileFormatError,
    Hypergraph,
    InvalidInputError,
    audit,
    classify,
    min_cut,
    partition,
    propagate_labels,
)
from dynsparse.cluster import ShardedSparsifier
from dynsparse.generators import random_churn, skewed
from dynsparse_client import AsyncRemoteSparsifier, Client, RemoteSparsifier, _sending

CALLS = [
    lambda live: live.insert(["a", "b"], ["c"], weight=2.0),
    lambda live: live.insert({"b", "a"}, iter(["c"])),
    lambda live: live.insert([7, "7"], [np.int32(8)], np.float32(0.5), id="x/y"),
    lambda live: live.insert(["7"], [2**70], id="40"),
    lambda live: live.insert_many([(["a"], ["c"]), (["b"], ["c"], 3), (["c"], ["a"], 1.0, "..")]),
    lambda live: live.insert_many([]),
    lambda live: live.insert_arrays(([0, 2, 3], [0, 1, 2]), np.array([[1], [0]]), [1, 2], [*"abc"]),
    lambda live: live.insert_arrays(np.array([[1]]), np.array([[2]]), ids=["col"]),
    lambda live: [id in live for id in (1, "1", 40, "x/y", "x", "..", ".", "?", "z" * 70_000)],
    lambda live: live.delete(40),
    lambda live: live.delete_many(np.array([1, 41])),
    lambda live: live.apply(
        [{"op": "insert", "id": "t", "tail": [1], "head": [2]}, {"op": "delete", "id": "t"}]
    ),
    lambda live: live.compact(),
]
MISTAKES = [
    lambda live: live.insert([], ["c"]),
    lambda live: live.insert("ab", ["c"]),
    lambda live: live.insert(["a"], [""]),
    lambda live: live.insert(["a"], ["\ud800"]),
    lambda live: live.insert(["a"], [None]),
    lambda live: live.insert(["a"], [10**5000]),
    *(lambda live, w=w: live.insert(["a"], ["c"], w) for w in (0, -1, math.nan, math.inf, "2")),
    lambda live: live.insert(["a"], ["c"], id="x/y"),
    lambda live: live.insert(["a"], ["c"], id=1.5),
    lambda live: live.insert_many([(["a"], ["c"], 1e308), (["a"], ["c"], 1e308)]),
    lambda live: live.insert_many([(["new"], ["c"]), (["a"], [])]),
    lambda live: live.insert_many([(["a"], ["c"], 1, "twice")] * 2),
    lambda live: live.insert_many("arcs"),
    lambda live: live.insert_arrays(np.array([[1]]), np.array([[2]]), ids=[1, 2]),
    lambda live: live.delete(40),
    lambda live: live.delete(None),
    lambda live: live.delete_many([2, 2]),
    lambda live: live.apply([{"op": "delete", "id": 2}, {"op": "move"}]),
    lambda live: None in live,
]


def outcome(call, live):
    try:
        result = call(live)
    except InvalidInputError as error:
        return type(error), str(error), error.reason, error.field, error.index
    return (result.dtype, result.tolist()) if isinstance(result, np.ndarray) else result


SETTINGS = [{}, {"window": 8, "coreset_size": 3}]


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("least_for_arrow", [0, 1000], ids=["arrow", "json"])
def test_calls_and_mistakes_have_the_same_outcomes(
    client, name, settings, least_for_arrow, monkeypatch
):
    monkeypatch.setattr(_sending, "LEAST_FOR_ARROW", least_for_arrow)
    compare(DynamicSparsifier(seed=1, **settings), client.create(name, seed=1, **settings))


@pytest.mark.parametrize("settings", SETTINGS)
def test_and_so_they_have_in_shards(dask_client, settings):
    with ShardedSparsifier(dask_client, shards=3, seed=1, **settings) as sharded:
        compare(DynamicSparsifier(seed=1, **settings), sharded)


def compare(local, remote):
    assert remote.settings == local.settings
    for call in CALLS:
        assert outcome(call, remote) == outcome(call, local)
        assert remote.hypergraph() == local.hypergraph()
        assert (len(remote), remote.stats()) == (len(local), local.stats())
    for mistake in MISTAKES:
        expected = outcome(mistake, local)
        assert issubclass(expected[0], InvalidInputError)
        assert outcome(mistake, remote) == expected
    assert (remote.hypergraph(), remote.stats()) == (local.hypergraph(), local.stats())


@pytest.mark.parametrize("sampling", ["balanced", "independent"])
def test_the_same_seed_and_batches_give_the_same_sparsifier(client, name, sampling):
    settings = {"coreset_size": 4, "sampling": sampling, "seed": 5}
    local, remote = DynamicSparsifier(**settings), client.create(name, **settings)
    log, rng = list(random_churn(skewed(6000, 1, 16), 1)), random.Random(1)
    while batch := log[: rng.choice([1, 50, 900])]:
        assert remote.apply(batch) == local.apply(batch)
        del log[: len(batch)]
    full, small = local.hypergraph(), local.sparsifier()
    assert len(small) < len(full)
    assert (remote.hypergraph(), remote.sparsifier()) == (full, small)

    side, values = {0, 3}, {1: 0.5, "2": -1.0}
    assert (remote.cut(side), remote.energy(values)) == (small.cut(side), small.energy(values))
    cut, energy = remote.compare_cut(side), remote.compare_energy(values)
    assert (cut.approximate, cut.exact) == (small.cut(side), full.cut(side))
    assert (energy.exact, energy.version) == (full.energy(values), remote.version())
    assert remote.audit(seed=1) == audit(full, small, seed=1)
    assert len(remote.sparsifier(max_arcs=100)) <= 100


def test_a_file_loads_as_it_does_in_the_library(client, name):
    local, remote = DynamicSparsifier(), client.create(name)
    table = b"from,to,weight\n" + b"".join(b"%d,x|y,2\n" % row for row in range(600))
    for live in local, remote:
        assert live.load(io.BytesIO(table), undirected=True) == 600
    assert remote.hypergraph() == local.hypergraph()
    for bad in b"tail,head,weight\na,b,-1\n", b"op,id,tail,head\ninsert,x,a,b\ndelete,y,,\n":
        here, there = (outcome(live.load, io.BytesIO(bad)) for live in (local, remote))
        assert here == there
        assert here[0] is FileFormatError
    assert remote.hypergraph() == local.hypergraph()


def test_queries_give_the_librarys_results(client, name):
    remote = client.create(name, coreset_size=4, seed=5)
    remote.insert_many([*skewed(3000, 1, 16), (["é"], [0, 2**70], 2.0)])
    sources, sinks, fixed = [0, "é"], ["3", "nowhere"], {"0": 1.0, 3: 0.0, 5: 0.25}
    assert remote.sparsifier() != remote.hypergraph()
    for exact, arcs in ((False, remote.sparsifier()), (True, remote.hypergraph())):
        cut, expected_cut = (
            remote.min_cut(sources, sinks, exact=exact),
            min_cut(arcs, sources, sinks),
        )
        assert (cut.value, cut.side) == (pytest.approx(expected_cut.value), expected_cut.side)
        labels, expected = (
            remote.propagate_labels(fixed, exact=exact),
            propagate_labels(arcs, fixed),
        )
        assert (labels.energy, labels.converged) == (pytest.approx(expected.energy), True)
        assert labels.values == pytest.approx(expected.values, abs=1e-3)
    assert not remote.propagate_labels(fixed, max_iterations=1).converged


def test_a_partition_and_a_classification_are_the_librarys(client, name):
    pytest.importorskip("mtkahypar")
    settings, arcs = {"coreset_size": 4, "seed": 5}, [*skewed(3000, 1, 16), (["é"], [0, 2**70])]
    local, remote = DynamicSparsifier(**settings), client.create(name, **settings)
    assert remote.insert_many(arcs) == local.insert_many(arcs)
    full, small, known = local.hypergraph(), local.sparsifier(), {"é": "x", 3: (1, 2), "5": 2.5}
    assert len(small) < len(full)
    assert remote.partition(3, seed=1) == partition(full, 3, seed=1, sparsifier=small)
    found = remote.partition(2, imbalance=0.5, seed=2, exact=True)
    assert found == partition(full, 2, imbalance=0.5, seed=2)
    assert remote.classify(known) == classify(small, known)
    assert remote.classify(known, exact=True) == classify(full, known)


@pytest.mark.parametrize(
    ("query", "arguments", "options"),
    [
        (min_cut, ([], [1]), {}),
        (min_cut, ("ab", [1]), {}),
        (min_cut, ([1], ["1"]), {}),
        (propagate_labels, ({},), {}),
        (propagate_labels, ({1: float("nan")},), {}),
        (propagate_labels, ({1: 0},), {"tolerance": 2.5}),
        (propagate_labels, ({1: 0},), {"max_iterations": 0}),
        (partition, (0,), {}),
        (partition, (2,), {}),
        (partition, (1,), {"imbalance": -0.5}),
        (classify, ({},), {}),
        (classify, ([1],), {}),
        (classify, ({1: None},), {}),
        (classify, ({1: math.nan},), {}),
        (classify, ({1: []},), {}),
        (classify, ({1: "a", "1": "b"},), {}),
    ],
)
def test_a_bad_query_has_the_librarys_error(client, name, query, arguments, options):
    expected = outcome(lambda arcs: query(arcs, *arguments, **options), Hypergraph([]))
    method = getattr(client.create(name), query.__name__)
    assert expected[0] is InvalidInputError
    assert outcome(lambda call: call(*arguments, **options), method) == expected


def test_help_shows_what_a_method_takes_and_returns():
    for kind in Client, RemoteSparsifier, AsyncRemoteSparsifier:
        assert "Generator" not in pydoc.render_doc(kind)
    assert inspect.signature(Client.open).return_annotation is RemoteSparsifier
    for kind, is_async in (RemoteSparsifier, False), (AsyncRemoteSparsifier, True):
        assert inspect.signature(kind.cut).return_annotation is float
        assert inspect.iscoroutinefunction(kind.cut) == is_async
        assert "DuplicateIdError" in kind.insert.__doc__


@pytest.mark.parametrize("other", [RemoteSparsifier, ShardedSparsifier])
def test_each_has_every_method_of_the_library(other):
    for method, function in inspect.getmembers(DynamicSparsifier, inspect.isfunction):
        if not method.startswith("_"):
            expected = list(inspect.signature(function).parameters)
            found = list(inspect.signature(getattr(other, method)).parameters)
            assert found[: len(expected)] == expected
