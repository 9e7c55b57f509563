"""Joining samples, in this process: the error of all stages together."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from dynsparse import DynamicSparsifier, Hypergraph, audit, generators
from dynsparse._engine.tuning import Sampling, sampling_for
from dynsparse.cluster._sample import Sample, join


def chained(arcs, parts, sampling, seed=1):
    """The deepest tree there is: each part is sampled, and then joined to all before it."""
    rng, whole = np.random.default_rng(seed), []
    for start, end in pairwise(np.linspace(0, len(arcs), parts + 1, dtype=int)):
        graph, labels = Hypergraph(arcs[start:end])._dense
        leaf = join([Sample.exact(graph, list(labels))], sampling, rng)
        whole = [join([*whole, leaf], sampling, rng)]
    return whole[0]


def pair_weights(arcs):
    weights = Counter()
    for tail, head, weight in arcs:
        weights.update({(u, v): weight for u in tail for v in head if u != v})
    return weights


@pytest.mark.parametrize("name", generators.HYPERGRAPHS)
@pytest.mark.parametrize("clustered", [False, True])
def test_twelve_stages_stay_within_epsilon_at_about_the_size_of_one(name, clustered):
    arcs = generators.HYPERGRAPHS[name](6000, 3)
    if clustered:
        arcs.sort(key=lambda arc: (arc[1], arc[0]))
    full, small = Hypergraph(arcs), chained(arcs, 12, sampling_for(0.4, None, True)).hypergraph()
    assert audit(full, small, seconds=0.05, seed=1).error <= 0.4
    assert not full._aligned(small)[1][len(full) :].any(), "it has an arc of its own"
    live = DynamicSparsifier(0.4, seed=1)
    live.insert_many(arcs)
    assert len(small) <= 1.2 * len(live.sparsifier())


@pytest.mark.parametrize("make", [generators.few_sources, generators.attributes])
def test_each_pairs_drift_is_carried_exactly_and_held_to_the_tolerance(make):
    arcs = make(6000, 1)
    sample = chained(arcs, 10, Sampling(coreset_size=1, balanced=True, tolerance=0.1))
    true, kept = pair_weights(arcs), pair_weights(sample.hypergraph())
    ends = np.array(sample.drifts.labels)[sample.drifts.graph.members].reshape(-1, 2).tolist()
    carried = dict(zip(map(tuple, ends), sample.drifts.graph.weights, strict=True))
    assert carried == {pair: kept[pair] - true[pair] for pair in true if kept[pair] != true[pair]}
    assert 0.05 < max(abs(drift) / true[pair] for pair, drift in carried.items()) <= 0.1


def test_an_arc_is_doubled_once_a_level_and_a_second_pass_changes_little():
    full, sampling = Hypergraph(generators.uniform(30_000, 1, 14)), sampling_for(0.25, None, True)
    sample = chained(list(full), 8, sampling)
    both, weights, _ = full._aligned(sample.hypergraph())
    factors = np.sort((weights / both.weights)[weights > 0])
    assert factors.tolist() == (2.0 ** np.sort(sample.levels)).tolist()
    assert sample.levels.max() >= 3
    again = join([sample], sampling, np.random.default_rng(2))
    assert len(again.levels) > 0.97 * len(sample.levels)


@pytest.mark.parametrize("scale", [5e-324, 1e-295, 1e285, 1e304])
def test_weights_at_the_ends_of_the_float_range(scale):
    arcs = [(tail, head, scale) for tail, head, _ in generators.few_sources(2000, 1)] * 2
    small = chained(arcs, 4, sampling_for(0.25, None, True)).hypergraph()
    assert audit(Hypergraph(arcs), small, seconds=0.05, seed=1).error <= 0.25


def test_loops_huge_arcs_and_empty_parts_pass_through():
    arcs = [([1], [1], 2.0), (list(range(40)), list(range(40, 80)), 3.0)]
    assert chained(arcs, 5, sampling_for(0.5, None, True)).hypergraph() == Hypergraph(arcs)
