"""From format 1, which had a row for each arc, to format 2."""

import logging
import sqlite3
from collections.abc import Iterator

import numpy as np
from pydantic_core import from_json

from dynsparse._internal.arrays import PackedBatch
from dynsparse._internal.checks import batch_of_arcs

from .format import ARC_TABLES, FORMAT
from .segments import Segment, Segments

_CHARACTERS_PER_STEP = 2**20

_log = logging.getLogger("dynsparse.server")


def migrate(connection: sqlite3.Connection) -> None:
    """Bring a file up to date in one transaction, so that a kill leaves one format or the other."""
    if connection.execute("PRAGMA user_version").fetchone() == (FORMAT,):
        return
    (name,) = connection.execute("SELECT name FROM hypergraph").fetchone()
    _log.info("migrating hypergraph=%a format=%d", name, FORMAT)
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        for statement in ARC_TABLES:
            connection.execute(statement)
        segments = Segments(connection)
        for segment in _arcs_of_format_1(connection):
            segments.append(segment)
        connection.execute("ALTER TABLE hypergraph ADD COLUMN next_position INTEGER")
        connection.execute(
            "UPDATE hypergraph SET next_position ="
            " 1 + ifnull((SELECT seq FROM sqlite_sequence WHERE name = 'arcs'), 0)"
        )
        connection.execute("DROP TABLE arcs")
        connection.execute(f"PRAGMA user_version = {FORMAT}")


def _arcs_of_format_1(connection: sqlite3.Connection) -> Iterator[Segment]:
    """Its table `arcs` has the JSON `[tail, head, weight, id]` at each position."""
    rows = connection.execute("SELECT position, arc FROM arcs ORDER BY position")
    while True:
        positions, texts, size = [], [], 0
        for position, text in rows:
            positions.append(position)
            texts.append(text)
            if (size := size + len(text)) >= _CHARACTERS_PER_STEP:
                break
        if not texts:
            return
        arcs = batch_of_arcs(from_json(f"[{','.join(texts)}]"))
        yield Segment(np.array(positions, np.int64), PackedBatch.of(arcs))
