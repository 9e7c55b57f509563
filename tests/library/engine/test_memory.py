"""Memory follows the live arcs. These count allocated bytes, which a busy machine cannot change."""

import gc
import re
import tracemalloc

import pytest

from dynsparse import DynamicSparsifier
from dynsparse.generators import skewed

# Other tests leave a Dask scheduler running in threads of this process, and it allocates too.
OURS = re.compile(r"[/\\](dynsparse[/\\]_|numpy|numba|sortedcontainers|test_memory)")


@pytest.fixture
def allocated():
    def now():
        gc.collect()
        traces = tracemalloc.take_snapshot().statistics("filename")
        return sum(trace.size for trace in traces if OURS.search(trace.traceback[0].filename))

    warm = DynamicSparsifier(window=2000)  # Loads the kernels.
    warm.insert_many(skewed(3000, 0, 10))
    for arc in skewed(3000, 1, 10):
        warm.insert(*arc)
    warm.sparsifier().cut([0])
    tracemalloc.start()
    yield now
    tracemalloc.stop()


@pytest.mark.parametrize("singly", [False, True])
def test_deleting_everything_frees_everything(allocated, singly):
    arcs = [([*t, f"v{i % 999}"], h, w, f"e{i}") for i, (t, h, w) in enumerate(skewed(15_000, 0))]
    start, live = allocated(), DynamicSparsifier(seed=1)
    live.insert_many(arcs)
    loaded = allocated() - start
    if singly:
        for arc in arcs:
            live.delete(arc[3])
    else:
        live.delete_many(arc[3] for arc in arcs)
    assert list(live.sparsifier()) == list(live.hypergraph()) == []
    assert live.stats().vertices == 0
    assert allocated() - start < loaded / 25


def test_a_window_is_flat_when_names_never_recur(allocated):
    live, used = DynamicSparsifier(window=2000), []
    for first in range(0, 40_000, 500):
        live.insert_many(([f"u{i}"], [f"v{i}"], 1, f"e{i}") for i in range(first, first + 500))
        used.append(tracemalloc.get_traced_memory()[0])
    assert max(used[60:]) < 1.1 * max(used[10:30])


def test_short_lived_arcs_beside_a_lasting_bucket_leave_nothing_behind(allocated):
    live, used = DynamicSparsifier(), []
    live.insert_many(skewed(1000, 0))
    for i in range(20_000):
        live.delete(live.insert([f"u{i}"], [f"v{i}"]))
        used.append(tracemalloc.get_traced_memory()[0] - 40 * len(used))
    assert max(used[15_000:]) < 1.2 * max(used[:5000])


def test_a_huge_arc_costs_its_vertices_and_not_its_pairs(allocated):
    live = DynamicSparsifier()
    arc = live.insert(range(5000, 0, -1), range(5001, 10_001))
    live.compact()
    assert live.sparsifier().cut([1]) == 1
    live.delete(arc)
    assert tracemalloc.get_traced_memory()[1] < 500 * 10_000
