"""What kinds of arcs and labels a hypergraph has, and so which formats can hold it."""

from typing import TYPE_CHECKING

from .formats import FORMATS

if TYPE_CHECKING:
    from .._core.hypergraph import ArcArrays, Hypergraph


def is_undirected(hypergraph: "Hypergraph") -> bool:
    """Whether there are arcs, and all are undirected."""
    return len(hypergraph) > 0 and bool(hypergraph._graph.undirected().all())


def formats_for(hypergraph: "Hypergraph") -> list[str]:
    """The names of the formats in which a hypergraph can be written."""
    undirected = bool(hypergraph._graph.undirected().all())
    widest = max(sizes.max(initial=0) for sizes in hypergraph._graph.sizes())
    fits = {"arcs": True, "edges": widest <= 1 + undirected, "undirected": undirected}
    return [entry.name for entry in FORMATS.values() if entry.writable and fits[entry.holds]]


def typed_arrays(hypergraph: "Hypergraph") -> "ArcArrays":
    """The arcs as columns whose labels are all in use, and all 64-bit integers or all strings."""
    from .._core.hypergraph import ArcArrays
    from .._core.packing import unpack

    graph, labels = hypergraph._dense
    numeric = all(isinstance(label, int) and label.bit_length() < 64 for label in labels)
    return ArcArrays(
        *unpack(graph), graph.weights.copy(), [*(labels if numeric else map(str, labels))]
    )
