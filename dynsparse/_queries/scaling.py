"""Units in which the interior-point method can take weights and values of any size."""

import math
from bisect import bisect_left

import numpy as np

from .._core.jit import Array
from .._core.packed import PackedArcs
from .presolve import Presolved
from .reach import Reachability

# An arc this much heavier than all that must stretch is as good as rigid: lowering its weight to
# that keeps every lower bound valid, and loses about the inverse of this from it. Much higher,
# and the rounding of the flows through such arcs would lose more.
_RIGID = 1e11
# A weight this far below the unit is raised to it, and lower bounds allow for that.
_NEGLIGIBLE = 1e-60


class Scaled:
    """A presolved problem as `graph`, `low` and `high`, with values and energies near 1."""

    def __init__(self, problem: Presolved) -> None:
        self._problem = problem
        graph = problem.graph
        self._pinned = np.arange(len(problem.low)) >= problem.free
        least = float(problem.low[graph.members].min())
        most = float(problem.high[graph.members].max())
        self._origin = min(max(0.0, least), most)
        self._value_bits = math.frexp(max(most - self._origin, self._origin - least))[1]
        self.low, self.high = (
            np.ldexp(np.clip(ends, least, most) - self._origin, -self._value_bits)
            for ends in (problem.low, problem.high)
        )

        self._weight_bits = self._weight_unit()
        weights = np.ldexp(graph.weights, -self._weight_bits)
        self.graph = graph._replace(weights=np.clip(weights, _NEGLIGIBLE, _RIGID))
        rigid = np.flatnonzero(weights > _RIGID)
        self._rigid = Reachability(graph.select(rigid), self._pinned) if len(rigid) else None

    def values(self, scaled: Array) -> Array:
        """The nodes' values in the caller's units, with no stretch left on a rigid arc."""
        low, high, pinned = self._problem.low, self._problem.high, self._pinned
        values: Array = np.clip(np.ldexp(scaled, self._value_bits) + self._origin, low, high)
        if self._rigid is not None:
            raised = self._rigid.highest_above(values, np.ones_like(pinned))
            values = np.minimum(raised, self._rigid.lowest_below(values, pinned))
        return values

    def bound(self, scaled: float) -> float:
        """A lower bound for `graph` as one for the whole hypergraph, in the caller's units."""
        scaled -= 4 * _NEGLIGIBLE * len(self.graph.weights)
        bits = self._weight_bits + 2 * self._value_bits
        return self._problem.constant + float(np.ldexp(scaled, bits))

    def _weight_unit(self) -> int:
        """The exponent of the total weight of the arcs that may have to stretch."""
        graph = self._problem.graph
        weights = graph.weights
        if self._at_rest(graph):
            return math.frexp(weights.min())[1] - 64  # Makes every arc rigid.
        if weights.max() / _RIGID > weights.min():

            def suffices(limit: float) -> bool:
                return self._at_rest(graph.select(np.flatnonzero(graph.weights > limit)))

            limits = np.unique(weights).tolist()
            weights = weights[weights <= limits[bisect_left(limits, True, key=suffices)]]
        return math.frexp(weights.sum())[1]

    def _at_rest(self, graph: PackedArcs) -> bool:
        """Whether no path of these arcs leads from a pinned value to a lower one."""
        reach, values, pinned = Reachability(graph, self._pinned), self._problem.low, self._pinned
        above = reach.highest_above(values, pinned)[graph.members]
        below = reach.lowest_below(values, pinned)[graph.members]
        tops = np.maximum.reduceat(above, graph.bounds[:-1])[0::2]
        return bool(np.all(tops <= np.minimum.reduceat(below, graph.bounds[:-1])[1::2]))
