"""To and from the objects of XGI, NetworkX, pandas, Polars and SciPy.

Each is imported when it is first needed, and only SciPy is a dependency. An undirected hyperedge
is an arc whose tail equals its head. A vertex that lies in no arc is not kept.
"""

from ._adjacency import from_adjacency, to_adjacency
from ._frames import from_pandas, from_polars, to_pandas, to_polars
from ._networkx import from_networkx, to_networkx
from ._scipy import from_scipy, to_scipy
from ._xgi import from_xgi, to_xgi

__all__ = [
    "from_adjacency",
    "from_networkx",
    "from_pandas",
    "from_polars",
    "from_scipy",
    "from_xgi",
    "to_adjacency",
    "to_networkx",
    "to_pandas",
    "to_polars",
    "to_scipy",
    "to_xgi",
]
