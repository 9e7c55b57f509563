"""What to expect from sparsifying a hypergraph, predicted from its supports."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ._core.hypergraph import Hypergraph
from ._core.pairs import pairs_of
from ._engine import tuning

if TYPE_CHECKING:
    from ._streaming.census import Census

# Keeping more than this share counts as saving little.
_LITTLE = 0.75
# A sample of the input tells a size that is up to this share of its own.
_TELLING = 0.5


@dataclass(frozen=True)
class Estimate:
    """`coreset_size` is the λ that would aim for this ε under the paper's rule by count, and
    `rare_arcs` have a pair that lies in no more arcs than that, so that rule keeps them all.

    Of a long input only a sample is held, and `sampled_arcs` is its size. The counts of distinct
    things above two million are then estimates, and a figure that it cannot tell is None.
    """

    rows: int
    distinct_arcs: int
    directed_arcs: int
    undirected_arcs: int
    vertices: int
    pairs: int
    epsilon: float
    coreset_size: int
    rare_arcs: int | None
    live_arcs: int | None
    one_shot_arcs: int | None
    sampled_arcs: int | None = None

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
        if distinct < tuning.FEWEST_SAMPLED:
            return [merging, "There are too few arcs to be worth sampling."]
        if self.sampled_arcs is not None:
            return [merging, *self._from_a_sample(self.sampled_arcs)]
        assert self.one_shot_arcs is not None
        assert self.live_arcs is not None
        sizes = (
            f"At ε = {self.epsilon:g}, `dynsparse sparsify` should keep about"
            f" {self.one_shot_arcs:,} arcs, {self.one_shot_arcs / distinct:.0%} of the distinct"
            f" ones. The live engine, which must survive deletes, should keep about"
            f" {self.live_arcs:,} ({self.live_arcs / distinct:.0%})."
        )
        if self.live_arcs <= _LITTLE * distinct:
            return [merging, sizes]
        who = "Sampling" if self.one_shot_arcs > _LITTLE * distinct else "The live engine"
        why = (
            f"{who} will save little. An arc can go only if it is light beside the other arcs and"
            " the short detours between each of its tail vertices and each of its head vertices,"
            f" and here few are: there are {distinct / self.vertices:,.1f} distinct arcs a vertex."
        )
        if self.directed_arcs:
            why += " The live engine counts a detour only where arcs also lead back along it."
        why += " A larger --epsilon saves more."
        return [merging, sizes, why]

    def _from_a_sample(self, held: int) -> list[str]:
        one_shot, live = (
            f"more than {round(_TELLING * held):,}" if size is None else f"about {size:,}"
            for size in (self.one_shot_arcs, self.live_arcs)
        )
        budget = self.one_shot_arcs or "N"
        return [
            f"At ε = {self.epsilon:g}, `dynsparse sparsify` should keep {one_shot} arcs, and the"
            f" live engine {live}. That is judged from a sample of {held:,} arcs, and counts of"
            " distinct arcs and pairs above two million are estimates, to about 0.1%.",
            f"Both hold every distinct arc in memory. `dynsparse sparsify --stream --max-arcs"
            f" {budget}` does not.",
        ]


def estimate_of_census(census: "Census", epsilon: float) -> Estimate:
    """The same from all of a short input, or from the counts and the sample of a long one."""
    held = census.state.held if census.exact is None else census.exact.hypergraph()
    found = estimate(held, census.rows, epsilon)
    if not census.state.thinnings:
        return found
    one_shot, live = (
        size if size and size <= _TELLING * len(held) else None
        for size in (found.one_shot_arcs, found.live_arcs)
    )
    distinct = min(int(census.directed) + int(census.undirected), census.rows)
    undirected = min(int(census.undirected), distinct)
    return replace(
        found,
        distinct_arcs=distinct,
        directed_arcs=distinct - undirected,
        undirected_arcs=undirected,
        vertices=census.state.vertex_count,
        pairs=int(census.pairs),
        rare_arcs=None,
        live_arcs=live,
        one_shot_arcs=one_shot,
        sampled_arcs=len(held),
    )


def estimate(full: Hypergraph, rows: int, epsilon: float) -> Estimate:
    """Sums the supports once, and glances at one sample."""
    graph, labels = full._dense
    inverse = min(1 / epsilon, 2**15)
    coreset_size = math.ceil((tuning.PAIR_TERM + tuning.CUT_TERM * inverse) * inverse - 1e-9)
    pairs, ends = pairs_of(graph)
    rare = np.cumsum(np.append(0, np.bincount(pairs.numbers)[pairs.numbers] <= coreset_size))
    live = one_shot = len(full)
    if np.count_nonzero(~graph.loops()) >= tuning.FEWEST_SAMPLED:
        from ._engine.static import live_size
        from ._methods import DEFAULT_METHOD
        from ._methods.sampler import Sampler
        from ._methods.sizing import likely_size

        sampler = Sampler(graph, len(labels), DEFAULT_METHOD, np.random.default_rng(0))
        live = live_size(sampler.static, len(full), epsilon)
        one_shot = min(likely_size(sampler, epsilon), live)
    undirected = int(np.count_nonzero(graph.undirected()))
    return Estimate(
        rows=rows,
        distinct_arcs=len(full),
        directed_arcs=len(full) - undirected,
        undirected_arcs=undirected,
        vertices=len(labels),
        pairs=len(ends),
        epsilon=epsilon,
        coreset_size=coreset_size,
        rare_arcs=int(np.count_nonzero(np.diff(rare[pairs.starts]))),
        live_arcs=live,
        one_shot_arcs=one_shot,
    )
