"""A batch of updates as arrays: how the service checks, stores and applies one. Needs no Numba."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import chain, compress, count, pairwise
from operator import iconcat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arcs import Label
from ._batch import Batch


@dataclass(frozen=True)
class PackedBatch:
    """Updates in order. `is_insert` and `ids` have one entry an update, as in `Batch`.

    The inserts lie in `bounds`, `members` and `weights` as in `PackedArcs`, but as they were
    given: unsorted and unmerged. A member is a position in `labels`, where 7 and "7" are two.
    """

    is_insert: NDArray[np.bool_]
    ids: list[Any]
    bounds: NDArray[np.int64]
    members: NDArray[np.int32]
    weights: NDArray[np.float64]
    labels: list[Label]

    def __len__(self) -> int:
        return len(self.ids)

    @classmethod
    def of(cls, batch: Batch) -> "PackedBatch":
        """Pack a batch. Its labels come in order of first appearance."""
        sides: list[Sequence[Label]] = [()] * (2 * len(batch.tails))
        sides[0::2], sides[1::2] = batch.tails, batch.heads
        members, labels = _numbered(reduce(iconcat, sides, list[Label]()))
        bounds = cls.bounds_of(np.fromiter(map(len, sides), np.int64, len(sides)))
        is_insert, weights = np.array(batch.is_insert, np.bool_), np.array(batch.weights, float)
        return cls(is_insert, batch.ids, bounds, members, weights, labels)

    @classmethod
    def joined(cls, batches: Sequence["PackedBatch"]) -> "PackedBatch":
        """The updates of each in turn."""
        if len(batches) <= 1:
            return batches[0] if batches else cls.of(Batch([], [], [], [], []))
        numbers, labels = _numbered([*chain.from_iterable(batch.labels for batch in batches)])
        own = np.split(numbers, np.cumsum([len(batch.labels) for batch in batches[:-1]]))
        return cls(
            np.concatenate([batch.is_insert for batch in batches]),
            [*chain.from_iterable(batch.ids for batch in batches)],
            cls.bounds_of(np.concatenate([np.diff(batch.bounds) for batch in batches])),
            np.concatenate(
                [new.take(batch.members) for batch, new in zip(batches, own, strict=True)]
            ),
            np.concatenate([batch.weights for batch in batches]),
            labels,
        )

    @staticmethod
    def bounds_of(sizes: NDArray[Any]) -> NDArray[np.int64]:
        """The `bounds` of sides with these numbers of vertices: a tail, its head, and so on."""
        bounds = np.zeros(len(sizes) + 1, np.int64)
        np.cumsum(sizes, dtype=np.int64, out=bounds[1:])
        return bounds

    def insert_ids(self) -> list[Any]:
        """The id of each insert."""
        if len(self.weights) == len(self):
            return self.ids
        return list(compress(self.ids, self.is_insert.tolist()))

    def inserts(self, ids: list[Label]) -> "PackedBatch":
        """The inserts alone, under these ids."""
        return replace(self, is_insert=np.ones(len(ids), np.bool_), ids=ids)

    def select(self, arcs: NDArray[Any]) -> "PackedBatch":
        """Of a batch of inserts, those at these rising places, with only the labels they use."""
        first, end = (int(arcs[0]), int(arcs[-1]) + 1) if len(arcs) else (0, 0)
        ends = self.bounds[2 * first : 2 * end + 1]
        members: NDArray[Any] = self.members[ends[0] : ends[-1]]
        sizes, ids = np.diff(ends), self.ids[first:end]
        if len(arcs) < end - first:
            chosen = np.zeros(end - first, np.bool_)
            chosen[arcs - first] = True
            sides, ids = np.repeat(chosen, 2), list(compress(ids, chosen.tolist()))
            sizes, members = sizes[sides], members[np.repeat(sides, sizes)]
        if len(self.labels) > 16 * len(members):  # Or each small part would cost as the whole does.
            used, members = np.unique(members, return_inverse=True)
        else:
            is_used = np.bincount(members, minlength=len(self.labels)) > 0
            used, members = np.flatnonzero(is_used), np.take(np.cumsum(is_used) - 1, members)
        labels = list(map(self.labels.__getitem__, used.tolist()))
        arrays = self.bounds_of(sizes), members.astype(np.int32), self.weights[arcs]
        return PackedBatch(self.is_insert[arcs], ids, *arrays, labels)

    def relabelled(self) -> "PackedBatch":
        """The same updates, with each label that they use once, in order of first appearance."""
        members, first = self.members, np.full(len(self.labels), len(self.members))
        np.minimum.at(first, members, np.arange(len(members)))
        used = np.argsort(first)[: np.count_nonzero(first < len(members))]
        numbers = np.empty(len(first), np.int32)
        numbers[used], labels = _numbered(list(map(self.labels.__getitem__, used.tolist())))
        return replace(self, members=numbers.take(members), labels=labels)

    def unpacked(self) -> Batch:
        """The same updates as Python objects."""
        vertices = list(map(self.labels.__getitem__, self.members.tolist()))
        sides: list[Sequence[Label]] = [vertices[a:b] for a, b in pairwise(self.bounds.tolist())]
        return Batch(
            self.is_insert.tolist(), self.ids, sides[0::2], sides[1::2], self.weights.tolist()
        )


def _numbered(labels: list[Label]) -> tuple[NDArray[np.int32], list[Label]]:
    """A number for each label, and the distinct labels in order of first appearance."""
    numbers: defaultdict[Label, int] = defaultdict(count().__next__)
    return np.fromiter(map(numbers.__getitem__, labels), np.int32, len(labels)), list(numbers)
