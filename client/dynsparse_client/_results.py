"""What the client returns besides the library's own types."""

from dataclasses import dataclass
from typing import NamedTuple

from dynsparse import Arc
from dynsparse._internal.checks import Label


@dataclass(frozen=True)
class Comparison:
    """A cut or an energy on the sparsifier and on the full hypergraph, both at `version`."""

    approximate: float
    exact: float
    version: int


@dataclass(frozen=True)
class Changes:
    """Arcs of the sparsifier with their new weights, where 0 removes; and the next cursor."""

    arcs: list[Arc]
    cursor: str
    version: int


class LiveArc(NamedTuple):
    """An arc as it was inserted, in the form that `insert_many` takes."""

    tail: tuple[Label, ...]
    head: tuple[Label, ...]
    weight: float
    id: Label
