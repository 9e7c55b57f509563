"""The size that the one-shot pass needs for each error, as the supports predict it."""

import numpy as np

from .._engine.counting import least_and_sum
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
        of_vertex = (1 - static.sums.is_pair) / static.sums.direct
        least, of_vertices = least_and_sum(static.listing, static.supports, of_vertex)
        of_pairs = static.pairs**PAIRS_POWER / least
        chances = np.sort(static.arcs.weights * (PER_SUPPORT * of_pairs + PER_VERTEX * of_vertices))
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
