"""Two algorithms of Cen, Cheng, Panigrahi and Sun for plain digraphs.

Both take a `Hypergraph` whose arcs go from one vertex to one. The same paper's cut sparsifier is
`sparsify(digraph, method="strength")`.
"""

from ._max_flow import MaxFlow, max_flow
from ._sketch import CutSketch

__all__ = ["CutSketch", "MaxFlow", "max_flow"]
