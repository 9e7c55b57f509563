"""The error and the size of the live sparsifier."""

import copy
import itertools
import math
import random

import numpy as np
import pytest

from dynsparse import DynamicSparsifier, Hypergraph, audit, generators, read
from dynsparse._engine import level
from dynsparse.generators import PATTERNS


def every_cut(hypergraph, vertices):
    """Computed without the library's kernels."""
    sides = np.arange(2**vertices)
    weights = np.zeros(len(sides))
    for arc in hypergraph:
        tail, head = (sum(1 << v for v in side) for side in (arc.tail, arc.head))
        weights += arc.weight * ((sides & tail > 0) & (~sides & head > 0))
    return weights


def in_steps(log, steps):
    log = list(log)
    size = math.ceil(len(log) / steps)
    return [log[start : start + size] for start in range(0, len(log), size)]


@pytest.mark.both_engines
@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("epsilon", [0.5, 0.25])
def test_every_cut_of_twelve_vertices_holds_throughout(new_live, pattern, epsilon):
    rng, live, sampled = random.Random(1), new_live(epsilon, seed=1), False
    arcs = [
        (rng.sample(range(7), rng.randint(1, 4)), rng.sample(range(7, 12), rng.randint(1, 3)), 1.0)
        for _ in range(2500 * getattr(live, "shards", 1))
    ]
    for updates in in_steps(PATTERNS[pattern](arcs, 1), 9):
        live.apply(updates)
        full, small = live.hypergraph(), live.sparsifier()
        exact = every_cut(full, 12)
        assert (np.abs(every_cut(small, 12) - exact) <= epsilon * exact).all()
        sampled |= len(small) < 0.7 * len(full)
    assert sampled


@pytest.mark.both_engines
@pytest.mark.parametrize("name", generators.HYPERGRAPHS)
def test_no_audit_exceeds_epsilon_on_the_hard_generators(new_live, name):
    live = new_live(0.25, seed=2)
    for updates in in_steps(
        PATTERNS["heaviest-first"](generators.HYPERGRAPHS[name](4000, 2), 2), 5
    ):
        live.apply(updates)
        assert audit(live.hypergraph(), live.sparsifier(), seconds=0.02, seed=2).error <= 0.25


@pytest.mark.parametrize("spread", [1, 2, 4])
def test_the_unsparsifiable_instance_stays_within_epsilon(spread):
    epsilon, n = 1 / (8 * spread), 2 * spread + 3
    live = DynamicSparsifier(epsilon, seed=1)
    live.insert_many(generators.unsparsifiable(n, spread))
    live.compact()
    full, small = live.hypergraph(), live.sparsifier()
    for i, j, k in itertools.product(range(n), repeat=3):
        side = {i, j} | set(range(n, 2 * n)) - {n + k}
        assert small.cut(side) == pytest.approx(full.cut(side), rel=epsilon)


def test_independent_sampling_is_unbiased_for_each_arc_after_promotions():
    arcs, runs = generators.skewed(400, 0, 8), 500
    totals = {}
    for seed in range(runs):
        live = DynamicSparsifier(coreset_size=1, sampling="independent", seed=seed)
        ids = live.insert_many(arcs)
        live.compact()
        live.delete_many(ids[:6])
        for tail, head, weight in live.sparsifier():
            totals.setdefault((tail, head), []).append(weight)
    full = list(live.hypergraph())
    assert sum(len(totals[arc[:2]]) < 0.7 * runs for arc in full) > 10
    for arc in full:
        draws = np.pad(totals[arc[:2]], (0, runs - len(totals[arc[:2]]))) / arc.weight
        assert abs(draws.mean() - 1) <= 4 * draws.std() / math.sqrt(runs)


def test_balancing_beats_coins_at_the_same_coreset_size():
    errors = {}
    for sampling in "balanced", "independent":
        live = DynamicSparsifier(coreset_size=4, sampling=sampling, seed=1)
        live.insert_many(generators.few_sources(6000, 1))
        errors[sampling] = audit(live.hypergraph(), live.sparsifier(), seed=1).error
    assert errors["balanced"] < 0.7 * errors["independent"]


def test_deletions_promote_through_sorted_lists_without_rebuilding():
    live, arcs = DynamicSparsifier(seed=1), generators.skewed(40_000, 0, 18)
    ids = live.insert_many(arcs)
    (bucket,), before = live._counter.buckets, {arc[:2] for arc in live.sparsifier()}
    for arc_id in ids[:600]:
        live.delete(arc_id)
    assert live._counter.buckets[0] is bucket
    lists = [waiting for each in bucket._levels for waiting in each._lists.values()]
    assert any(isinstance(waiting, level.SortedList) for waiting in lists)
    assert {arc[:2] for arc in live.sparsifier()} - before
    live._check()


def test_light_arcs_are_right_once_far_heavier_ones_are_gone():
    light = generators.few_sources(3000, 1)
    heavy = [([*range(8)], head, 1e40) for head in {tuple(head) for _, head, _ in light}]
    live = DynamicSparsifier(seed=1)
    ids = live.insert_many(heavy + light)
    for arc_id in ids[: len(heavy)]:
        live.delete(arc_id)
    assert len(live.sparsifier()) < len(light)
    assert audit(live.hypergraph(), live.sparsifier(), seed=1).error <= 0.25


@pytest.mark.both_engines
@pytest.mark.parametrize("scale", [5e-324, 1e-295, 1e285, 1e304])
def test_weights_at_the_ends_of_the_float_range(new_live, scale):
    live = new_live(seed=1)
    ids = live.insert_many((t, h, scale) for t, h, _ in generators.few_sources(2000, 1))
    live.delete_many(ids[::7])
    live._check()
    assert audit(live.hypergraph(), live.sparsifier(), seed=1).error <= 0.25


@pytest.mark.parametrize("rising", [False, True])
def test_a_stream_stays_within_one_and_a_half_times_the_compact_size(rising):
    live, most_buckets = DynamicSparsifier(seed=1), 0
    arcs = [
        (tail, head, 1.0001**i if rising else 1)
        for i, (tail, head, _) in enumerate(generators.uniform(100_000, 1))
    ]
    for step, batch in enumerate(in_steps(arcs, 200)):
        live.insert_many(batch)
        most_buckets = max(most_buckets, len(live._counter.buckets))
        if step % 13 == 0:
            compacted = copy.deepcopy(live)
            compacted.compact()
            assert len(live.sparsifier()) <= 1.5 * len(compacted.sparsifier())
    assert most_buckets > 1
    assert len(live.sparsifier()) < 0.25 * len(arcs)


def test_batches_as_large_as_the_sparsifier_do_not_each_rebuild_everything():
    live, rebuilt, oldest = DynamicSparsifier(0.5, seed=1), 0, None
    for batch in in_steps(generators.uniform(120_000, 1, 20), 30):
        live.insert_many(batch)
        if (bucket := live._counter.buckets[0]) is not oldest:
            rebuilt, oldest = rebuilt + bucket.size, bucket
        compacted = copy.deepcopy(live)
        compacted.compact()
        assert len(live.sparsifier()) <= 1.5 * len(compacted.sparsifier())
    assert rebuilt < 6 * len(live)  # Rebuilding for each batch would come to 15 times.


def test_the_number_of_threads_changes_nothing(monkeypatch):
    arrays, results = Hypergraph(generators.skewed(150_000, 1, 60)).arrays(), []
    for threads in "13":
        monkeypatch.setenv("DYNSPARSE_THREADS", threads)
        live = DynamicSparsifier(seed=1)
        live.insert_arrays(*arrays)
        results.append(live.sparsifier())
    assert results[0] == results[1]


def test_flights_keeps_at_most_three_fifths(shared_data):
    live = DynamicSparsifier(0.25, seed=1)
    live.insert_arrays(*read(shared_data / "flights.csv.gz").arrays())
    assert len(live.sparsifier()) <= 0.6 * 65_239
    assert audit(live.hypergraph(), live.sparsifier(), seconds=1, seed=1).error <= 0.25
