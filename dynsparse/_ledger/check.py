"""The ledger's invariants, recomputed from scratch in plain Python for tests to call."""

import math
from collections import defaultdict

from .._core.merging import ARCS, LIVE_ARCS, LIVE_VERTICES
from .ledger import Ledger
from .rows import DEAD, ROWS


def check_ledger(ledger: Ledger) -> None:
    """Each arc weighs the correctly rounded sum of its live rows, and the counts are right."""
    rows = defaultdict(list)
    for _, weight, arc, *_ in ledger.rows.records[: ledger.rows.counts[ROWS]].tolist():
        if arc != DEAD:
            rows[arc].append(weight)
    table = ledger.table
    for arc in range(table.counts[ARCS]):
        assert table.arcs[arc]["weight"] == math.fsum(rows.get(arc, ()))
    assert len(ledger) == sum(map(len, rows.values()))
    assert table.counts[LIVE_ARCS] == len(rows)
    assert table.counts[LIVE_VERTICES] == len(set(ledger.graph().members.tolist()))
