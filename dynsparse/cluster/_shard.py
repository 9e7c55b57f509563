"""One engine, as it lives in a Dask actor."""

from dataclasses import dataclass

import numpy as np

from .._arcs import Label
from .._core.jit import Array
from .._core.packed import gather
from .._ledger.rows import ROWS
from .._live.sparsifier import DynamicSparsifier
from .._settings import Settings, Stats
from ._labelled import LabelledArcs
from ._placement import shards_of


@dataclass(frozen=True)
class Updates:
    """A shard's part of a batch, in order. The keys are the coordinator's, and serve as ids."""

    inserts: LabelledArcs
    is_insert: Array
    keys: Array


@dataclass(frozen=True)
class Report:
    """A shard's sizes, and the vertices that came into its arcs or left them."""

    stats: Stats
    gained: list[Label]
    lost: list[Label]


class Shard:
    """Applies what the coordinator has checked, so it refuses nothing."""

    def __init__(self, settings: Settings) -> None:
        self._engine = DynamicSparsifier(**vars(settings))

    def apply(self, updates: Updates) -> Report:
        """Apply its part of a batch."""
        engine, ledger = self._engine, self._engine._ledger
        inserts = updates.inserts.over(ledger.vertices)
        plan = engine._plan(inserts, updates.is_insert.copy(), updates.keys.tolist())

        rows = ~plan.steps[plan.steps < 0]
        arcs = ledger.rows.records["arc"][rows[rows < ledger.rows.counts[ROWS]]]
        _, leaving = gather(ledger.table.bounds, ledger.table.members, arcs)
        touched = {*updates.inserts.labels}
        touched.update(map(ledger.vertices.labels.__getitem__, np.unique(leaving).tolist()))

        before = self._in_use(touched)
        engine._carry_out(plan)
        after = self._in_use(touched)
        return Report(engine.stats(), [*after - before], [*before - after])

    def compact(self) -> Report:
        """Rebuild as one bucket."""
        self._engine.compact()
        return Report(self._engine.stats(), [], [])

    def census(self) -> Report:
        """Report every vertex, as if the shard had been empty until now."""
        labels = self._engine._ledger.vertices.labels
        return Report(self._engine.stats(), [*self._in_use({*labels})], [])

    def arcs(self, full: bool) -> LabelledArcs:
        """Its hypergraph, or its sparsifier."""
        found = self._engine.hypergraph() if full else self._engine.sparsifier()
        return LabelledArcs.of(found._graph, found._numbers.labels)

    def layout(self) -> tuple[int, list[tuple[int, list[int]]]]:
        """Its buffer and its buckets."""
        return self._engine._layout()

    def check(self, number: int, shards: int) -> None:
        """Assert the engine's invariants, and that each of its arcs belongs here."""
        self._engine._check()
        assert (shards_of(self.arcs(full=True), shards) == number).all()

    def _in_use(self, labels: set[Label]) -> set[Label]:
        """Those that lie in some live arc, each in the spelling that the engine has for it."""
        vertices, degrees = self._engine._ledger.vertices, self._engine._ledger.table.degrees
        numbers = np.fromiter(map(vertices.find, labels), np.int64, len(labels))
        numbers = numbers[numbers >= 0]
        return set(map(vertices.labels.__getitem__, numbers[degrees[numbers] > 0].tolist()))
