"""What to expect from sparsifying a hypergraph, found by counting pairs and by short trials."""

from dataclasses import dataclass

import numpy as np

from ._audit.search import Search
from ._core.features import smallest_totals
from ._core.pairs import PairNumbers, pair_totals
from ._live.sparsifier import DynamicSparsifier
from ._methods.dispatch import PASSING_SHARE, sparsify

# The one-shot pass is tried at these shares of the distinct arcs, until its audit fails.
_TRIED_SHARES = (0.5, 0.25, 0.1, 0.05)
_TRIAL_ROUNDS = 2
# Keeping more than this share counts as saving little.
_LITTLE = 0.8


@dataclass(frozen=True)
class Outlook:
    """`rare_arcs` have a pair that lies in at most λ arcs, so the live engine keeps them all."""

    rows: int
    distinct_arcs: int
    vertices: int
    pairs: int
    epsilon: float
    coreset_size: int
    rare_arcs: int
    live_arcs: int
    one_shot_arcs: int | None  # The smallest size tried whose short audit passed.

    def advice(self) -> list[str]:
        """The same in words."""
        if not self.rows:
            return ["There are no arcs."]
        distinct = self.distinct_arcs
        merging = (
            f"Merging equal arcs removes {1 - distinct / self.rows:.0%} of the rows, with no error."
            if distinct < self.rows
            else "No arc repeats, so merging saves nothing."
        )
        live = (
            f"At ε = {self.epsilon:g} the live engine keeps about {self.live_arcs:,} arcs,"
            f" {self.live_arcs / distinct:.0%} of the distinct ones."
        )
        if self.live_arcs > _LITTLE * distinct:
            who = "Sampling" if self.one_shot_arcs is None else "Its sampling"
            live += (
                f" {who} will save little: it keeps up to {self.coreset_size} arcs for each"
                f" (tail vertex, head vertex) pair, and there are {self.pairs:,} pairs for"
                f" {distinct:,} distinct arcs. {self.rare_arcs / distinct:.0%} of the arcs have a"
                " pair that few others share, and a cut may depend on any one of those."
            )
        if self.one_shot_arcs is None:
            return [merging, live, "The one-shot pass cannot halve the arcs within that error."]
        one_shot = (
            f"A one-shot pass to {self.one_shot_arcs:,} arcs"
            f" ({self.one_shot_arcs / distinct:.0%}) passed a short audit at that error."
            " `dynsparse sparsify --method balanced` searches for the smallest size."
        )
        return [merging, live, one_shot]


def outlook_of(live: DynamicSparsifier) -> Outlook:
    """Compacts `live`, which must have an ε."""
    live.compact()
    full, stats, epsilon = live.hypergraph(), live.stats(), live.settings.epsilon
    assert epsilon is not None
    graph, labels = full._dense
    numbers, coreset_size = PairNumbers(), live._counter.state.coreset_size
    pairs = numbers.number(graph.bounds, graph.members)
    fewest = smallest_totals(pairs, pair_totals(pairs, np.ones(len(full)), numbers.count))

    passed, rng = None, np.random.default_rng(0)
    for size in (int(share * len(full)) for share in _TRIED_SHARES if share * len(full) >= 1):
        union, weights, _ = full._aligned(sparsify(full, max_arcs=size, seed=0))
        if Search(union, weights, len(labels), rng).run(_TRIAL_ROUNDS)[0] > PASSING_SHARE * epsilon:
            break
        passed = size
    return Outlook(
        rows=stats.arcs,
        distinct_arcs=stats.distinct_arcs,
        vertices=stats.vertices,
        pairs=numbers.count,
        epsilon=epsilon,
        coreset_size=coreset_size,
        rare_arcs=int(np.count_nonzero(fewest <= coreset_size)),
        live_arcs=stats.sparsifier_arcs,
        one_shot_arcs=passed,
    )
