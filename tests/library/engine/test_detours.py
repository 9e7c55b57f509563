"""Inputs on which a support is a true lower bound, and yet too much to rely on."""

import numpy as np
import pytest

from benchmarks.errors import error_of
from dynsparse import DynamicSparsifier
from dynsparse._engine import tuning

WIDTH = 120  # Of each of three layers.


def forward_edges():
    """From each vertex to all those of later layers."""
    tails, heads = np.triu_indices(3 * WIDTH, 1)
    across = tails // WIDTH < heads // WIDTH
    return tails[across, None], heads[across, None]


def outer_kept(live):
    """How many arcs from the first layer to the last are in the sparsifier."""
    return sum(v // WIDTH - u // WIDTH == 2 for (u,), (v,), _ in live.sparsifier())


def error_on_dropped_arcs(live):
    """Raise a source, and lower just those sinks to which its arcs have lost weight."""
    full, small = weights = np.zeros((2, 3 * WIDTH, 3 * WIDTH))
    for matrix, graph in zip(weights, (live.hypergraph(), live.sparsifier()), strict=True):
        for (u,), (v,), weight in graph:
            matrix[u, v] = weight
    errors = []
    for source in range(0, WIDTH, 10):
        x = np.repeat([0, 0.7, 1], WIDTH)
        x[source], x[2 * WIDTH :][(small < full)[source, 2 * WIDTH :]] = 1, 0.7
        exact, found = (weights * np.maximum(x[:, None] - x, 0) ** 2).sum(axis=(1, 2))
        errors.append(abs(found / exact - 1))
    return max(errors)


def test_no_vector_can_pick_out_the_dropped_arcs_of_acyclic_data():
    live = DynamicSparsifier(0.3, seed=1)
    live.insert_arrays(*forward_edges())
    assert error_on_dropped_arcs(live) <= 0.15


@pytest.mark.parametrize("batch", [5, 10_000], ids=["pair by pair", "together"])
def test_detours_stop_counting_when_the_way_back_is_deleted(monkeypatch, batch):
    """The arcs back are too light for their loss to show in any vertex's cut or any path."""
    monkeypatch.setattr(tuning, "WEAR", 1)
    monkeypatch.setattr(tuning, "REBUILDS_PER_UPDATE", 0)
    monkeypatch.setattr(tuning, "REBUILDING_SHARE", 1)
    live, (tails, heads) = DynamicSparsifier(0.5, seed=1), forward_edges()
    outer = (heads - tails // WIDTH * WIDTH >= 2 * WIDTH).ravel()
    inner = tails[~outer], heads[~outer]
    back = live.insert_arrays(*inner[::-1], np.full(len(inner[0]), 0.15)).tolist()
    live.insert_arrays(tails, heads)
    live.compact()
    assert outer_kept(live) < 0.7 * WIDTH**2
    for first in range(0, len(back), batch):
        live.delete_many(back[first : first + batch])
        live.stats()
    assert outer_kept(live) == WIDTH**2


def test_detours_start_counting_when_a_way_back_arrives():
    live, (tails, heads) = DynamicSparsifier(0.5, seed=1), forward_edges()
    live.insert_arrays(tails, heads)
    inner = np.flatnonzero(heads // WIDTH - tails // WIDTH == 1)
    for part in np.array_split(np.random.default_rng(1).permutation(inner), 20):
        live.insert_arrays(heads[part], tails[part])
    assert outer_kept(live) < 0.7 * WIDTH**2


def test_acyclic_data_still_loses_arcs_that_are_light_all_together():
    live, (tails, heads) = DynamicSparsifier(seed=1), forward_edges()
    is_outer = (heads // WIDTH - tails // WIDTH == 2).ravel()
    live.insert_arrays(tails, heads, np.where(is_outer, 1e-4, 1))
    assert len(live.sparsifier()) < len(tails) - 0.9 * WIDTH**2
    assert 0 < error_on_dropped_arcs(live) < 0.05


def groups(rng, count, vertices, rank):
    return np.argsort(rng.random((count, vertices)), axis=1)[:, :rank]


def deviation(tails, heads, weights, sides):
    """The root mean square of these cuts' errors over ε, after deletes, and the share kept."""
    errors = []
    for seed in range(48 // len(sides)):
        live = DynamicSparsifier(0.25, seed=seed)
        ids = live.insert_arrays(tails, heads, weights)
        live.delete_many(ids[np.random.default_rng(seed).random(len(ids)) < 0.3].tolist())
        full, small = live.hypergraph(), live.sparsifier()
        errors += [small.cut(side) / full.cut(side) - 1 for side in sides]
    return np.sqrt(np.mean(np.square(errors))) / 0.25, len(small) / len(full)


def test_a_middleman_who_knows_half_of_each_town_keeps_them_apart():
    rng, rows, weights = np.random.default_rng(1), [], []
    for first in 1, 31:
        links = groups(rng, 400, 15, 4) + first
        links[:, 0] = 0
        rows += [groups(rng, 1800, 30, 4) + first, rng.permuted(links, axis=1)]
        weights += [1.0] * 1800 + [0.03] * 400
    tails, heads = np.hsplit(np.vstack(rows), 2)
    spread, kept = deviation(tails, heads, np.array(weights), [range(1, 31), range(31, 61)])
    assert 0.05 < spread < 0.3
    assert kept < 0.6


def test_light_bridges_do_not_pay_for_the_drift_of_far_heavier_arcs():
    rng, rows, weights = np.random.default_rng(1), [], []
    for town in range(6):
        bridges = groups(rng, 600, 30, 2) + 30 * np.array([town ^ 1, town])
        rows += [groups(rng, 1200, 30, 2) + 30 * town, bridges]
        weights += [np.full(1200, 500.0), rng.lognormal(0, 0.3, 600)]
    edges, sides = np.vstack(rows), [range(first, first + 30) for first in (0, 60, 120)]
    assert 0.03 < deviation(edges, edges, np.concatenate(weights), sides)[0] < 0.3


def test_wide_groups_among_many_vertices_hold():
    live, rows = (
        DynamicSparsifier(seed=1),
        np.random.default_rng(1).integers(600, size=(45_000, 10)),
    )
    live.insert_arrays(rows, rows)
    assert 0.1 < error_of(live.hypergraph(), live.sparsifier(), 1, 2) <= 0.25


def test_one_directed_arc_does_not_loosen_the_undirected_ones():
    sizes, rows = [], np.random.default_rng(1).integers(300, size=(20_000, 6))
    for directed in [], [([0], [1])]:
        live = DynamicSparsifier(seed=1)
        live.insert_many(directed)
        live.insert_arrays(rows, rows)
        sizes.append(len(live.sparsifier()))
    assert sizes[1] == pytest.approx(sizes[0], rel=0.08)


def test_a_longer_ring_keeps_more_as_it_has_more_cuts_to_go_wrong():
    kept = []
    for vertices in 300, 3000:
        live, rng = DynamicSparsifier(seed=1), np.random.default_rng(1)
        firsts = rng.integers(vertices, size=(50 * vertices, 1))
        rows = (firsts + rng.integers(20, size=(len(firsts), 3))) % vertices
        live.insert_arrays(rows, rows)
        kept.append(len(live.sparsifier()) / vertices)
    assert 1.15 * kept[0] < kept[1] < 1.5 * kept[0]


def test_some_arcs_heavier_than_their_allowance_are_halved():
    """In this complete graph an edge weighs about two allowances, so a quarter are halved."""
    live, edges = DynamicSparsifier(seed=1), np.column_stack(np.triu_indices(32, 1))
    live.insert_arrays(edges, edges)
    assert 0.85 * len(edges) < len(live.sparsifier()) < 0.97 * len(edges)
    assert error_of(live.hypergraph(), live.sparsifier(), 0, 0) <= 0.25  # Exact.
    live._check()


def test_the_check_notices_a_way_back_that_is_not_there():
    live = DynamicSparsifier(seed=1)
    live.insert_arrays(*(side[:, None] for side in np.triu_indices(40, 1)))
    live._check()
    live._settled().store.state.supports.records["two_way"] = 1
    with pytest.raises(AssertionError, match="no way back"):
        live._check()
