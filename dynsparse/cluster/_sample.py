"""Sparsifiers that join without adding up their errors.

Sparsifying a sparsifier would sample its arcs a second time, so a tree of such stages would have
to split ε among them. Here the stages instead share one stack of levels (Algorithm 2). A sample
remembers the level that each arc has reached, and each pair's drift. A join goes on from there:
an arc enters at its own level, and is halved there only if each of its pairs has λ heavier core
arcs at that level. So however deep the tree, no arc is halved twice at one level, the invariant
of the levels holds for the input as a whole, and a pair's drift over all stages is held to the
same tolerance as in the live engine.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arcs import Label
from .._core.hypergraph import Hypergraph
from .._core.jit import Array
from .._core.merging import check_total, merge, table_over
from .._core.packed import PackedArcs, concatenate
from .._core.pairs import PairNumbers, pair_totals
from .._core.vertices import Vertices
from .._engine.build_kernels import new_build
from .._engine.level import coreset_and_sample
from .._engine.stack import heaviest_first
from .._engine.state import HEAVIEST, LAST_LEVEL, LIGHTEST, new_state, with_pairs
from .._engine.tuning import Sampling
from .._errors import no_index
from ._labelled import LabelledArcs
from ._repair import undo_worst


@dataclass(frozen=True)
class Sample:
    """A sparsifier in the making. An arc of level ℓ has been doubled ℓ times."""

    arcs: LabelledArcs
    levels: Array
    drifts: LabelledArcs  # An arc u → v for each pair: its weight here less its true weight.
    most_held: int = 0  # The most arcs that any stage behind this one had at once.

    @classmethod
    def exact(cls, rows: PackedArcs, labels: list[Label]) -> "Sample":
        """Arcs as they were read."""
        none = LabelledArcs.of(rows.select(np.empty(0, np.int64)), labels)
        return cls(LabelledArcs.of(rows, labels), np.zeros(len(rows.weights), np.int8), none)

    def hypergraph(self) -> Hypergraph:
        """The sparsifier."""
        vertices = Vertices()
        arcs = self.arcs.over(vertices)
        return Hypergraph._of(merge(arcs, len(vertices.labels))[0], vertices)

    def __sizeof__(self) -> int:
        """Dask decides by this what to move and what to spill to disk."""
        arrays = *self.arcs.graph, self.levels, *self.drifts.graph
        return sum(array.nbytes for array in arrays) + 64 * len(self.arcs.labels)


def join(samples: Sequence[Sample], sampling: Sampling, rng: np.random.Generator) -> Sample:
    """One sample for the inputs of all of these. O(m r² + m log m) for their m arcs."""
    vertices = Vertices()
    rows = concatenate([sample.arcs.over(vertices) for sample in samples])
    drifts = concatenate([sample.drifts.over(vertices) for sample in samples])
    most_held = max(len(rows.weights), *(sample.most_held for sample in samples))
    with no_index():
        check_total(rows.weights)
    graph, arc_of_row = merge(rows, len(vertices.labels))
    del rows
    # Equal arcs merge at the higher level: the other skips some halvings, which adds no error.
    levels = np.zeros(len(graph.weights), np.int8)
    np.maximum.at(levels, arc_of_row, np.concatenate([sample.levels for sample in samples]))
    if len(levels):
        graph, levels, drifts = _sampled(graph, levels, drifts, sampling, rng)
    labels = vertices.labels
    return Sample(
        LabelledArcs.of(graph, labels), levels, LabelledArcs.of(drifts, labels), most_held
    )


def _sampled(
    graph: PackedArcs,
    entries: Array,
    drifts: PackedArcs,
    sampling: Sampling,
    rng: np.random.Generator,
) -> tuple[PackedArcs, Array, PackedArcs]:
    """Build the levels, with each arc joining the sample at the level in `entries`."""
    bases = np.ldexp(graph.weights, -entries)  # What each arc would weigh at level 0.
    order = heaviest_first(bases, np.arange(len(bases)))
    graph, entries = graph.select(order, bases[order]), entries[order]

    numbers = PairNumbers()
    drifted = numbers.number(drifts.bounds, drifts.members)
    pairs = numbers.number(graph.bounds, graph.members, sampling.coreset_size)
    state = with_pairs(new_state(table_over(graph), len(order), numbers, sampling), numbers, 1)
    drift, total = (state.pairs[column][: numbers.count] for column in ("drift", "total"))
    drift[:] = pair_totals(drifted, drifts.weights, numbers.count)
    # A pair that is too rare for a number has -1, and lands in a last entry that is cut off.
    total[:] = pair_totals(pairs, np.ldexp(graph.weights, entries), numbers.count + 1)[:-1] - drift

    build = new_build(np.arange(len(order), dtype=np.int32), graph.weights, pairs, 0)
    ordinary = (graph.weights >= LIGHTEST) & (graph.weights <= HEAVIEST)
    state.place[:] = 2 * entries
    sample, highest = np.empty(0, np.int32), int(entries.max())
    for level in range(LAST_LEVEL):
        if level <= highest:
            entering = np.flatnonzero((entries == level) & ordinary).astype(np.int32)
            sample = np.sort(np.concatenate([sample, entering]), kind="stable")
        elif not len(sample):
            break
        state = with_pairs(state, numbers, level + 1)
        _, sample = coreset_and_sample(state, build, level, sample, sampling.balanced, rng)
    state.place[sample] = 2 * LAST_LEVEL
    undo_worst(state.place, entries, graph.weights, pairs, state.pairs, sampling.tolerance)

    kept = np.flatnonzero(state.place % 2 == 0)
    levels = (state.place[kept] // 2).astype(np.int8)
    graph = graph.select(kept, np.ldexp(graph.weights[kept], levels))
    return graph, levels, _as_arcs(numbers, drift)


def _as_arcs(numbers: PairNumbers, drift: Array) -> PackedArcs:
    ends = np.column_stack(numbers.ends())[drift != 0]
    return PackedArcs(
        np.arange(ends.size + 1), ends.reshape(-1).astype(np.int32), drift[drift != 0]
    )
