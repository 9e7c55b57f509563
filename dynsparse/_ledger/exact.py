"""The engine's record of live arcs without its sampling, which is all that `read` needs."""

from typing import Any

from .._core.hypergraph import Hypergraph
from .._core.jit import Array
from .._core.packed import PackedArcs
from .batched import Batched
from .ledger import Ledger
from .register import Plan


class ExactHypergraph(Batched):
    """Keeps every live arc."""

    _ledger: Ledger

    def __init__(self) -> None:
        super().__init__(Ledger())
        self._deletes = 0  # Since their arcs were last freed.

    def hypergraph(self) -> Hypergraph:
        """The live arcs."""
        return Hypergraph._of(self._ledger.graph(), self._ledger.vertices)

    def _plan(self, inserts: PackedArcs, is_insert: Array, ids: list[Any] | None) -> Plan:
        count = len(inserts.weights)
        self._ledger.reserve(count, len(inserts.members), len(is_insert) - count, 0)
        return self._ledger.plan(inserts, is_insert, ids, None)

    def _carry_out(self, plan: Plan) -> None:
        self._deletes += len(self._ledger.apply(plan)) - len(plan.keys)
        if self._deletes > len(self._ledger):
            self._ledger.collect()
            self._deletes = 0
