"""Blocks of CSV that PyArrow parses just as the `csv` module does, with a row on each line."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from .columns import Layout


def columns_of(text: str, delimiter: str, layout: Layout) -> dict[str, Any] | None:
    """The cells of each role as an Arrow array of strings, or None if the block is unusual."""
    # The csv module takes a run of spaces for one.
    if delimiter == " " or not delimiter.isascii():
        return None
    data = pa.py_buffer(text.encode())
    if '"' in text and not _is_well_quoted(data, delimiter):
        return None
    used = {str(at): pa.string() for at in layout.used()}
    names = list(map(str, range(len(layout.names))))
    try:
        table = csv.read_csv(
            data,
            csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(check_utf8=False, column_types=used, include_columns=list(used)),
        )
    except pa.ArrowInvalid:
        return None
    columns = {role: table[str(at)].combine_chunks() for role, at in layout.positions.items()}
    may_repeat_header = (
        _holds(columns[role], layout.names[at]) for role, at in layout.positions.items()
    )
    return None if all(may_repeat_header) else columns


def _is_well_quoted(data: Any, delimiter: str) -> bool:
    """Whether quotes enclose whole cells on one line. PyArrow passes over those that do not."""
    mark = f"\\x{ord(delimiter):02x}"
    cell = rf'(?:[^"\r\n{mark}]*|"(?:[^"\r\n]|"")*")'
    ends = pa.py_buffer(np.array([0, len(data)], np.int32))
    whole = pa.Array.from_buffers(pa.binary(), 1, [None, ends, data])
    pattern = rf"\A{cell}(?:[\r\n{mark}]{cell})*\z"
    return bool(pc.match_substring_regex(whole, pattern)[0].as_py())


def _holds(column: Any, name: str) -> bool:
    like = column.filter(pc.ends_with(column, name)).unique().to_pylist()
    return any(cell.lstrip(" ") == name.lstrip(" ") for cell in like)
