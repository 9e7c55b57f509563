import math
import pickle

import numpy as np
import pytest

from dynsparse import Hypergraph, InvalidInputError
from dynsparse.digraphs import CutSketch

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def balanced(balance, size=70):
    """Two communities and a few bridges. Each arc is `balance` times its reverse, or 1 / that."""
    rng, arcs = np.random.default_rng(1), []
    for u in range(2 * size):
        for v in range(u):
            if rng.random() < (0.9 if u // size == v // size else 0.002):
                weight = rng.uniform(1, 2)
                arcs += [([u], [v], weight), ([v], [u], balance * weight)]
    return Hypergraph(arcs)


@pytest.mark.parametrize(("balance", "epsilon"), [(1, 0.25), (4, 0.3)])
def test_estimates_have_no_bias_and_a_deviation_below_epsilon(balance, epsilon):
    full, runs = balanced(balance), 60
    rng = np.random.default_rng(2)
    sides = [[3, 9], range(35), range(35, 140), range(60, 80), set(range(140)) - {4, 5, 77, 78}]
    sides += [np.flatnonzero(rng.random(140) < share).tolist() for share in (0.1, 0.5, 0.9)]
    sketches = [CutSketch(full, balance=balance, epsilon=epsilon, seed=s) for s in range(runs)]
    assert max(map(len, sketches)) < 0.6 * len(full)

    ratios = np.array([[s.cut(side) for side in sides] for s in sketches])
    ratios /= [full.cut(side) for side in sides]
    deviations = ratios.std(axis=0)
    assert np.all(abs(ratios.mean(axis=0) - 1) <= 4 * deviations / math.sqrt(runs))
    assert 0.01 < deviations.max() <= epsilon


def test_a_sparse_cut_is_exact_in_both_directions():
    full = balanced(1)
    sketch = CutSketch(full, balance=1, seed=1)
    for side in range(70), range(70, 140):
        assert sketch.cut(side) == pytest.approx(full.cut(side))


def test_the_size_grows_as_the_root_of_the_balance_over_epsilon():
    full = Hypergraph([([u], [v]) for u in range(100) for v in range(100) if u != v])
    settings = [(1, 0.25), (4, 0.25), (1, 0.125), (1e300, 1e-300)]
    sizes = [len(CutSketch(full, balance=beta, epsilon=epsilon)) for beta, epsilon in settings]
    assert sizes == [800, 1600, 1600, len(full)]


@pytest.mark.parametrize("spread", [0, 100])
def test_a_sparse_digraph_is_kept_whole(draw, spread):
    full = draw("digraph", 200, 900, spread=spread)
    sketch = CutSketch(full, balance=1, seed=1)
    assert len(sketch) == len(full)
    assert sketch.cut(range(80)) == full.cut(range(80))


def test_loops_unknown_vertices_and_no_arcs():
    sketch = CutSketch(Hypergraph([(["a"], ["a"]), ([7], ["a"], 2.0)]), balance=1)
    assert (sketch.cut(["7", "z"]), sketch.cut(["a"]), sketch.cut([]), len(sketch)) == (2, 0, 0, 1)
    assert CutSketch(Hypergraph(), balance=1).cut(["a"]) == 0


def test_a_sketch_can_be_pickled_and_is_decided_by_its_seed():
    full = balanced(1)
    first, again, other = (CutSketch(full, balance=1, seed=seed) for seed in (1, 1, 2))
    copy = pickle.loads(pickle.dumps(first))
    assert copy.cut(range(30)) == again.cut(range(30)) != other.cut(range(30))


@pytest.mark.parametrize(
    ("digraph", "options", "message"),
    [
        (Hypergraph([([1, 2], [3])]), {"balance": 1}, r"\[1, 2\] → \[3\]; use sparsify"),
        ([([1], [2])], {"balance": 1}, "digraph must be a Hypergraph"),
        (Hypergraph(), {"balance": 0.5}, "balance must be at least 1"),
        (Hypergraph(), {"balance": math.inf}, "balance must be finite"),
        (Hypergraph(), {"balance": 1, "epsilon": 1}, "epsilon must lie between"),
    ],
)
def test_bad_arguments_are_refused(digraph, options, message):
    with pytest.raises(InvalidInputError, match=message):
        CutSketch(digraph, **options)
