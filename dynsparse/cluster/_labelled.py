"""Arcs on their way to another process, which numbers the vertices differently."""

from dataclasses import dataclass

import numpy as np

from .._arcs import Label
from .._core.hashing import factorize
from .._core.hypergraph import Hypergraph
from .._core.packed import PackedArcs
from .._core.vertices import Vertices


@dataclass(frozen=True)
class LabelledArcs:
    """Arcs with the labels of their own vertices and no others. Dask pickles it whole."""

    graph: PackedArcs
    labels: list[Label]

    @classmethod
    def of(cls, graph: PackedArcs, labels: list[Label]) -> "LabelledArcs":
        """Takes time in proportion to the arcs, however many labels there are."""
        members, used = factorize(graph.members.astype(np.int64))
        return cls(graph._replace(members=members), list(map(labels.__getitem__, used.tolist())))

    @classmethod
    def of_hypergraph(cls, hypergraph: Hypergraph) -> "LabelledArcs":
        """The arcs of a hypergraph, in its order."""
        return cls.of(hypergraph._graph, hypergraph._numbers.labels)

    def over(self, vertices: Vertices) -> PackedArcs:
        """The arcs in this process's numbers, with their sides no longer sorted."""
        numbers = np.fromiter(map(vertices.__getitem__, self.labels), np.int32, len(self.labels))
        graph = self.writable()
        return graph._replace(members=numbers[graph.members])

    def writable(self) -> PackedArcs:
        """Arrays that arrive may be read-only or unaligned, which kernels are not compiled for."""
        return PackedArcs(*(np.require(array, None, ["C", "A", "W"]) for array in self.graph))
