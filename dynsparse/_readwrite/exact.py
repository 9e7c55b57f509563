"""The engine's record of live arcs without its sampling, which is all that `read` needs."""

from typing import Any

import numpy as np

from .._arcs import Label
from .._batch import Batch
from .._core.graph import Graph
from .._core.hypergraph import Hypergraph
from .._core.packing import pack_arrays, pack_batch
from .._engine.ledger import Ledger
from .._errors import InvalidInputError


class ExactHypergraph:
    """Takes batches as a `DynamicSparsifier` does, with the same ids and the same refusals."""

    def __init__(self) -> None:
        self._ledger = Ledger()
        self._deletes = 0  # Since their arcs were last freed.

    def apply_batch(self, batch: Batch) -> None:
        """Apply checked updates."""
        self._apply(pack_batch(batch, self._ledger.vertices), batch.is_insert, batch.ids)

    def insert_arrays(self, tails: Any, heads: Any, weights: Any, ids: Any) -> None:
        """Insert from Arrow columns, all or none."""
        vertices = self._ledger.vertices
        known = len(vertices.labels)
        try:
            inserts = pack_arrays(tails, heads, weights, None, vertices)
            is_insert = np.ones(len(inserts.weights), np.bool_)
            self._apply(inserts, is_insert, None if ids is None else ids.to_pylist())
        except InvalidInputError:
            vertices.truncate(known)
            raise

    def hypergraph(self) -> Hypergraph:
        """The live arcs."""
        return Hypergraph._of(self._ledger.graph(), self._ledger.vertices)

    def _apply(self, inserts: Graph, is_insert: Any, ids: list[Label | None] | None) -> None:
        ledger, count = self._ledger, len(inserts.weights)
        deletes = len(is_insert) - count
        ledger.reserve(count, len(inserts.members), deletes, 0)
        ledger.apply(ledger.plan(inserts, np.asarray(is_insert, np.bool_), ids, None))
        self._deletes += deletes
        if self._deletes > len(ledger):
            ledger.collect()
            self._deletes = 0
