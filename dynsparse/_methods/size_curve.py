"""The size that the one-shot pass needs for each error, as the supports predict it."""

import numpy as np

from .._engine.static import Static

# An arc is kept with a chance of about this many times its weight over its least support, less
# for an arc of many pairs, plus the last figure times its shares of its vertices' cuts. These fit
# the sizes at an error of 0.2 on 25 real and generated inputs, typically within a quarter.
FITTED_ERROR, PER_SUPPORT, PAIRS_POWER, PER_VERTEX = 0.2, 14.0, -0.6, 3.8
# Those chances fall as this power of the error.
GROWTH = 1.6

_LOG_ERRORS = np.linspace(8, -24, 257)


class SizeCurve:
    """For `arcs` arcs, of which those that `static` leaves out are always kept."""

    def __init__(self, static: Static, arcs: int) -> None:
        starts, numbers, _ = static.listing
        chances = np.zeros(0)
        if len(static.numbers):
            of_vertices = np.add.reduceat(
                (static.is_vertex / static.direct)[numbers], starts[:-1:2]
            )
            of_pairs = static.importance(static.direct + static.detours()) * static.shares
            chances = PER_SUPPORT * of_pairs * np.diff(starts)[1::2] ** PAIRS_POWER
            chances = np.sort(chances + PER_VERTEX * static.weights * of_vertices)
        certain = (np.exp(_LOG_ERRORS) / FITTED_ERROR) ** GROWTH
        sampled = np.searchsorted(chances, certain)
        self._sizes = arcs - sampled + np.append(0, np.cumsum(chances))[sampled] / certain

    def size_at(self, error: float) -> int:
        """The predicted size, and at least 1."""
        return max(round(np.interp(-np.log(error), -_LOG_ERRORS, self._sizes)), 1)

    def corrected(self, size: int, ratio: float) -> int:
        """The size to try next, if this one's error was that many times what is wanted."""
        error = np.exp(np.interp(size, self._sizes, _LOG_ERRORS))
        return self.size_at(error / min(max(ratio, 0.5), 2))
