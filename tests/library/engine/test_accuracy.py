"""The error and the size of the live sparsifier."""

import copy
import itertools
import math
import random
import threading
from functools import partial

import numpy as np
import pytest

from benchmarks.calibrate import INPUTS, moments
from benchmarks.errors import error_of
from dynsparse import DynamicSparsifier, Hypergraph, audit, generators, read
from dynsparse._core import threads
from dynsparse._engine import by_support, counting, level, stack, tuning
from dynsparse._engine.support import VERTEX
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
    live, sampled, arcs = new_live(epsilon, seed=1), False, generators.two_sided(7500, 1)
    for updates in in_steps(PATTERNS[pattern](arcs, 1), 9):
        live.apply(updates)
        full, small = live.hypergraph(), live.sparsifier()
        exact = every_cut(full, 12)
        assert (np.abs(every_cut(small, 12) - exact) <= epsilon * exact).all()
        sampled |= len(small) < 0.7 * len(full)
    assert sampled


# These have too few arcs for each pair and vertex, or none that any cut could spare.
UNSAMPLED = {
    "bipartite",
    "neighbourhoods",
    "lower-bound",
    "dense-graph",
    "dense-digraph",
    "barbell",
}


def worst_along(live, log, steps):
    """The worst error and the least share kept after any step."""
    error, kept = 0, 1
    for updates in in_steps(log, steps):
        live.apply(updates)
        full, small = live.hypergraph(), live.sparsifier()
        error, kept = max(error, error_of(full, small, 2, 2)), min(kept, len(small) / len(full))
    return error, kept


@pytest.mark.parametrize("name", generators.HYPERGRAPHS)
def test_no_audit_exceeds_epsilon_on_the_hard_generators(name):
    log = PATTERNS["heaviest-first"](generators.HYPERGRAPHS[name](5000, 2), 2)
    error, kept = worst_along(DynamicSparsifier(0.3, seed=2), log, 6)
    assert error <= 0.3
    assert name in UNSAMPLED or (kept < 0.9 and error > 0.005)


@pytest.mark.both_engines
@pytest.mark.parametrize("pattern", ["bridges", "one-vertex", "sliding-window"])
def test_communities_hold_as_they_are_drained(new_live, pattern):
    log = PATTERNS[pattern](generators.communities(8000, 1, 50, 0.3), 1)
    error, kept = worst_along(new_live(seed=1), log, 6)
    assert 0.03 < error <= 0.25
    assert kept < 0.5


def test_the_last_arcs_between_two_towns_become_exact_without_a_rebuild(monkeypatch):
    """Their pairs lose no direct weight, so only the upkeep of detours can tell."""
    monkeypatch.setattr(tuning, "WEAR", 1)
    monkeypatch.setattr(tuning, "REBUILDS_PER_UPDATE", 0)
    edges = [([u, v], [u, v]) for u in range(240) for v in range(u)]
    live, town = DynamicSparsifier(0.5, seed=1), set(range(120))
    ids = live.insert_many(edges)
    across = [id for id, ((u, v), _) in zip(ids, edges, strict=True) if v < 120 <= u]
    random.Random(1).shuffle(across)
    assert len(live.sparsifier().crossing(town)) < 0.6 * len(across)
    while len(across) > 1:
        live.delete_many([across.pop() for _ in range(len(across) // 3 + 1)])
        assert error_of(live.hypergraph(), live.sparsifier(), 0, 0) <= 0.5  # Exact.
        if len(across) < 100:
            assert live.sparsifier().crossing(town) == live.hypergraph().crossing(town)


@pytest.mark.parametrize("make", [generators.dense_graph, generators.dense_digraph])
def test_dense_plain_graphs_shrink_and_hold(make):
    live = DynamicSparsifier(seed=1)
    ids = live.insert_many(make(100_000, 1))
    assert len(live.sparsifier()) < 0.6 * len(ids)
    live.delete_many(ids[:10_000])
    assert 0.05 < error_of(live.hypergraph(), live.sparsifier(), 1, 1) <= 0.25


def test_a_cut_that_one_vertex_carries_is_not_left_to_chance():
    arcs, errors = Hypergraph(generators.broker(8000, 1, 60, 0.01)), []
    for seed in range(12):
        live = DynamicSparsifier(seed=seed)
        live.insert_arrays(*arcs.arrays())
        errors.append(live.sparsifier().cut(range(30)) / arcs.cut(range(30)) - 1)
    assert len(live.sparsifier()) < 0.4 * len(arcs)
    assert np.abs(errors).max() < 0.1


def test_sparse_data_gets_no_records_until_it_becomes_dense():
    live, rng = DynamicSparsifier(seed=1), np.random.default_rng(1)
    live.insert_arrays(*np.hsplit(rng.integers(20_000, size=(30_000, 4)), 2))
    assert len(live._settled().store.state.supports.records) == 1
    for batch in in_steps(generators.uniform(60_000, 1), 30):
        live.insert_many(batch)
    assert len(live.sparsifier()) < 30_000 + 60_000 / 8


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
    arcs, runs = generators.skewed(400, 0, 8), 250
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


@pytest.mark.parametrize("rule", [{}, {"coreset_size": 5}], ids=str)
def test_deletions_promote_through_sorted_lists_without_rebuilding(monkeypatch, rule):
    monkeypatch.setattr(tuning, "LIST_REACH", 16)
    monkeypatch.setattr(tuning, "REBUILDS_PER_UPDATE", 0)
    live, arcs = DynamicSparsifier(seed=1, **rule), generators.skewed(20_000, 0, 18)
    ids = live.insert_many(arcs)
    built, before = [*live._settled().built], {arc[:2] for arc in live.sparsifier()}
    for arc_id in [id for id, (tail, _, _) in zip(ids, arcs, strict=True) if 17 in tail][:600]:
        live.delete(arc_id)
        assert live._settled().built == built
    lists = [waiting for _, waiting in live._settled().rule.lists.values()]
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
def test_a_stream_stays_near_the_compact_size(rising):
    live, most_buckets = DynamicSparsifier(seed=1), 0
    arcs = [
        (tail, head, 1.0001**i if rising else 1)
        for i, (tail, head, _) in enumerate(generators.uniform(100_000, 1))
    ]
    for step, batch in enumerate(in_steps(arcs, 200)):
        live.insert_many(batch)
        most_buckets = max(most_buckets, len(live._settled().built))
        if step % 13 == 0:
            compacted = copy.deepcopy(live)
            compacted.compact()
            assert len(live.sparsifier()) <= 1.6 * len(compacted.sparsifier())
    assert most_buckets > 1
    assert len(live.sparsifier()) < 0.25 * len(arcs)


def test_outgrown_buckets_are_rebuilt_while_nobody_reads(monkeypatch):
    monkeypatch.setattr(tuning, "BUCKET_CAP", 1000)
    monkeypatch.setattr(tuning, "PATIENCE", 500)  # Each carry is as much as one pause may take.
    live = DynamicSparsifier(seed=1)
    for arc in generators.uniform(30_000, 1):
        live.insert(*arc)
    size = len(live.sparsifier())
    live.compact()
    assert size <= 1.6 * len(live.sparsifier())


def test_no_update_of_a_window_rebuilds_more_than_a_bucket_or_two(monkeypatch):
    monkeypatch.setattr(tuning, "BUCKET_CAP", 1000)
    monkeypatch.setattr(tuning, "PATIENCE", 125)
    arcs, built, real = generators.uniform(50_000, 1), [], stack.count
    live = DynamicSparsifier(seed=1, window=16_000)
    live.insert_many(arcs[:16_000])
    monkeypatch.setattr(stack, "count", lambda *a: built.append(len(a[1])) or real(*a))
    most = total = 0
    for arc in arcs[16_000:]:
        live.insert(*arc)
        most, total = max(most, sum(built)), total + sum(built)
        built.clear()
    assert 0 < most <= 2000
    assert total < 12 * 34_000
    assert live._ledger.table.counts[0] < 16_500, "dead arcs were not reused"
    live._check()
    size = len(live.sparsifier())
    live.compact()
    assert size <= 1.6 * len(live.sparsifier())


def test_the_number_of_threads_changes_nothing(monkeypatch):
    monkeypatch.setattr(tuning, "PATHS_PER_TASK", 20_000)
    arrays, results, workers = Hypergraph(generators.baskets(20_000, 1, 200)).arrays(), [], []

    def watched(tasks, entries):
        def noted(task):
            workers[-1].add(threading.get_ident())
            return task()

        return threads.run_all([partial(noted, task) for task in tasks], entries)

    monkeypatch.setattr(counting, "run_all", watched)
    for count in "13":
        monkeypatch.setenv("DYNSPARSE_THREADS", count)
        workers.append(set())
        live = DynamicSparsifier(seed=1)
        live.delete_many(live.insert_arrays(*arrays)[::4].tolist())
        records = live._settled().store.state.supports.records
        results.append((live.sparsifier(), records["paths"].tolist()))
    assert workers[0] == {threading.get_ident()} != workers[1]
    assert results[0] == results[1]
    assert len(results[0][0]) < 0.6 * len(live)


@pytest.mark.parametrize("together", [False, True])
def test_deletes_are_settled_pair_by_pair_or_together_with_the_same_invariants(
    monkeypatch, together
):
    voided, real = [], by_support.sum_stale
    monkeypatch.setattr(by_support, "sum_stale", lambda *a: voided.append(len(a[1])) or real(*a))
    live = DynamicSparsifier(0.5, seed=1)
    ids = live.insert_many(generators.baskets(3000, 1, 80))
    for arc_id in ids[:600]:
        live.delete(arc_id)
        together or live.stats()
    live._check()
    assert (sum(voided) > 100) == together


@pytest.mark.parametrize(
    ("name", "pattern", "seed"),
    [
        ("communities", "growth", 0),  # Repairs must not all go one way.
        ("ties", "heaviest-first", 1),  # Trust must fall with a vertex's weight.
        ("villages", "random-churn", 0),
        ("hubs", "bursts", 0),
        ("onward", "fading", 0),
    ],
)
def test_what_flatters_a_support_stays_within_epsilon(name, pattern, seed):
    seen = moments(INPUTS[name](14_000, seed), pattern, 0.25, seed, audits=2)
    assert 0.03 < max(error_of(full, small, 1, 1) for full, small in seen) <= 0.25


def test_nothing_depends_on_the_scale_of_the_weights():
    arcs, results = generators.mixed_ranks(4000, 1, 40), []
    for scale in 2.0**-400, 1.0, 2.0**400:
        live = DynamicSparsifier(seed=1)
        live.delete_many(live.insert_many((t, h, w * scale) for t, h, w in arcs)[::5])
        results.append([(t, h, w / scale) for t, h, w in live.sparsifier()])
    assert results[0] == results[1] == results[2]
    assert len(results[0]) < 0.5 * len(live)


def test_wide_groups_get_no_records_while_those_would_cost_more_than_they_save():
    rng, live = np.random.default_rng(1), DynamicSparsifier(seed=1)
    groups = rng.integers(2000, size=(10_000, 25))
    live.insert_arrays(groups, groups)
    assert len(live._settled().store.state.supports.records) == 1


@pytest.mark.parametrize(
    "damage",
    [("direct", True, 1.1), ("direct", False, 1.1), ("drift", True, 3), ("paths", False, 2)],
    ids=str,
)
def test_the_check_notices_a_wrong_record(damage):
    (field, of_vertex, factor), live = damage, DynamicSparsifier(seed=1)
    live.insert_many(generators.uniform(1500, 1, 12))
    live._check()
    records = live._settled().store.state.supports.records
    among = np.flatnonzero((records["v"] == VERTEX) == of_vertex)
    records[field][among[np.abs(records[field][among]).argmax()]] *= factor
    with pytest.raises(AssertionError):
        live._check()


CEILINGS = {
    "flights": 0.22,
    "dota2": 0.02,
    "email-eu": 0.71,
    "tags-math": 0.175,
    "dawn": 0.18,
    "school": 0.465,
}


def assert_small_and_right(full, ceiling):
    live = DynamicSparsifier(0.25, seed=1)
    live.insert_arrays(*full.arrays())
    assert len(live.sparsifier()) <= ceiling * len(full)
    assert 0.02 < error_of(full, live.sparsifier(), 1, 1) <= 0.25


@pytest.mark.parametrize("name", CEILINGS)
def test_real_data_shrinks(shared_data, name):
    assert_small_and_right(read(shared_data / f"{name}.csv.gz"), CEILINGS[name])


@pytest.mark.parametrize(
    ("name", "ceiling"), [("rare-pairs", 0.6), ("uniform", 0.03), ("baskets", 0.35)]
)
def test_generated_stand_ins_for_real_data_shrink(name, ceiling):
    assert_small_and_right(Hypergraph(generators.HYPERGRAPHS[name](50_000, 1)), ceiling)
