"""Fully dynamic spectral sparsification of weighted directed hypergraphs.

>>> live = DynamicSparsifier(epsilon=0.25, seed=1)
>>> arc = live.insert(["a", "b"], ["c"], weight=2.0)
>>> live.sparsifier().cut({"a"})
2.0
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._arcs import Arc
from ._errors import (
    ClusterError,
    DuplicateIdError,
    DynsparseError,
    FileFormatError,
    InvalidInputError,
    MissingDependencyError,
    UnknownIdError,
)
from ._results import Audit, Labelling, MinCut, Partition
from ._settings import Settings, Stats

if TYPE_CHECKING:
    from . import cluster as cluster
    from . import convert as convert
    from . import digraphs as digraphs
    from . import generators as generators
    from ._audit import audit
    from ._core.hypergraph import Hypergraph
    from ._live.sparsifier import DynamicSparsifier
    from ._methods.dispatch import sparsify
    from ._queries.classify import classify
    from ._queries.cut import min_cut
    from ._queries.labels import propagate_labels
    from ._queries.partition import partition
    from ._readwrite import read, write

__version__ = "0.1.0"

__all__ = [
    "Arc",
    "Audit",
    "ClusterError",
    "DuplicateIdError",
    "DynamicSparsifier",
    "DynsparseError",
    "FileFormatError",
    "Hypergraph",
    "InvalidInputError",
    "Labelling",
    "MinCut",
    "MissingDependencyError",
    "Partition",
    "Settings",
    "Stats",
    "UnknownIdError",
    "audit",
    "classify",
    "min_cut",
    "partition",
    "propagate_labels",
    "read",
    "sparsify",
    "write",
]

# These load NumPy and Numba, which the client and `dynsparse --help` do without.
_LAZY = {
    "DynamicSparsifier": "._live.sparsifier",
    "Hypergraph": "._core.hypergraph",
    "audit": "._audit",
    "classify": "._queries.classify",
    "min_cut": "._queries.cut",
    "partition": "._queries.partition",
    "propagate_labels": "._queries.labels",
    "read": "._readwrite",
    "sparsify": "._methods.dispatch",
    "write": "._readwrite",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("cluster", "convert", "digraphs", "generators"):
            return import_module(f".{name}", __name__)
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(_LAZY[name], __name__), name)
        return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
