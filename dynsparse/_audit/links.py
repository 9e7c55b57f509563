"""Starts from the cuts within one vertex's link: its own arcs, and a subset of their other ends.

Where vertices are mostly sources or mostly sinks, as attributes and outcomes are, a cut can pick
out any such subset. There are too many for climbs over the whole hypergraph to find the worst, but
a tabu search in one link costs only that link's arcs.
"""

from typing import NamedTuple

import numpy as np

from .._core.hashing import mix
from .._core.incidence import HEAD, TAIL
from .._core.jit import Array, allocating_kernel, kernel
from .._core.pairs import MAX_PAIRS
from .climb import CANCELLED, Problem

# In each of the stages, the searches together read the hypergraph about this many times.
_STAGES, _READS = 3, 8
# A search starts again after this many moves, and makes at most that many for each free end.
_RESTART, _MOVES_PER_END = 24, 100


class Links(NamedTuple):
    """Cut 2v is the one around v, and 2v + 1 that around all others. Each has some free ends.

    An end is free if its own cut, which taking it to v's side adds, is lighter than its arcs at v.
    """

    starts: Array
    ends: Array
    cut_weights: Array


class _Link(NamedTuple):
    """The arcs whose other ends are all free. An arc is cut while any of those ends is on."""

    sums: Array  # Each arc's excess and weight.
    bounds: Array
    members: Array
    starts: Array  # With `arcs`, those of each end.
    arcs: Array


def links_of(pairs: Array, pair_weights: Array, cut_weights: Array) -> Links:
    """`pairs` has a row (u, v) for each pair."""
    cuts, ends = np.append(2 * pairs[:, 0], 2 * pairs[:, 1] + 1), pairs[:, ::-1].T.ravel()
    free = np.flatnonzero(cut_weights[2 * ends + (cuts & 1)] < np.tile(pair_weights, 2))
    free = free[np.argsort(cuts[free], kind="stable")]
    starts = np.searchsorted(cuts[free], np.arange(len(cut_weights) + 1))
    return Links(starts, ends[free].astype(np.int64), cut_weights)


def worst_in_links(problem: Problem, links: Links, seed: int) -> Array:
    """The side of the worst cut found. Each stage looks longer at fewer links, the worst so far."""
    cuts, found = np.flatnonzero(np.diff(links.starts) > 1), []
    for stage in range(_STAGES):
        errors = np.empty(len(cuts))
        side = _search_links(problem, links, cuts, seed + (stage << 40), errors)
        found.append((errors.max(), side))
        cuts = cuts[np.argsort(-errors, kind="stable")[: len(cuts) // 4 + 1]]
    return np.asarray(max(found, key=lambda result: result[0])[1])


@allocating_kernel
def _search_links(problem: Problem, links: Links, cuts: Array, seed: int, errors: Array) -> Array:
    numbers = np.full(len(links.cut_weights) // 2, -1)
    work = _READS * len(problem.graph.members) // len(cuts)
    worst, worst_cut, off = -1.0, 0, links.ends[:0]
    for at, cut in enumerate(cuts):
        ends = links.ends[links.starts[cut] : links.starts[cut + 1]]
        costs = np.empty(len(ends))
        for i, end in enumerate(ends):
            numbers[end], costs[i] = i, links.cut_weights[2 * end + (cut & 1)]
        link, excess, energy = _link(problem, cut, numbers, len(ends))
        errors[at], on = _tabu_search(link, costs, excess, energy, work, mix(seed + cut) >> 1)
        if errors[at] > worst:
            worst, worst_cut, off = errors[at], cut, ends[~on]
        for end in ends:
            numbers[end] = -1
    side = np.full(len(numbers), worst_cut & 1 == 1)
    side[worst_cut >> 1] = worst_cut & 1 == 0
    for end in off:
        side[end] = worst_cut & 1 == 0
    return side


@allocating_kernel
def _link(problem: Problem, cut: int, numbers: Array, count: int) -> tuple[_Link, float, float]:
    """Also the excess and the weight of the vertex's other arcs, which stay cut."""
    (bounds, members, weights), incidence, vertex = problem.graph, problem.incidence, cut >> 1
    first, last = incidence.starts[vertex], incidence.starts[vertex + 1]
    sums, own, ends = np.empty((last - first, 2)), [0], [0][:0]
    excess = energy = 0.0
    for at in range(first, last):
        if not incidence.roles[at] & (HEAD if cut & 1 else TAIL):
            continue
        arc = incidence.arcs[at]
        start, middle, end = bounds[2 * arc], bounds[2 * arc + 1], bounds[2 * arc + 2]
        others = members[start:middle] if cut & 1 else members[middle:end]
        is_free = (middle - start) * (end - middle) <= MAX_PAIRS
        for other in others[: len(others) * is_free]:
            is_free &= numbers[other] >= 0 or other == vertex
        if is_free:
            sums[len(own) - 1, 0], sums[len(own) - 1, 1] = problem.excess[arc], weights[arc]
            for other in others:
                if other != vertex:
                    ends.append(numbers[other])
            own.append(len(ends))
        else:
            excess, energy = excess + problem.excess[arc], energy + weights[arc]
    starts, arcs = np.zeros(count + 2, np.int64), np.empty(len(ends), np.int64)
    for end in ends:
        starts[end + 2] += 1
    starts = np.cumsum(starts)
    for arc in range(len(own) - 1):
        for at in range(own[arc], own[arc + 1]):
            arcs[starts[ends[at] + 1]] = arc
            starts[ends[at] + 1] += 1
    return _Link(sums, np.array(own), np.array(ends), starts, arcs), excess, energy


@allocating_kernel
def _tabu_search(
    link: _Link, costs: Array, excess: float, energy: float, work: int, seed: int
) -> tuple[float, Array]:
    """Make the best move that undoes no recent one, in turn for too high and too low a cut."""
    count = len(costs)
    on, best, banned = np.zeros(count, np.bool_), np.ones(count, np.bool_), np.zeros(count)
    # For each arc, its ends that are on; for each end, the sums of the arcs that depend on it.
    covers, stakes = np.zeros(len(link.sums), np.int32), np.zeros((count, 2))
    for end in range(count):
        stakes[end, 1], energy = -costs[end], energy + costs[end]
        for arc in link.arcs[link.starts[end] : link.starts[end + 1]]:
            stakes[end, 0] += link.sums[arc, 0]
            stakes[end, 1] += link.sums[arc, 1]
    worst, least = 0.0, CANCELLED * (energy + stakes[:, 1].max())
    for move in range(_MOVES_PER_END * count):
        chance, sign = mix(seed + move), 1 - 2 * (move // _RESTART & 1)
        chosen, score = chance % count, -np.inf
        for end in range(count * (move % _RESTART >= _RESTART // 8)):
            step = -1 if on[end] else 1
            new_energy = energy + step * stakes[end, 1]
            if banned[end] <= move and new_energy > least:
                error = sign * (excess + step * stakes[end, 0]) / new_energy
                if error > score:
                    chosen, score = end, error
        step = -1 if on[chosen] else 1
        excess, energy = excess + step * stakes[chosen, 0], energy + step * stakes[chosen, 1]
        _switch(link, on, covers, stakes, chosen)
        banned[chosen] = move + 2 + chance // count % min(count // 2 + 1, 8)
        if score > worst:
            worst, best = score, on.copy()
        work -= count + link.starts[chosen + 1] - link.starts[chosen]
        if work < 0:
            break
    return worst, best


@kernel
def _switch(link: _Link, on: Array, covers: Array, stakes: Array, end: int) -> None:
    step, on[end] = -1 if on[end] else 1, not on[end]
    for at in range(link.starts[end], link.starts[end + 1]):
        arc = link.arcs[at]
        others = covers[arc] - (step < 0)
        covers[arc] += step
        for k in range(link.bounds[arc], link.bounds[arc + 1] * (others <= 1)):
            other = link.members[k]
            if other != end and on[other] == others:
                stakes[other, 0] -= step * link.sums[arc, 0]
                stakes[other, 1] -= step * link.sums[arc, 1]
