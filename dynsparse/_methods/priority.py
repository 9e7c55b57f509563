"""Importance sampling that meets a size budget exactly."""

import numpy as np

from .._core.jit import Array


def sample_by(importance: Array, weights: Array, size: int, rng: np.random.Generator) -> Array:
    """Keep `size` arcs, each with probability min(1, c · importance), and divide by that.

    Independent coins meet a budget only on average. This is priority sampling (Duffield, Lund and
    Thorup): it draws the same coins, and then takes the largest c that fits. It stays unbiased.
    """
    if len(weights) <= size:
        return weights.copy()
    importance = np.maximum(importance, np.finfo(np.float64).tiny)  # A ratio can underflow to 0.
    priority = importance / (1 - rng.random(len(weights)))
    order = np.argsort(-priority, kind="stable")
    kept, threshold = order[:size], priority[order[size]]
    sampled = np.zeros(len(weights))
    sampled[kept] = weights[kept] * np.maximum(1, threshold / importance[kept])
    return sampled
