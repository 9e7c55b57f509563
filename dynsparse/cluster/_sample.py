"""Joining sparsifiers: the union is sampled again by the engine's rule.

That rule looks only at an arc's present weight beside its supports, which the union has to within
its own error. So a join goes on with the halvings where its inputs left off, and each stage's steps
are a fraction of the next one's. Their errors add up to little more than the last one's.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.hypergraph import Hypergraph
from .._core.merging import check_total, merge
from .._core.packed import concatenate
from .._core.vertices import Vertices
from .._engine.counter import built_once
from .._engine.tuning import sampling_for
from .._errors import no_index
from ._labelled import LabelledArcs

# The shares of ε at which the last stage samples, and each of the others. An allowance goes as ε²,
# so the earlier stages leave the last two halvings, and most of the error, to the last stage.
LAST_SHARE, EARLIER_SHARE = 0.95, 0.45


@dataclass(frozen=True)
class Sample:
    """A sparsifier in the making, and the most arcs that any stage behind it had at once."""

    arcs: LabelledArcs
    most_held: int = 0

    def hypergraph(self) -> Hypergraph:
        """The sparsifier."""
        vertices = Vertices()
        arcs = self.arcs.over(vertices)
        return Hypergraph._of(merge(arcs, len(vertices.labels))[0], vertices)

    def __sizeof__(self) -> int:
        """Dask decides by this what to move and what to spill to disk."""
        return sum(array.nbytes for array in self.arcs.graph) + 64 * len(self.arcs.labels)


def join(samples: Sequence[Sample], epsilon: float, rng: np.random.Generator) -> Sample:
    """One sample for the inputs of all of these, at one stage's share of ε."""
    vertices = Vertices()
    rows = concatenate([sample.arcs.over(vertices) for sample in samples])
    most_held = max(len(rows.weights), *(sample.most_held for sample in samples))
    with no_index():
        check_total(rows.weights)
    graph = merge(rows, len(vertices.labels))[0]
    del rows
    if len(graph.weights):
        graph = graph.reweighted(built_once(graph, sampling_for(epsilon, None, True), rng))
    return Sample(LabelledArcs.of(graph, vertices.labels), most_held)


def add_piece(
    samples: list[tuple[int, Sample]], piece: Sample, epsilon: float, rng: np.random.Generator
) -> None:
    """Add a piece to a binary counter of samples, each with its number of pieces.

    Joining each piece to all before it would add up an error for each.
    """
    pieces, joining = 1, [piece]
    while samples and samples[-1][0] == pieces:
        joining.append(samples.pop()[1])
        pieces *= 2
    samples.append((pieces, join(joining, epsilon, rng)))
