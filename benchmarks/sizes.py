"""The sizes at ε = 0.25: built whole, at the worst moment of a stream, and by the search."""

import copy
from itertools import islice

from dynsparse import DynamicSparsifier, audit, sparsify
from dynsparse.generators import growth, skewed, sliding_window, uniform

from .inputs import TABLES, parser_for, print_table, table

EPSILON = 0.25
BATCH = 1000
BATCHES_PER_LOOK = 7


def largest_overhead(arcs) -> float:
    """The most by which the size exceeds that after `compact()`, in growth and in a window."""
    worst = 0.0
    for pattern in growth, sliding_window:
        live, log = DynamicSparsifier(EPSILON, seed=1), pattern(arcs, 1)
        while batches := [b for _ in range(BATCHES_PER_LOOK) if (b := list(islice(log, BATCH)))]:
            for batch in batches:
                live.apply(batch)
            compacted = copy.deepcopy(live)
            compacted.compact()
            worst = max(worst, live.stats().sparsifier_arcs / compacted.stats().sparsifier_arcs)
    return worst


def row(name: str, arcs) -> list[str]:
    live = DynamicSparsifier(EPSILON, seed=1)
    live.insert_many(arcs)
    full = live.hypergraph()
    cells = [name, f"{len(full):,}", f"{len(live.sparsifier()) / len(full):.0%}"]
    cells.append(f"{largest_overhead(arcs):.2f}×")
    if name not in TABLES:
        return [*cells, "", ""]
    small = sparsify(full, epsilon=EPSILON, seed=1)
    error = audit(full, small, seconds=5, seed=2).error
    return [*cells, f"{len(small) / len(full):.1%}", f"{error:.3f}"]


def main() -> None:
    data = parser_for(__doc__).parse_args().data
    inputs = {name: table(data, name) for name in TABLES}
    inputs |= {"uniform": uniform(120_000, 1), "skewed": skewed(120_000, 1)}
    inputs["rising weights"] = [(t, h, 1.0001**i) for i, (t, h, _) in enumerate(inputs["uniform"])]
    header = ["Input", "Distinct arcs", "Live, loaded whole", "Stream ÷ compact, at most"]
    print_table(
        [*header, "`sparsify(epsilon=)`", "Its error, 5 s audit"],
        (row(name, arcs) for name, arcs in inputs.items()),
    )


if __name__ == "__main__":
    main()
