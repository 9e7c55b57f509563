"""The coordinator of a sparsifier whose arcs are spread over engines in Dask actors.

It holds the live ids, each with its shard, and so checks a batch by itself. No shard can refuse
its part, which makes a batch whole or nothing in one round trip.

A shard sees only its own part of each support, so it keeps more than its part of one engine's
sparsifier. It therefore reports the changes of its sparsifier to a second engine here, which
samples their union.
"""

from collections.abc import Iterable
from contextlib import ExitStack
from itertools import compress, zip_longest
from typing import Any, Self

import numpy as np

from .._arcs import Label, check_integer, check_label
from .._batch import Batch
from .._core.hypergraph import Hypergraph
from .._core.jit import Array
from .._core.merging import merge
from .._core.packed import PackedArcs, concatenate, with_room
from .._core.packing import pack_batch
from .._core.vertices import Vertices
from .._errors import no_index
from .._ledger.register import Plan, Register
from .._live.loading import Loading
from .._live.sparsifier import DynamicSparsifier
from .._settings import MOST_SHARDS, SamplingKind, Settings, Stats, check_settings
from ._actors import Actors
from ._connection import Connection
from ._labelled import LabelledArcs
from ._placement import shards_of
from ._sample import LAST_SHARE
from ._shard import Report
from ._updates import Updates

# Labels that no arc holds any more are dropped once they are this many, and the greater part.
_STALE_VERTICES = 1024


class ShardedSparsifier(Loading):
    """A `DynamicSparsifier` whose arcs live on the workers of a Dask cluster.

    `scheduler` is an address, a Dask `Client` or a cluster object. There is one shard for each
    worker unless `shards` says otherwise. The other arguments, the methods, the ids and the
    refusals are those of `DynamicSparsifier`. The calling process holds the shards' sparsifiers,
    and samples their union once more. Each call is a round trip, so send updates in batches.

    A shard's arcs are held nowhere else. Once a worker dies, every update and every read of arcs
    or sizes raises `ClusterError`. `dynsparse serve --scheduler` rebuilds the shard from its store.
    """

    def __init__(
        self,
        scheduler: Any,
        epsilon: float | None = None,
        *,
        shards: int | None = None,
        coreset_size: int | None = None,
        sampling: SamplingKind = "balanced",
        seed: int | None = None,
        window: int | None = None,
    ) -> None:
        self._settings = check_settings(epsilon, coreset_size, sampling, seed, window)
        count = None if shards is None else check_integer(shards, "shards", 1, MOST_SHARDS)
        super().__init__(Register())
        with ExitStack() as stack:
            if not isinstance(scheduler, Connection):
                scheduler = stack.enter_context(Connection(scheduler))
            self._actors = Actors(scheduler, count, self._settings)
            stack.callback(self._actors.close)
            self._closing = stack.pop_all()
        self._sparsifier: Hypergraph | None = None
        self._forget_reports()

    @property
    def settings(self) -> Settings:
        """The arguments that this has in common with a `DynamicSparsifier`."""
        return self._settings

    @property
    def shards(self) -> int:
        """The number of shards."""
        return self._actors.count

    def insert(
        self,
        tail: Iterable[Label],
        head: Iterable[Label],
        weight: float = 1.0,
        id: Label | None = None,
    ) -> Label:
        """Insert an arc and return its id. One round trip to its shard."""
        with no_index():
            return self.insert_many([(tail, head, weight, id)])[0]

    def delete(self, id: Label) -> None:
        """Delete the arc with this id. One round trip to its shard."""
        with no_index():
            self.delete_many([check_label(id, "id")])

    def compact(self) -> None:
        """Rebuild each shard with fresh randomness, side by side."""
        with self._lock:
            self._actors.check_whole()
            self._sparsifier = None
            with self._actors.changing(shards := range(self.shards)):
                self._note(self._actors.update("compact", dict.fromkeys(shards, ())))
            if self._second is not None:
                self._second.compact()

    def hypergraph(self) -> Hypergraph:
        """All the live arcs, with equal ones merged. This gathers them in the calling process."""
        with self._lock:
            self._actors.check_whole()
            return self._union(full=True)

    def sparsifier(self) -> Hypergraph:
        """The current sparsifier. Later updates leave it alone."""
        with self._lock:
            self._actors.check_whole()
            if self._sparsifier is None:
                if self._second is None:
                    self._sparsifier = self._union(full=False)
                else:
                    kept = LabelledArcs.of_hypergraph(self._second.sparsifier())
                    self._sparsifier = self._renumbered([kept])
            return self._sparsifier

    def stats(self) -> Stats:
        """The current sizes, as of the shards' last replies."""
        with self._lock:
            self._actors.check_whole()
            distinct = sum(stats.distinct_arcs for stats in self._stats.values())
            kept = sum(stats.sparsifier_arcs for stats in self._stats.values())
            if self._second is not None:
                kept = self._second.stats().sparsifier_arcs
            return Stats(len(self._ledger), distinct, kept, self._vertices)

    def close(self) -> None:
        """Drop the shards. A client that was passed in stays open."""
        with self._lock:
            self._closing.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<ShardedSparsifier arcs={len(self)} shards={self.shards}>"

    def _missing(self) -> dict[int, str]:
        """The shards that are missing, and why. Does not wait for the lock."""
        return self._actors.missing()

    def _restore(self, stored: Iterable[Batch]) -> None:
        """Rebuild the missing shards from inserts of all live arcs, under their ids."""
        with self._lock:
            shards, ledger = self._actors.replace_missing(), self._ledger
            self._sparsifier = None
            for batch in stored if shards else ():
                inserts = LabelledArcs.of(
                    pack_batch(batch, ledger.vertices), ledger.vertices.labels
                )
                keys = np.array([ledger.ids.key(id, {}) for id in batch.ids if id is not None])
                homes, is_insert = shards_of(inserts, self.shards), np.ones(len(keys), np.bool_)
                self._send(_split(inserts, is_insert, keys, homes, shards))
            reports = self._actors.ask("report_all")
            self._forget_reports()
            self._note(reports)
            self._actors.set_fault(shards, None)

    def _layout(self) -> tuple[int, list[tuple[int, list[int]]]]:
        """The second engine's buffer and buckets, after one for all that the shards have dropped.

        With no such engine, the shards' buffers added up, their oldest buckets, and so on.
        """
        with self._lock:
            self._actors.check_whole()
            if self._second is not None:
                buffer, later = self._second._layout()
                dropped = sum(s.distinct_arcs - s.sparsifier_arcs for s in self._stats.values())
                return buffer, [(dropped, [0]), *later] if dropped else later
            buffers, shards = zip(*self._actors.ask("layout").values(), strict=True)
        buckets = []
        for same_age in zip_longest(*shards, fillvalue=(0, [])):
            sizes, levels = zip(*same_age, strict=True)
            buckets.append((sum(sizes), [*map(sum, zip_longest(*levels, fillvalue=0))]))
        return sum(buffers), buckets

    def _check(self) -> None:
        """Assert the invariants of every shard, and that the counts here agree with them. Slow."""
        numbers = {shard: (shard, self.shards) for shard in range(self.shards)}
        assert self._stats == self._actors.update("check", numbers)
        assert len(self._ledger) == sum(stats.arcs for stats in self._stats.values())
        assert self._holders.sum() == sum(stats.vertices for stats in self._stats.values())
        assert self._vertices == len(self._union(full=True).vertices)
        if self._second is not None:
            self._second._check()
            assert self._second.hypergraph() == self._union(full=False)

    def _plan(self, inserts: PackedArcs, is_insert: Array, ids: list[Any] | None) -> Plan:
        self._actors.check_whole()
        return self._ledger.plan(inserts, is_insert, ids, self._settings.window)

    def _carry_out(self, plan: Plan) -> None:
        ledger, is_insert = self._ledger, plan.steps >= 0
        inserts = LabelledArcs.of(plan.inserts, ledger.vertices.labels)
        homes = ledger.file(plan, shards_of(inserts, self.shards))
        if not (shards := np.unique(homes).tolist()):
            return
        self._sparsifier = None
        with self._actors.changing(shards):
            self._note(self._send(_split(inserts, is_insert, plan.step_keys, homes, shards)))
        self._collect()

    def _send(self, parts: dict[int, tuple[Updates]]) -> dict[int, Report]:
        reports = self._actors.update("apply", parts)
        for (updates,) in parts.values():
            vars(updates).clear()  # Dask keeps a call's arguments until the next cycle collection.
        return reports

    def _union(self, full: bool) -> Hypergraph:
        return self._renumbered(self._actors.ask("arcs", full).values())

    def _renumbered(self, parts: Iterable[LabelledArcs]) -> Hypergraph:
        """Disjoint sets of arcs over the coordinator's vertices. Merging only sorts each side."""
        vertices = self._ledger.vertices
        arcs = concatenate([part.over(vertices) for part in parts])
        return Hypergraph._of(merge(arcs, len(vertices.labels))[0], vertices)

    def _forget_reports(self) -> None:
        self._stats = dict.fromkeys(range(self.shards), Stats(0, 0, 0, 0))
        self._holders = np.zeros(0, np.int32)  # For each vertex, the shards with an arc at it.
        self._vertices = 0
        self._second: DynamicSparsifier | None = None
        if self._actors.resampled and (epsilon := self._settings.epsilon):
            self._second = DynamicSparsifier(LAST_SHARE * epsilon, seed=self._settings.seed)

    def _note(self, reports: dict[int, Report]) -> None:
        vertices = self._ledger.vertices
        self._holders = with_room(self._holders, len(vertices.labels))
        for shard, report in reports.items():
            self._stats[shard] = report.stats
            for labels, step in (report.lost, -1), (report.gained, 1):
                numbers = np.fromiter(map(vertices.find, labels), np.int64, len(labels))
                self._vertices -= int(np.count_nonzero(self._holders[numbers]))
                self._holders[numbers] += step
                self._vertices += int(np.count_nonzero(self._holders[numbers]))
        if self._second is not None:
            changes = [report.changes for report in reports.values() if report.changes]
            Updates.deletes_first(changes).apply_to(self._second)

    def _collect(self) -> None:
        """Free what deletions left behind."""
        ledger, labels = self._ledger, self._ledger.vertices.labels
        ledger.shrink()
        if len(labels) > 2 * self._vertices + _STALE_VERTICES:
            ledger.vertices = Vertices(compress(labels, self._holders.tolist()))
            self._holders = self._holders[self._holders > 0]


def _split(
    inserts: LabelledArcs, is_insert: Array, keys: Array, homes: Array, shards: list[int]
) -> dict[int, tuple[Updates]]:
    """The updates of each of these shards, in their order. `homes` has the shard of each update."""
    order = np.argsort(homes.astype(np.int16), kind="stable")
    ends = np.concatenate([[0], np.cumsum(np.bincount(homes, minlength=max(shards) + 1))])
    arc_of_update, parts = np.cumsum(is_insert) - 1, {}
    for shard in shards:
        own = order[ends[shard] : ends[shard + 1]]
        arcs = inserts.graph.select(arc_of_update[own[is_insert[own]]])
        parts[shard] = (Updates(LabelledArcs.of(arcs, inserts.labels), is_insert[own], keys[own]),)
    return parts
