"""Joining samples, in this process: the error of all stages together."""

from itertools import pairwise

import numpy as np
import pytest

from benchmarks.errors import error_of
from dynsparse import DynamicSparsifier, Hypergraph, generators
from dynsparse.cluster._labelled import LabelledArcs
from dynsparse.cluster._sample import EARLIER_SHARE, Sample, carried, join
from dynsparse.cluster._tree import joined_in_a_tree

DENSE = ["uniform", "skewed", "few-sources", "high-rank", "communities", "baskets", "windmill"]


def pieces(arcs, count):
    for start, end in pairwise(np.linspace(0, len(arcs), count + 1, dtype=int)):
        graph, labels = Hypergraph(arcs[start:end])._dense
        yield Sample(LabelledArcs.of(graph, list(labels)))


def in_a_tree(arcs, parts, epsilon):
    rng = np.random.default_rng(1)
    leaves = [join([piece], EARLIER_SHARE * epsilon, rng) for piece in pieces(arcs, parts)]
    return joined_in_a_tree(leaves, lambda share, *some: join(some, share * epsilon, rng))


@pytest.mark.parametrize("name", DENSE)
@pytest.mark.parametrize("clustered", [False, True])
def test_all_stages_stay_within_epsilon_at_about_the_size_of_one(name, clustered):
    arcs = generators.HYPERGRAPHS[name](8000, 3)
    if clustered:
        arcs.sort(key=lambda arc: (arc[1], arc[0]))
    full, small = Hypergraph(arcs), in_a_tree(arcs, 18, 0.4).hypergraph()
    assert 0.02 < error_of(full, small, 1, 2) <= 0.4
    assert not full._aligned(small)[1][len(full) :].any(), "it has an arc of its own"
    live = DynamicSparsifier(0.4, seed=1)
    live.insert_many(arcs)
    assert len(small) <= min(1.5 * len(live.sparsifier()), 0.7 * len(full))


def test_the_pieces_of_a_file_are_joined_as_a_binary_counter():
    arcs, samples, rng = generators.uniform(26_000, 1, 14), [], np.random.default_rng(1)
    for piece in pieces(arcs, 13):
        carried(samples, piece, 0.15, rng)
    assert [count for count, _ in samples] == [8, 4, 1]
    small = join([sample for _, sample in samples], 0.2, rng).hypergraph()
    assert len(small) < 2000
    assert error_of(Hypergraph(arcs), small, 1, 2) <= 0.2


@pytest.mark.parametrize("scale", [5e-324, 1e-295, 1e285, 1e304])
def test_weights_at_the_ends_of_the_float_range(scale):
    arcs = [(tail, head, scale) for tail, head, _ in generators.few_sources(2000, 1)] * 2
    full, small = Hypergraph(arcs), in_a_tree(arcs, 4, 0.25).hypergraph()
    assert (len(small) < len(full)) == (scale < 1e290)
    assert error_of(full, small, 1, 1) <= 0.25


def test_loops_huge_arcs_and_empty_parts_pass_through():
    arcs = [([1], [1], 2.0), (list(range(40)), list(range(40, 80)), 3.0)]
    assert in_a_tree(arcs, 5, 0.5).hypergraph() == Hypergraph(arcs)
