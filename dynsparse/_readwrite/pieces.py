"""Sources that can hand over their arcs as columns, a piece at a time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from .reading import Row

if TYPE_CHECKING:
    from .columnar import ArcColumns

BATCH = 1 << 16  # Rows that are applied at once.


class Piece(NamedTuple):
    """Some rows: as columns, if they are all plainly arcs; and a way to read them one by one.

    `rows` is called, if at all, before the next piece is asked for. It may take over the rest of
    the source.
    """

    arcs: "ArcColumns | None"
    rows: Callable[[], Iterator[Row]]


class Columnar(ABC):
    """A table of inserts. It is read once, by pieces or by rows, and applies `Reading.kept`."""

    @abstractmethod
    def pieces(self) -> Iterator[Piece]:
        """The table, in order."""

    @abstractmethod
    def __iter__(self) -> Iterator[Row]: ...
