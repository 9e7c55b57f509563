"""From the records of any table, be it text, Parquet or a frame, to checked rows."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, TypeAlias

from .._arcs import Label, brief, canonical
from .._errors import InvalidInputError
from .cells import is_blank, label_of, side_of
from .columns import Layout
from .incidences import Incidences
from .reading import Reading, Row
from .weights import AmbiguousWeightError, Weights

Record: TypeAlias = tuple[int, Sequence[Any]]  # Its place, and a cell for each column.

_LOOK_AHEAD = 10_000  # Records that are searched for a weight that shows the decimal mark.
_DIRECTIONS = {"tail": "tail", "source": "tail", "head": "head", "target": "head"}


def rows_of_records(
    records: Iterable[Record], layout: Layout, reading: Reading, trust_point: bool = True
) -> Iterator[Row]:
    """The updates in a table of any shape."""
    weights = Weights(reading.decimal, trust_point)
    if "weight" in layout.positions:
        records = _with_mark_learnt(iter(records), layout.positions["weight"], weights)
    shape = _incidence_rows if "vertex" in layout.positions else _arc_rows
    return reading.without_orphans(shape(records, layout, weights, reading))


def separator_for(layout: Layout, reading: Reading) -> str | None:
    """How to split the sides. In an edge list `(0, 1)` is a vertex of a grid, and not a list."""
    is_edge_list = (layout.column("tail") or "").lower() == "source"
    return "|" if is_edge_list and reading.vertex_separator is None else reading.vertex_separator


def _with_mark_learnt(records: Iterator[Record], at: int, weights: Weights) -> Iterator[Record]:
    """Hold records back from the first ambiguous weight on, until another settles it."""

    def until_known() -> Iterator[Record]:
        held: list[Record] = []
        for record in records:
            if weights.learn(record[1][at]) and not held:
                yield record
            else:
                held.append(record)
            if weights.mark is not None or len(held) == _LOOK_AHEAD:
                break
        yield from held

    return chain(until_known(), records)


def _arc_rows(
    records: Iterable[Record], layout: Layout, weights: Weights, reading: Reading
) -> Iterator[Row]:
    at = layout.positions
    first, second = ("tail", "head") if "tail" in at else ("vertices", "vertices")
    tail_at, head_at = at[first], at[second]
    weight_at, id_at, op_at = at.get("weight"), at.get("id"), at.get("op")
    separator, weight_of = separator_for(layout, reading), weights.parse
    for place, cells in records:
        id = None
        deletes = op_at is not None and _deletes(cells[op_at], place, layout, reading)
        try:
            if id_at is not None and (id := label_of(cells[id_at], "id")) is not None:
                id = canonical(id)
            if not deletes:
                tail = side_of(cells[tail_at], first, separator)
                head = side_of(cells[head_at], second, separator)
                weight = 1.0 if weight_at is None else weight_of(cells[weight_at])
        except AmbiguousWeightError as error:
            raise reading.error(error.reason, place, layout.column("weight")) from None
        except InvalidInputError as error:
            if not deletes:
                reading.reject(error.reason, place, layout.column(error.field), id)
                continue
        if not deletes:
            yield place, id, tail, head, weight
        elif id is None:
            raise reading.error("a delete needs an id", place, layout.column("id"))
        else:
            yield place, id, (), (), 0.0


def _deletes(cell: object, place: int, layout: Layout, reading: Reading) -> bool:
    op = str(cell).strip().lower()
    if op not in ("insert", "delete"):
        reason = f'op must be "insert" or "delete", not {brief(cell)}; --column op= ignores it'
        raise reading.error(reason, place, layout.column("op"))
    return op == "delete"


def _incidence_rows(
    records: Iterable[Record], layout: Layout, weights: Weights, reading: Reading
) -> Iterator[Row]:
    at = layout.positions
    arcs = Incidences(reading, directed="direction" in at)
    for place, cells in records:
        try:
            if (id := label_of(cells[at["id"]], "id")) is None:
                raise InvalidInputError("the row names no arc")
        except InvalidInputError as error:
            # Skipping the row would leave some other arc short of a vertex.
            raise reading.error(error.reason, place, layout.column("id")) from None
        arc = arcs.arc(canonical(id), place)
        try:
            vertex: Label | None = label_of(cells[at["vertex"]], "the arc")
            if vertex is None:
                raise InvalidInputError("the vertex is empty", "vertex")
            arc.add(vertex, _direction(cells[at["direction"]]) if arcs.directed else None)
            if "weight" in at:
                arc.needs_weight = True
                if not is_blank(cell := cells[at["weight"]]):
                    arc.weigh(weights.parse(cell))
        except AmbiguousWeightError as error:
            raise reading.error(error.reason, place, layout.column("weight")) from None
        except InvalidInputError as error:
            arcs.spoil(arc, error.reason, place, layout.column(error.field))
    yield from arcs.rows()


def _direction(cell: object) -> str:
    if (direction := _DIRECTIONS.get(str(cell).strip().lower())) is None:
        reason = f'direction must be "tail" or "head", not {brief(cell)}'
        raise InvalidInputError(reason, "direction")
    return direction
