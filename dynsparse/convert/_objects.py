"""The checks that every conversion makes of the object that it is given."""

from collections.abc import Iterable, Iterator
from typing import Any, Unpack

from .._arcs import Arc, Label, brief, canonical, check_label, check_weight
from .._core.hypergraph import Hypergraph
from .._errors import InvalidInputError
from .._readwrite.cells import side_of, whole
from .._readwrite.load import hypergraph_of
from .._readwrite.reading import Options, Reading, Row


class ObjectReading(Reading):
    """A pass over an object, whose faults are not those of a file."""

    fault = InvalidInputError

    def __init__(self, subject: str, unit: str, **options: Unpack[Options]) -> None:
        super().__init__(subject, options)
        self.unit = unit

    def hypergraph(self, rows: Iterable[Row]) -> Hypergraph:
        """The hypergraph of all the object's rows."""
        hypergraph = hypergraph_of(self.as_asked(rows), self)
        self.finish()
        return hypergraph

    def checked(self, arcs: Iterable[tuple[Any, Any, Any, Any]]) -> Iterator[Row]:
        """Rows from the name, the tail, the head and the weight of each arc."""
        for place, tail, head, weight in arcs:
            try:
                yield (
                    place,
                    None,
                    side_of(tail, "tail"),
                    side_of(head, "head"),
                    check_weight(weight),
                )
            except InvalidInputError as error:
                self.reject(error.reason, place)

    def check_nodes(self, nodes: Iterable[object]) -> list[Label]:
        """Return the object's nodes as labels, none of which would merge with another."""
        labels: dict[Label, Label] = {}
        for node in nodes:
            try:
                label = check_label(whole(node), "it")
            except InvalidInputError as error:
                raise self.error(f"{error.reason}; relabel its nodes") from None
            if (key := canonical(label)) in labels:
                raise self.error(
                    f"nodes {brief(labels[key])} and {brief(label)} would be one vertex;"
                    " relabel one of them"
                )
            labels[key] = label
        return list(labels.values())


def check_type(value: object, kinds: tuple[type, ...], field: str, expected: str) -> None:
    """Refuse an argument of another library, or of none."""
    if not isinstance(value, kinds):
        kind = type(value)
        given = f"{kind.__module__.partition('.')[0]}.{kind.__name__}".removeprefix("builtins.")
        raise InvalidInputError(f"{field} must be {expected}, not a {given}", field)


def members(arc: Arc) -> tuple[Label, ...]:
    """The vertices of an undirected hyperedge."""
    if arc.tail != arc.head:
        raise InvalidInputError(
            f"{described(arc)} is directed; directed=False needs every tail to equal its head",
            "directed",
        )
    return arc.tail


def described(arc: Arc) -> str:
    """An arc in a message."""
    return f"the arc from {brief(arc.tail)} to {brief(arc.head)}"
