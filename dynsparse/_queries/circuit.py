"""The linear system of a Newton step, which is an electrical circuit.

Each side of an arc has a hub. A member is joined to its hub by a conductance and a current source,
and the two hubs of an arc by a conductance of twice its weight. The hubs are eliminated arc by arc,
which leaves a Laplacian system over the free nodes; the pinned nodes are its ground.
"""

from typing import NamedTuple

import numpy as np

from .._core.jit import Array, kernel
from .._core.packed import PackedArcs


class Circuit(NamedTuple):
    """Side s of `graph` is a tail if s is even, and a head if it is odd."""

    graph: PackedArcs
    conductances: Array  # Of each member.
    totals: Array  # Of each side: the sum over its members.
    pivots: Array  # Of each side: its member of highest conductance.
    series: Array  # Of each arc: its tail, its middle and its head in series.


def circuit_of(graph: PackedArcs, conductances: Array) -> Circuit:
    """The circuit in which the members have these conductances."""
    arcs = len(graph.weights)
    circuit = Circuit(
        graph, conductances, np.empty(2 * arcs), np.empty(2 * arcs, np.int64), np.empty(arcs)
    )
    _summarise(circuit)
    return circuit


@kernel
def _summarise(circuit: Circuit) -> None:
    graph, conductances, totals, pivots, series = circuit
    for side in range(len(totals)):
        total, pivot = 0.0, graph.bounds[side]
        for at in range(graph.bounds[side], graph.bounds[side + 1]):
            total += conductances[at]
            if conductances[at] > conductances[pivot]:
                pivot = at
        totals[side], pivots[side] = total, pivot
    for arc in range(len(series)):
        series[arc] = 1 / (0.5 / graph.weights[arc] + 1 / totals[2 * arc] + 1 / totals[2 * arc + 1])


@kernel
def solve_hubs(
    circuit: Circuit, sources: Array, spans: Array, moves: Array, slack_steps: Array, outflow: Array
) -> None:
    """Let the hubs settle when the nodes move and each arc's hubs start `spans` apart.

    Writes how far each member's hub moves away from it, and adds each node's current to `outflow`.
    Moves are taken relative to the pivot's, or its huge conductance would magnify their rounding.
    """
    (bounds, members, _), conductances, totals, pivots, series = circuit
    for arc in range(len(series)):
        top, bottom = moves[members[pivots[2 * arc]]], moves[members[pivots[2 * arc + 1]]]
        start, middle, end = bounds[2 * arc], bounds[2 * arc + 1], bounds[2 * arc + 2]
        up = down = 0.0
        for at in range(start, middle):
            up += sources[at] + conductances[at] * (moves[members[at]] - top)
        for at in range(middle, end):
            down += sources[at] + conductances[at] * (bottom - moves[members[at]])
        above, below = 1 / totals[2 * arc], 1 / totals[2 * arc + 1]
        current = series[arc] * (spans[arc] + (top - bottom) + up * above + down * below)
        up, down = (up - current) * above, (down - current) * below
        for at in range(start, middle):
            slack_steps[at] = up - (moves[members[at]] - top)
            outflow[members[at]] += sources[at] - conductances[at] * slack_steps[at]
        for at in range(middle, end):
            slack_steps[at] = down - (bottom - moves[members[at]])
            outflow[members[at]] -= sources[at] - conductances[at] * slack_steps[at]


@kernel
def add_cliques(circuit: Circuit, table: Array) -> None:
    """Add the exact conductance between each two nodes to one of their two cells in `table`.

    Its last row and column stand for the ground.
    """
    (bounds, members, weights), conductances, totals, _, series = circuit
    ground = len(table) - 1
    for side in range(len(totals)):
        arc, end = side // 2, bounds[side + 1]
        within = series[arc] * (0.5 / weights[arc] + 1 / totals[side ^ 1])
        across = series[arc] / totals[side ^ 1]
        for at in range(bounds[side], end):
            row, share = min(members[at], ground), conductances[at] / totals[side]
            for other in range(at + 1, bounds[2 * arc + 2]):
                factor = within if other < end else across
                table[row, min(members[other], ground)] += share * factor * conductances[other]


def stars(circuit: Circuit) -> tuple[Array, Array, Array]:
    """The ends and conductances of a graph in which each hub is merged with its pivot.

    It has an edge for each member, and is within a factor of the sides' sizes of the circuit.
    """
    graph, conductances, _, pivots, series = circuit
    hubs = graph.members[pivots]
    return (
        np.append(graph.members, hubs[0::2]),
        np.append(np.repeat(hubs, np.diff(graph.bounds)), hubs[1::2]),
        np.append(conductances, series),
    )
