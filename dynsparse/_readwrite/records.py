"""From the records of any table, be it text, Parquet or a frame, to checked rows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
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
_REMEMBERED, _LONGEST_REMEMBERED = 1 << 14, 256
_FLOAT_SAMPLE = 100
_WHOLE_FLOAT = re.compile(r"-?[0-9]+\.0")
_DIRECTIONS = {"tail": "tail", "source": "tail", "head": "head", "target": "head"}


def rows_of_records(
    records: Iterable[Record], layout: Layout, reading: Reading, trust_point: bool = True
) -> Iterator[Row]:
    """The updates in a table of any shape."""
    weights = Weights(reading.decimal, trust_point)
    if "weight" in layout.positions:
        records = _with_mark_learnt(iter(records), layout.positions["weight"], weights)
    shape = _incidence_rows if "vertex" in layout.positions else _arc_rows
    rows = _noting_floats(shape(records, layout, weights, reading), reading)
    return reading.without_orphans(rows)


def separator_for(layout: Layout, reading: Reading) -> str | None:
    """How to split the sides. In an edge list `(0, 1)` is a vertex of a grid, and not a list."""
    is_edge_list = (layout.column("tail") or "").lower() == "source"
    return "|" if is_edge_list and reading.vertex_separator is None else reading.vertex_separator


class _Sides(dict[str, tuple[Label, ...]]):
    """Recent cells of one column, since most tables repeat theirs."""

    def __init__(self, field: str, separator: str | None) -> None:
        self._field, self._separator = field, separator

    def __missing__(self, cell: str) -> tuple[Label, ...]:
        side = side_of(cell, self._field, self._separator)
        if len(self) == _REMEMBERED:
            self.clear()
        if len(cell) <= _LONGEST_REMEMBERED:
            self[cell] = side
        return side


def _noting_floats(rows: Iterator[Row], reading: Reading) -> Iterator[Row]:
    """Warn of a column of `7.0`, which is what a frame with a gap makes of one of `7`."""

    def first_rows() -> Iterator[Row]:
        examples: list[set[bool]] = [set(), set(), set()]
        for row in islice(rows, _FLOAT_SAMPLE):
            for seen, labels in zip(examples, ([row[1]], row[2], row[3]), strict=True):
                seen.update(bool(_WHOLE_FLOAT.fullmatch(str(label))) for label in labels)
            yield row
        if {True} in examples:
            reading.warn("labels are read as typed, so '7.0' is not the same as '7'")

    return chain(first_rows(), rows)


def _with_mark_learnt(records: Iterator[Record], at: int, weights: Weights) -> Iterator[Record]:
    """Hold records back from the first ambiguous weight on, until another settles it."""

    def until_known() -> Iterator[Record]:
        held: list[Record] = []
        for record in records:
            cell = record[1][at]
            if type(cell) is str and cell.isdigit() and not held:
                yield record
                continue
            if weights.learn(cell) and not held:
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
    tails, heads = _Sides(first, separator), _Sides(second, separator)
    for place, cells in records:
        id = None
        deletes = op_at is not None and _deletes(cells[op_at], place, layout, reading)
        try:
            if id_at is not None and (id := label_of(cells[id_at], "id")) is not None:
                id = canonical(id)
            if not deletes:
                tail, head = cells[tail_at], cells[head_at]
                tail = tails[tail] if type(tail) is str else side_of(tail, first)
                head = heads[head] if type(head) is str else side_of(head, second)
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
