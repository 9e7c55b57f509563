"""Lists with no header: edges in the style of SNAP, and undirected hyperedges one a line."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING

from .._arcs import Label, brief, check_side
from .._errors import InvalidInputError
from .cells import label_of, needs_quotes, quoted, split, unquoted
from .columns import Layout, check_layout, find_layout, is_numbered
from .reading import Reading, Row
from .records import Record, rows_of_records
from .text import Lines

if TYPE_CHECKING:
    from .._core.hypergraph import Hypergraph

_SAMPLE = 1000  # Lines from which a list's kind and its separator are told.
_COMMENTS = ("#", "%")
_NUMBER = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?|np\.\w+\(.*\)")
_QUOTED = re.compile(r'"[^"\n]*"')
_TIME = re.compile(r"\d{9,}(?:\.\d*)?")  # Seconds since 1970, from 1973 on.
# NetworkX writes the attributes of an edge after it, as a dictionary.
_ATTRIBUTES = re.compile(r"[\s,;](\{(?:'\w+': [^{]*)?\})$")
_WEIGHT = re.compile(r"[{ ]'weight': ([^,}]*)")
_UNSAFE = re.compile(r"^[#%]|[ ,;{]")


def is_edge_list(lines: Lines, reading: Reading) -> bool:
    """Whether a file of unknown format can only be a list of edges divided by white space."""
    sample = [_fields(line, " ") for line in _sample(lines)]
    bare = "".join(cell for cells in sample for cell in cells[:2] if not cell.startswith('"'))
    if not sample or any(mark in bare for mark in ",;|"):
        return False
    if _header(lines, " ", reading):
        return True
    commented = next(lines.peek(1)).startswith(_COMMENTS)
    numeric = [all(map(str.isdecimal, cells)) for cells in sample]
    widths = set(map(len, sample))
    if widths == {2}:  # Words above numbers are a header, though not one that we know.
        return numeric[0] or not (numeric[1:] and all(numeric[1:]))
    if widths == {3} and all(_NUMBER.fullmatch(cells[2]) for cells in sample):
        return commented or not all(numeric)  # `1 2 3` may as well be a hyperedge.
    return False


def note_unknown_header(lines: Lines, reading: Reading) -> None:
    """Warn if the first edge may be a header: two words that are not seen again."""
    first, *rest = (_fields(line, " ") for line in _sample(lines))
    lonely = rest and {cell for cells in rest for cell in cells}.isdisjoint(first)
    if lonely and not any(map(_NUMBER.fullmatch, first)) and not _header(lines, " ", reading):
        reading.warn(
            f"{brief(' '.join(first))} is read as an edge; if it is a header,"
            " pass --column tail=NAME --column head=NAME, and if not, --format edges"
        )


def edge_rows(lines: Lines, reading: Reading) -> Iterator[Row]:
    """The edges of a list, each with one vertex at either end."""
    first = next(iter(_sample(lines, 1)), None)
    delimiter = reading.delimiter or _delimiter_of(first or "", reading)
    header = _header(lines, delimiter, reading)
    records: Iterator[Record] = (
        (number, _fields(line, delimiter)) for number, line in _data(lines, reading)
    )
    if (record := next(records, None)) is None:
        return iter(())
    layout = _numbered(record, reading) if header is None else check_layout(header, reading)
    if header is None or header.names != record[1]:
        records = chain([record], records)
    return rows_of_records(_ends(records, layout, reading), layout, reading, delimiter != ";")


def hyperedge_rows(lines: Lines, reading: Reading) -> Iterator[Row]:
    """One undirected hyperedge for each line."""
    separator = reading.vertex_separator or reading.delimiter
    if not separator:
        sample = _QUOTED.sub("", "\n".join(_sample(lines)))
        separator = next((mark for mark in "|\t,;" if mark in sample), " ")
    for number, line in _data(lines, reading):
        try:
            labels = [_vertex(part) for part in split(line, separator) if part]
            vertices = check_side(labels, "the hyperedge")
        except InvalidInputError as error:
            reading.reject(error.reason, number)
        else:
            yield number, None, vertices, vertices, 1.0


def edge_lines(hypergraph: "Hypergraph") -> Iterator[str]:
    """A list of weighted edges. It is refused at once if an arc is more than an edge."""
    for tail, head, _ in hypergraph:
        if len(tail) + len(head) > 2:
            raise InvalidInputError(
                f"an edge list cannot hold the arc from {brief(tail)} to {brief(head)};"
                " choose another format, such as csv",
                "format",
            )
    names = {label: _written(str(label)) for label in hypergraph.vertices}
    edges = (f"{names[tail]}\t{names[head]}\t{w!r}\n" for (tail,), (head,), w in hypergraph)
    return chain(["# source\ttarget\tweight\n"], edges)


def _written(text: str) -> str:
    # A spreadsheet would take these quotes for its own and drop them, so they are no guard.
    return quoted(text, '",;') if needs_quotes(text) or _UNSAFE.search(text) else text


def _vertex(text: str) -> Label:
    if text[:1] != '"' and text[-1:] != ")":
        return text
    inner = unquoted(text)
    return (label_of(text, "the line") or "") if inner is None else inner


def _sample(lines: Lines, count: int = _SAMPLE) -> list[str]:
    sample = []
    for line in lines.peek(_SAMPLE):
        if (text := line.strip()) and not text.startswith(_COMMENTS):
            sample.append(text)
            if len(sample) == count:
                break
    return sample


def _data(lines: Lines, reading: Reading) -> Iterator[tuple[int, str]]:
    started, doubtful, first = False, 0, 0
    for number, line in enumerate(lines, 1):
        text = line.strip()
        if not text.startswith(_COMMENTS):
            if text:
                started = True
                yield number, text
        elif started and text[1:2].isalnum():  # Perhaps a hashtag.
            doubtful, first = doubtful + 1, first or number
    if doubtful:
        reading.warn(
            f"lines that start with # or % are comments ({doubtful:,} among the data,"
            f" from line {first}); put such a label in double quotes"
        )


def _delimiter_of(line: str, reading: Reading) -> str:
    line = _QUOTED.sub("label", _ATTRIBUTES.sub("", line))
    if "\t" in line:
        return " "
    mark = next((mark for mark in ";," if mark in line), " ")
    if mark == "," and re.fullmatch(r"[^\s,]+ +[^\s,]+ +\d+,\d+", line):
        raise reading.error(f"either commas or spaces may divide {brief(line)}; pass --delimiter")
    return mark


def _fields(line: str, delimiter: str) -> list[str]:
    if line.endswith("}") and (attributes := _ATTRIBUTES.search(line)):
        weight = _WEIGHT.search(attributes[1])
        return [*_fields(line[: attributes.start()], delimiter), weight[1] if weight else "1"]
    if delimiter == " " and "\t" in line and " " in line:  # Then labels may hold spaces.
        return [cell for cell in split(line, "\t") if cell]
    cells = split(line, delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _header(lines: Lines, delimiter: str, reading: Reading) -> Layout | None:
    """The columns, if the first line of data or the comment just above it names them."""
    if is_numbered(reading):
        return None
    comment = ""
    for line in filter(None, map(str.strip, lines.peek(_SAMPLE))):
        if line.startswith(_COMMENTS):
            comment = line.lstrip("#% \t")
            continue
        cells = _fields(line, delimiter)
        for names in (_fields(comment, delimiter), cells):
            layout = find_layout(names, reading)
            if layout is None or "tail" not in layout.positions:
                continue
            # A sentence with "from" and "to" in it is no header.
            ends = {layout.positions["tail"], layout.positions["head"]}
            fits = len(names) == len(cells) and (
                ends == {0, 1} or reading.columns or names is cells
            )
            if fits or len(layout.positions) == len(names) > len(cells):
                return layout
        break
    return None


def _numbered(first: Record, reading: Reading) -> Layout:
    number, cells = first
    names = [str(column + 1) for column in range(max(len(cells), 2))]
    columns: dict[str, str | int | None] = {"tail": 1, "head": 2, **reading.columns}
    if "weight" not in columns and len(cells) > 2:
        if len(cells) > 3 or _TIME.fullmatch(cells[2]) or cells[2] == "0" or reading.columns:
            raise reading.error(
                f"it is unclear whether one of the {len(cells)} columns is a weight; pass"
                " --column weight=NUMBER, or --column weight= for none"
                " (or --format hyperedges, if each line is a set of vertices)",
                number,
            )
        columns["weight"] = 3
    positions = {}
    for role, column in columns.items():
        if column is not None or role in ("tail", "head"):
            if str(column) not in names or role not in ("tail", "head", "weight", "id"):
                raise reading.error(f"there is no column {brief(column)} for the {role}", number)
            positions[role] = names.index(str(column))
    return Layout(positions, names)


def _ends(records: Iterable[Record], layout: Layout, reading: Reading) -> Iterator[Record]:
    """The records with each end as a list of one vertex, which no separator will split."""
    width, ends = len(layout.names), {layout.positions["tail"], layout.positions["head"]}
    for number, fields in records:
        if len(fields) != width:
            reading.reject(f"the line has {len(fields)} fields, not {width}", number)
            continue
        try:
            cells: Sequence[object] = [
                [_vertex(cell)] if at in ends else cell for at, cell in enumerate(fields)
            ]
        except InvalidInputError as error:
            reading.reject(error.reason, number)
        else:
            yield number, cells
