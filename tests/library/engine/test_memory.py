"""Memory follows the live arcs. These count allocated bytes, which a busy machine cannot change."""

import gc
import re
import sys
import tracemalloc

import pytest

from dynsparse import DynamicSparsifier
from dynsparse._warm import warm_engine
from dynsparse.generators import skewed

# Other tests leave a Dask scheduler running in threads of this process, and it allocates too.
OURS = re.compile(r"[/\\](dynsparse[/\\]_|numpy|numba|sortedcontainers|test_memory)")


def traced():
    sys._clear_type_cache()  # It keeps up to 4,096 names that C code has looked up.
    gc.collect()  # This also empties Python's free lists.
    return tracemalloc.get_traced_memory()[0]


@pytest.fixture
def allocated():
    def now():
        gc.collect()
        traces = tracemalloc.take_snapshot().statistics("filename")
        return sum(trace.size for trace in traces if OURS.search(trace.traceback[0].filename))

    warm_engine()
    gc.freeze()  # Makes collections quick.
    tracemalloc.start()
    yield now
    tracemalloc.stop()
    gc.unfreeze()


@pytest.mark.parametrize("singly", [False, True])
def test_deleting_everything_frees_everything(allocated, singly):
    arcs = [([*t, f"v{i % 999}"], h, w, f"e{i}") for i, (t, h, w) in enumerate(skewed(24_000, 0))]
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
    live, used = DynamicSparsifier(window=1000), []
    for first in range(0, 20_000, 250):
        live.insert_many(([f"u{i}"], [f"v{i}"], 1, f"e{i}") for i in range(first, first + 250))
        used.append(traced())
    assert max(used[60:]) < 1.1 * max(used[10:30])


def test_short_lived_arcs_beside_a_lasting_bucket_leave_nothing_behind(allocated):
    live, used = DynamicSparsifier(), []
    live.insert_many(skewed(1000, 0))
    for i in range(8000):
        live.delete(live.insert([f"u{i}"], [f"v{i}"]))
        if i % 40 == 0:
            used.append(traced())
    assert max(used[150:]) < 1.2 * max(used[:50])


def test_a_huge_arc_costs_its_vertices_and_not_its_pairs(allocated):
    live = DynamicSparsifier()
    arc = live.insert(range(5000, 0, -1), range(5001, 10_001))
    live.compact()
    assert live.sparsifier().cut([1]) == 1
    live.delete(arc)
    assert tracemalloc.get_traced_memory()[1] < 500 * 10_000
