"""Forster, Goranci and Momeni, Algorithm 2: one bucket of the live engine, built to a size."""

from collections.abc import Callable

import numpy as np

from .._core.jit import Array
from .._core.packed import PackedArcs
from .._engine.counter import built_once
from .._engine.tuning import sampling_for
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
        return built_once(
            graph, sampling_for(None, size, balanced=True), np.random.default_rng(seed)
        )

    size, weights = _largest(with_coreset, with_coreset(1), max_arcs, max_arcs)
    sampling = sampling_for(None, size, balanced=True)

    def with_repairs(step: int) -> Array:
        tolerance = sampling.tolerance * TOLERANCE_STEP ** (step - 1)
        return built_once(
            graph, sampling._replace(tolerance=tolerance), np.random.default_rng(seed)
        )

    _, weights = _largest(with_repairs, weights, TOLERANCE_STEPS, max_arcs)
    return thinned(graph, weights, vertices, max_arcs, rng)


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
