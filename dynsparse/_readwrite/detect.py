"""Choosing the reader: by the format given, a signature, the file's suffix, or its first lines."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from .arrow import open_arrow
from .formats import format_of_name
from .hif import hif_rows
from .log import array_rows, log_rows, parse_json
from .plain import edge_rows, hyperedge_rows, is_edge_list, note_unknown_header
from .reading import Reading, Row
from .sources import File, open_bytes
from .table import HEADER_LINES, find_header, no_header, table_rows
from .text import Lines

_SIGNATURES = {b"PAR1\x15": "parquet", b"ARROW1\0": "arrow", b"\xff\xff\xff\xff": "arrow"}
_UNREADABLE = {
    rb"PK\x03\x04": "a ZIP archive or a workbook; unpack it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    rb"BZh\d1AY&SY|\xfd7zXZ|\x28\xb5\x2f\xfd|\x1f\x8b": "compressed, and not by gzip alone",
}
_JSON = re.compile(r'\{\s*(?:["}]|$)|\[\s*(?:[{\]]|$)')
_UPDATE = re.compile(r'"op"\s*:')


@contextmanager
def open_rows(source: File, reading: Reading) -> Iterator[Iterable[Row]]:
    """The checked rows of a source. Arcs that were skipped are reported when the block ends."""
    with open_bytes(source, reading) as data:
        for signature, kind in _UNREADABLE.items():
            if re.match(signature, data.head):
                raise reading.error(f"this is {kind}")
        signed = (name for start, name in _SIGNATURES.items() if data.head.startswith(start))
        format = next(signed, None) or reading.format or format_of_name(reading.name)
        if format in ("parquet", "arrow"):
            with open_arrow(data, format, reading) as table:
                yield reading.as_asked(table)
        else:
            yield reading.as_asked(_text_rows(Lines(data, reading), format, reading))
    reading.finish()


def _text_rows(lines: Lines, format: str | None, reading: Reading) -> Iterator[Row]:
    first = lines.first(HEADER_LINES)
    if not first and len([*lines.peek(HEADER_LINES)]) < HEADER_LINES:
        if format not in ("jsonl", "edges", "hyperedges"):
            raise reading.error("the file is empty")
        reading.warn("the file is empty")
    if format in ("jsonl", "hif") or (format is None and _JSON.match(first)):
        return _json_rows(lines, first, format, reading)
    if format == "edges":
        return edge_rows(lines, reading)
    if format == "hyperedges":
        return hyperedge_rows(lines, reading)
    header = find_header(lines, reading)
    commented = header and header.layout.names[0].startswith(("#", "%"))
    if format is None and (commented or not header) and is_edge_list(lines, reading):
        note_unknown_header(lines, reading)
        return edge_rows(lines, reading)
    if header is None:
        raise no_header(lines, reading)
    return table_rows(lines, header, reading)


def _json_rows(lines: Lines, first: str, format: str | None, reading: Reading) -> Iterator[Row]:
    is_log = format == "jsonl" or (_UPDATE.search(first) and '"incidences"' not in first)
    if is_log and not first.startswith("["):
        return log_rows(lines, reading)
    document = parse_json(lines.whole(), reading)
    if isinstance(document, list) and reading.format != "hif":
        return array_rows(document, reading)
    return hif_rows(document, reading)
