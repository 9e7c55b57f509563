"""Tables as text: CSV and TSV, with a row for each arc or for each incidence."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from .._errors import InvalidInputError
from .cells import SEPARATOR, cell_of
from .columns import Layout, check_layout, find_layout, is_numbered, missing_columns
from .reading import Reading, Row
from .records import Record, rows_of_records
from .text import MAX_LINE, Lines

if TYPE_CHECKING:
    from .._core.hypergraph import Hypergraph

HEADER_LINES = 100  # The header lies within this many lines of the top.

_DELIMITERS = ",\t;"
_EXCEL_HINT = re.compile(r'"?sep=([^"\r\n])"?\s*', re.IGNORECASE)


class Header(NamedTuple):
    """Where a table starts, and how it is laid out."""

    line: int  # The last line above the data.
    delimiter: str
    layout: Layout


def find_header(lines: Lines, reading: Reading) -> Header | None:
    """The first line that names the columns of a table."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
    delimiters, numbered = reading.delimiter or _DELIMITERS, is_numbered(reading)
    fallback = None
    for number, line in enumerate(lines.peek(HEADER_LINES), 1):
        if hint := _EXCEL_HINT.fullmatch(line):
            delimiters = reading.delimiter or hint[1]
            continue
        if not line.strip():
            continue
        for delimiter in sorted(delimiters, key=line.count, reverse=True):
            names = _cells(line, delimiter)
            if numbered:
                names = [str(at + 1) for at in range(len(names))]
            if (layout := find_layout(names, reading)) is None:
                continue
            header = Header(number - numbered, delimiter, layout)
            if numbered or "vertices" not in layout.positions:
                return header
            fallback = fallback or header  # "Nodes: 159" may stand above the real header.
        if numbered:
            break
    return fallback


def no_header(lines: Lines, reading: Reading) -> InvalidInputError:
    """The error for a file in which `find_header` found none."""
    delimiters = reading.delimiter or _DELIMITERS
    splits = (_cells(line, mark) for line in lines.peek(10) for mark in delimiters)
    widest = max(splits, key=len, default=[])
    return reading.error(
        f"{missing_columns(widest, reading)};"
        " for a file with no header, pass --format edges or --format hyperedges"
    )


def table_rows(lines: Lines, header: Header, reading: Reading) -> Iterator[Row]:
    """The updates below a header."""
    layout = check_layout(header.layout, reading)
    above = [line for line in lines.peek(max(header.line - 1, 0)) if not line.startswith("#")]
    if any(sum(map(bool, _cells(line, header.delimiter))) > 1 for line in above):
        reading.warn(f"what is above the header on line {header.line} is not read")
    # Where semicolons divide cells, points often divide thousands.
    trust_point = header.delimiter != ";"
    return rows_of_records(_records(lines, header, reading), layout, reading, trust_point)


def table_lines(hypergraph: "Hypergraph", delimiter: str) -> Iterator[str]:
    """A table with a row for each arc."""
    cell = {label: cell_of(label) for label in hypergraph.vertices}.__getitem__
    join = SEPARATOR.join
    rows = ((join(map(cell, t)), join(map(cell, h)), weight) for t, h, weight in hypergraph)
    return _written(("tail", "head", "weight"), rows, delimiter)


def incidence_lines(hypergraph: "Hypergraph") -> Iterator[str]:
    """A table with a row for each vertex of each side of each arc."""
    cells = {label: cell_of(label) for label in hypergraph.vertices}
    rows = (
        (number, cells[vertex], direction, arc.weight)
        for number, arc in enumerate(hypergraph, 1)
        for direction, side in (("tail", arc.tail), ("head", arc.head))
        for vertex in side
    )
    return _written(("arc", "vertex", "direction", "weight"), rows, ",")


class _Echo:
    """Makes `writerow` return its line."""

    write = staticmethod(str)


def _written(
    names: Sequence[str], rows: Iterable[Sequence[object]], delimiter: str
) -> Iterator[str]:
    writer = csv.writer(_Echo, delimiter=delimiter, lineterminator="\n")
    yield writer.writerow(names)
    yield from map(writer.writerow, rows)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []


def _records(lines: Lines, header: Header, reading: Reading) -> Iterator[Record]:
    names, end = list(header.layout.names), header.line
    width = max(header.layout.positions.values()) + 1
    named = max([width, *(at + 1 for at, name in enumerate(names) if name.strip())])
    reader = csv.reader(
        islice(lines, header.line, None),
        delimiter=header.delimiter,
        skipinitialspace=True,
        strict=True,
    )
    repeated, repeats = None if is_numbered(reading) else names, 0
    try:
        for cells in reader:
            start, end = end + 1, header.line + reader.line_num
            if not (cells and cells[0].strip()) and not "".join(cells).strip():
                continue
            if len(cells) < width:
                cells += [""] * (width - len(cells))
            elif len(cells) > len(names) and "".join(cells[named:]).strip():
                raise reading.error(
                    f"the row has {len(cells)} cells but the header has {len(names)};"
                    f" a cell that holds {header.delimiter!r} must be in quotes",
                    start,
                )
            if cells == repeated:
                repeats += 1
            else:
                yield start, cells
    except csv.Error as error:
        reason = f"a cell's quotes are not closed, or text follows them ({error})"
        raise reading.error(reason, end + 1) from None
    if repeats:
        reading.warn(f"rows that repeat the header are not read ({repeats:,} of them)")
