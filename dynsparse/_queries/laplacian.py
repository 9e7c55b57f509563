"""Solvers for a circuit's Laplacian system, in which each node also leaks to the ground.

Both eliminate nodes without a subtraction, so conductances of any range keep their precision.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core.jit import Array, allocating_kernel, kernel
from .circuit import Circuit, add_cliques, solve_hubs, stars

# Exact elimination is used while it takes fewer operations than this for each member, which is
# about what the iterative solver costs, or fewer than this in all.
_DENSE_WORK_PER_MEMBER = 1000
_DENSE_WORK = 10**7
_MOST_GRADIENT_STEPS = 100
_PRECISION = 1e-13  # The least error to ask of them, over the largest current.

# From the currents fed into the free nodes, and the error allowed in them, to their potentials.
Solver = Callable[[Array, float], Array]


def solver_of(circuit: Circuit, leaks: Array, nodes: int) -> Solver:
    """Factorise the system. The first `len(leaks)` of the nodes are free."""
    graph = circuit.graph
    work = len(leaks) ** 3 / 6 + np.square(np.diff(graph.bounds[::2]), dtype=np.float64).sum()
    if work <= max(_DENSE_WORK, _DENSE_WORK_PER_MEMBER * len(graph.members)):
        return _exact(circuit, leaks)
    return _iterative(circuit, leaks, nodes)


def _exact(circuit: Circuit, leaks: Array) -> Solver:
    from scipy.linalg import solve_triangular

    table = np.zeros((len(leaks) + 1, len(leaks) + 1))
    add_cliques(circuit, table)
    table[:-1, -1] += leaks
    table = np.triu(table + table.T, 1)
    _eliminate(table)
    degrees, factor = table.diagonal()[:-1], -table[:-1, :-1]

    def solve(currents: Array, _: float) -> Array:
        options = {"unit_diagonal": True, "check_finite": False}
        currents = solve_triangular(factor, currents, trans="T", **options)
        potentials: Array = solve_triangular(factor, currents / degrees, **options)
        return potentials

    return solve


@kernel
def _eliminate(table: Array) -> None:
    """Leave each node's degree on the diagonal, and right of it each later node's share of that."""
    for node in range(len(table) - 1):
        row = table[node, node + 1 :]
        degree = table[node, node] = row.sum()
        for i in range(len(row) - 1):
            share = row[i] / degree
            if share > 0:
                rest, target = row[i + 1 :], table[node + 1 + i, node + 2 + i :]
                for j in range(len(rest)):
                    target[j] += share * rest[j]
            row[i] = share


class _Factor(NamedTuple):
    """Node v passes `shares[starts[v]:starts[v + 1]]` of its current to those `neighbours`."""

    starts: Array
    neighbours: Array
    shares: Array
    degrees: Array


def _iterative(circuit: Circuit, leaks: Array, nodes: int) -> Solver:
    """Conjugate gradients, preconditioned by an approximate factor of nearly linear size."""
    free = len(leaks)
    rng = np.random.default_rng(0)  # The same query must give the same answer.
    first, second, conductances = stars(circuit)
    edges = np.bincount(np.append(first, second), minlength=nodes)[:free]
    order = np.argsort(edges * (1 + rng.random(free)))
    ranks = np.full(nodes, free)
    ranks[order] = np.arange(free)
    factor = _eliminate_by_sampling(ranks[first], ranks[second], conductances, leaks[order], rng)
    no_sources, no_spans = np.zeros_like(circuit.conductances), np.zeros_like(circuit.series)
    slack_steps = np.empty_like(no_sources)

    def multiply(potentials: Array) -> Array:
        moves, outflow = np.zeros((2, nodes))
        moves[:free] = potentials
        solve_hubs(circuit, no_sources, no_spans, moves, slack_steps, outflow)
        return np.asarray(outflow[:free] + leaks * potentials)

    def precondition(currents: Array) -> Array:
        ranked = currents[order]
        _substitute(factor, ranked)
        return np.asarray(ranked[ranks[:free]])

    return partial(_conjugate_gradients, multiply, precondition)


def _conjugate_gradients(
    multiply: Callable[[Array], Array],
    precondition: Callable[[Array], Array],
    currents: Array,
    allowed: float,
) -> Array:
    """Unlike SciPy's, this bounds each node's error, and wakes no BLAS threads for dot products."""
    allowed = max(allowed, _PRECISION * np.abs(currents).max())
    potentials, direction = np.zeros((2, len(currents)))
    previous = np.inf
    for _ in range(_MOST_GRADIENT_STEPS):
        guess = precondition(currents)
        power = (currents * guess).sum()
        if not power > 0:
            break
        direction, previous = guess + power / previous * direction, power
        response = multiply(direction)
        length = power / (direction * response).sum()
        potentials += length * direction
        currents = currents - length * response
        if np.abs(currents).max() <= allowed:
            break
    return potentials


@allocating_kernel
def _eliminate_by_sampling(
    first: Array, second: Array, conductances: Array, leaks: Array, rng: np.random.Generator
) -> _Factor:
    """Eliminate the nodes in order, each leaving a random tree in place of its neighbours' clique.

    The tree equals the clique in expectation. Edges wait in a linked list at their earlier end,
    and new ones reuse the slots of those just removed. Overwrites its arguments.
    """
    free = len(leaks)
    lists, links = np.full(free, -1), np.empty(len(first), np.int64)
    for edge in range(len(first)):
        near, far = min(first[edge], second[edge]), max(first[edge], second[edge])
        if near < far == free:
            leaks[near] += conductances[edge]
        elif near < far:
            second[edge], links[edge], lists[near] = far, lists[near], edge

    starts, degrees = np.zeros(free + 1, np.int64), np.empty(free)
    neighbours, shares = np.empty(free, np.int32), np.empty(free)
    slot_of, slots = np.full(free, -1), np.empty(free, np.int64)
    for node in range(free):
        count, edge = 0, lists[node]
        while edge >= 0:
            if slot_of[second[edge]] >= 0:
                conductances[slot_of[second[edge]]] += conductances[edge]
            else:
                slot_of[second[edge]] = slots[count] = edge
                count += 1
            edge = links[edge]
        heaviest = slots[:count][np.argsort(-conductances[slots[:count]])]
        others, weights = second[heaviest], conductances[heaviest]
        running = np.cumsum(weights)
        degree = degrees[node] = leaks[node] + weights.sum()

        start = starts[node]
        starts[node + 1] = start + count
        if start + count > len(shares):
            neighbours, shares = np.append(neighbours, neighbours), np.append(shares, shares)
        for i in range(count):
            slot_of[others[i]] = -1
            neighbours[start + i], shares[start + i] = others[i], weights[i] / degree
            leaks[others[i]] += leaks[node] * shares[start + i]
            if i > 0:
                partner = others[np.searchsorted(running, rng.random() * running[i - 1])]
                near, far, edge = min(others[i], partner), max(others[i], partner), heaviest[i]
                second[edge], links[edge], lists[near] = far, lists[near], edge
                conductances[edge] = running[i - 1] * shares[start + i]
    return _Factor(starts, neighbours, shares, degrees)


@kernel
def _substitute(factor: _Factor, vector: Array) -> None:
    """Turn currents into potentials."""
    starts, neighbours, shares, degrees = factor
    for node in range(len(vector)):
        current = vector[node]
        for at in range(starts[node], starts[node + 1]):
            vector[neighbours[at]] += shares[at] * current
    for node in range(len(vector) - 1, -1, -1):
        potential = vector[node] / degrees[node]
        for at in range(starts[node], starts[node + 1]):
            potential += shares[at] * vector[neighbours[at]]
        vector[node] = potential
