"""One engine, as it lives in a Dask actor."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from .._arcs import Label
from .._core.vertices import Vertices
from .._live.sparsifier import DynamicSparsifier
from .._settings import Settings, Stats
from ._labelled import LabelledArcs
from ._placement import shards_of
from ._updates import Differ, Updates


@dataclass(frozen=True)
class Report:
    """A shard's sizes, the vertices that it gained and lost, and how its sparsifier changed."""

    stats: Stats
    gained: list[Label]
    lost: list[Label]
    changes: Updates | None


class Shard:
    """Applies what the coordinator has checked, so it refuses nothing."""

    def __init__(self, settings: Settings, reports_changes: bool) -> None:
        self._engine = DynamicSparsifier(**vars(settings))
        self._differ = Differ(settings.seed or 0) if reports_changes else None
        self._in_use = Vertices(), np.zeros(0, np.bool_)

    def apply(self, updates: Updates) -> Report:
        """Apply its part of a batch."""
        updates.apply_to(self._engine)
        return self._report()

    def compact(self) -> Report:
        """Rebuild everything."""
        self._engine.compact()
        return self._report()

    def report_all(self) -> Report:
        """Report everything, as if the shard had been empty until now."""
        self._in_use = Vertices(), np.zeros(0, np.bool_)
        if self._differ is not None:
            self._differ.reset()
        return self._report()

    def arcs(self, full: bool) -> LabelledArcs:
        """Its hypergraph, or its sparsifier."""
        found = self._engine.hypergraph() if full else self._engine.sparsifier()
        return LabelledArcs.of_hypergraph(found)

    def layout(self) -> tuple[int, list[tuple[int, list[int]]]]:
        """Its buffer and its buckets."""
        return self._engine._layout()

    def check(self, number: int, shards: int) -> Stats:
        """Assert the engine's invariants, and that each of its arcs belongs here."""
        self._engine._check()
        assert (shards_of(self.arcs(full=True), shards) == number).all()
        return self._engine.stats()

    def _report(self) -> Report:
        (old, before), (vertices, now) = self._in_use, self._engine._vertices_in_use()
        self._in_use = vertices, now
        if old is vertices:
            before = np.pad(before, (0, len(now) - len(before)))
            gained, lost = (
                [vertices.labels[v] for v in np.flatnonzero(changed).tolist()]
                for changed in (now & ~before, before & ~now)
            )
        else:  # The engine has numbered its vertices anew.
            gained, lost = [*compress(vertices.labels, now)], [*compress(old.labels, before)]
        changes = self._differ.diff(self._engine.sparsifier()) if self._differ else None
        return Report(self._engine.stats(), gained, lost, changes)
