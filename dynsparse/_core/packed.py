"""The array form of a hypergraph, and the kernels that evaluate and copy it."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .jit import AHEAD, Array, kernel, prefetch
from .threads import run_in_ranges


class PackedArcs(NamedTuple):
    """Arc e has the tail `members[bounds[2e]:bounds[2e+1]]`; its head runs on to `bounds[2e+2]`.

    Vertices are numbers from 0. In a `Hypergraph` each side is sorted and has no repeats.
    The arrays are contiguous: int64, int32 and float64.
    """

    bounds: Array
    members: Array
    weights: Array

    def select(self, arcs: Array, weights: Array | None = None) -> "PackedArcs":
        """Copy the given arcs, in that order, with their own weights or new ones."""
        weights = self.weights[arcs] if weights is None else weights
        return PackedArcs(*gather(self.bounds, self.members, arcs), weights)

    def reweighted(self, weights: Array) -> "PackedArcs":
        """Give every arc a new weight, and leave out those whose weight is 0."""
        kept = np.flatnonzero(weights)
        return self.select(kept, weights[kept])

    def sizes(self) -> tuple[Array, Array]:
        """The number of vertices in each tail and in each head."""
        lengths = np.diff(self.bounds)
        return lengths[0::2], lengths[1::2]

    def loops(self) -> Array:
        """Whether each arc goes from one vertex to itself, and so crosses no cut."""
        starts = self.bounds[:-1:2]
        single = np.diff(self.bounds[::2]) == 2
        return np.asarray(single & (self.members[starts] == self.members[starts + 1]))

    def undirected(self) -> Array:
        """Whether each arc's tail and head are the same. Both must be sorted."""
        found = np.empty(len(self.weights), np.bool_)
        _mark_undirected(self.bounds, self.members, found)
        return found


def gather(bounds: Array, members: Array, arcs: Array) -> tuple[Array, Array]:
    """The `bounds` and `members` of the given arcs."""
    arcs = arcs.astype(np.int64, copy=False)
    new_bounds = np.empty(2 * len(arcs) + 1, np.int64)
    _gather_bounds(bounds, arcs, new_bounds)
    new_members = np.empty(new_bounds[-1], np.int32)
    copy = partial(_gather_members, bounds, members, arcs, new_bounds, new_members)
    # Copying an entry is so cheap that threads pay only for millions of them.
    run_in_ranges(copy, 0, len(arcs), len(new_members) // 8)
    return new_bounds, new_members


def concatenate(graphs: Sequence[PackedArcs]) -> PackedArcs:
    """The arcs of each in turn."""
    ends = np.cumsum([len(graph.members) for graph in graphs])
    bounds = [g.bounds[:-1] + (end - len(g.members)) for g, end in zip(graphs, ends, strict=True)]
    return PackedArcs(
        np.concatenate([*bounds, ends[-1:]]),
        np.concatenate([graph.members for graph in graphs]),
        np.concatenate([graph.weights for graph in graphs]),
    )


def with_room(array: Array, length: int, fill: int = 0) -> Array:
    """The array with at least `length` entries, of which the new ones are `fill`.

    It grows in place, so that the system moves a large array's pages instead of copying them.
    No view of the array may be alive.
    """
    if length <= (before := len(array)):
        return array
    if not array.flags.owndata:
        array = array.copy()
    array.resize((max(length, before + before // 16 + 64), *array.shape[1:]), refcheck=False)
    if fill:
        array[before:] = fill
    return array


@kernel
def _gather_bounds(bounds: Array, arcs: Array, out: Array) -> None:
    at = 0
    out[0] = 0
    for i, arc in enumerate(arcs):
        prefetch(bounds, 2 * arcs[min(i + 2 * AHEAD, len(arcs) - 1)])
        start = bounds[2 * arc]
        out[2 * i + 1] = at + bounds[2 * arc + 1] - start
        at += bounds[2 * arc + 2] - start
        out[2 * i + 2] = at


@kernel
def _gather_members(
    bounds: Array, members: Array, arcs: Array, to: Array, out: Array, first: int, last: int
) -> None:
    for i in range(first, last):
        if i + 2 * AHEAD < len(arcs):
            prefetch(bounds, 2 * arcs[i + 2 * AHEAD])
            prefetch(members, bounds[2 * arcs[i + AHEAD]])
        shift = bounds[2 * arcs[i]] - to[2 * i]
        for at in range(to[2 * i], to[2 * i + 2]):
            out[at] = members[at + shift]


@kernel
def is_undirected(bounds: Array, members: Array, arc: int) -> bool:
    """Whether an arc's tail and head are the same."""
    start, middle = bounds[2 * arc], bounds[2 * arc + 1]
    if bounds[2 * arc + 2] - middle != middle - start:
        return False
    at = start
    while at < middle and members[at] == members[at + middle - start]:
        at += 1
    return bool(at == middle)


@kernel
def _mark_undirected(bounds: Array, members: Array, out: Array) -> None:
    for arc in range(len(out)):
        out[arc] = is_undirected(bounds, members, arc)


@kernel
def stretch(bounds: Array, members: Array, arc: int, x: Array) -> float:
    """The highest value in an arc's tail less the lowest in its head, or 0 if that is more."""
    high, low = -np.inf, np.inf
    for at in range(bounds[2 * arc], bounds[2 * arc + 1]):
        high = max(high, x[members[at]])
    for at in range(bounds[2 * arc + 1], bounds[2 * arc + 2]):
        low = min(low, x[members[at]])
    return max(high - low, 0.0)


@kernel
def energy(graph: PackedArcs, x: Array) -> float:
    """Q(x). For a vector of zeros and ones this is the weight of a directed cut."""
    total = 0.0
    for arc in range(len(graph.weights)):
        gap = stretch(graph.bounds, graph.members, arc, x)
        total += graph.weights[arc] * gap * gap
    return total
