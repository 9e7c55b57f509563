"""Forster, Goranci and Momeni, Algorithm 2: one bucket of the live engine, built to a size."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._core.jit import Array
from .._core.merging import table_over
from .._core.packed import PackedArcs
from .._engine.counter import Counter
from .._engine.tuning import Sampling, sampling_for
from .._engine.update_kernels import list_kept
from .soma_yoshida import thinned

# The searches stop at this share of the budget: two builds with the same λ differ by about 1%.
CLOSE_ENOUGH = 0.98
# A whole λ can leave a third of the budget unused. That goes to repairs of the worst pairs, whose
# tolerance is lowered in steps fine enough to land close, down to a fiftieth of the engine's.
TOLERANCE_STEP = 0.985
TOLERANCE_STEPS = 256


def sample(graph: PackedArcs, vertices: int, max_arcs: int, rng: np.random.Generator) -> Array:
    """Build with the largest λ that fits. O(log λ) builds of O(m r² + m log m)."""
    seed = int(rng.integers(2**62))  # The same coins each time, so that sizes grow steadily.

    def with_coreset(size: int) -> Array:
        return build(graph, sampling_for(None, size, balanced=True), np.random.default_rng(seed))

    size, weights = _largest(with_coreset, with_coreset(1), max_arcs, max_arcs)
    sampling = sampling_for(None, size, balanced=True)

    def with_repairs(step: int) -> Array:
        tolerance = sampling.tolerance * TOLERANCE_STEP ** (step - 1)
        return build(graph, replace(sampling, tolerance=tolerance), np.random.default_rng(seed))

    _, weights = _largest(with_repairs, weights, TOLERANCE_STEPS, max_arcs)
    return thinned(graph, weights, vertices, max_arcs, rng)


def build(graph: PackedArcs, sampling: Sampling, rng: np.random.Generator) -> Array:
    """Each arc's weight in the union of the coresets and the last sample."""
    # The engine does not sample the tiniest floats, so small weights are scaled up, exactly.
    shift = max(-math.frexp(graph.weights.max())[1], 0)
    table = table_over(graph._replace(weights=np.ldexp(graph.weights, shift)))
    counter = Counter(table, sampling, rng)
    arcs, kept = np.empty(len(counter) + 1, np.int64), np.empty(len(counter) + 1)
    list_kept(counter.state.place, counter.state.weight, arcs, kept)
    weights = np.zeros(len(graph.weights))
    weights[arcs[:-1]] = np.ldexp(kept[:-1], -shift)
    return weights


def _largest(
    build_with: Callable[[int], Array], first: Array, most: int, max_arcs: int
) -> tuple[int, Array]:
    """The largest setting up to `most` whose build fits, and that build. `first` is setting 1's."""
    fits, beyond, best = 1, most + 1, first
    while fits + 1 < beyond and np.count_nonzero(best) < CLOSE_ENOUGH * max_arcs:
        setting = min(2 * fits, (fits + beyond) // 2)
        weights = build_with(setting)
        if np.count_nonzero(weights) <= max_arcs:
            fits, best = setting, weights
        else:
            beyond = setting
    return fits, best
