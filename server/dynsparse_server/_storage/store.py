"""One hypergraph in SQLite.

Python gives up the GIL for each row that SQLite steps over, and a busy process is slow to hand it
back. So rows go in and come out many to a statement.
"""

import json
import sqlite3
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import chain
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json

from dynsparse._arcs import Label, canonical
from dynsparse._settings import Settings, check_settings

from .format import SCHEMA

Row = Sequence[Any]  # Tail, head, weight and id.

_ROWS_PER_STATEMENT = 1000


class Head(NamedTuple):
    """What every commit rewrites."""

    version: int
    next_id: int
    bookmark: str | None


class Receipt(NamedTuple):
    """What a write with an Idempotency-Key did."""

    key: str
    fingerprint: bytes
    version: int
    first_id: int | None
    updates: int


def initialise(connection: sqlite3.Connection, name: str, settings: Settings) -> None:
    """Make an empty database a hypergraph with no arcs."""
    connection.executescript("BEGIN;" + SCHEMA)
    row = name, json.dumps(asdict(settings))
    connection.execute("INSERT INTO hypergraph VALUES (?, ?, 0, 1, NULL)", row)
    connection.execute("COMMIT")


class Store:
    """A hypergraph's settings, live arcs and receipts. For one thread at a time."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        for pragma in (
            "journal_mode = WAL",
            "synchronous = FULL",
            "fullfsync = ON",
            "journal_size_limit = 67108864",
            "cache_size = -16384",
        ):
            connection.execute(f"PRAGMA {pragma}")
        name, settings, *head = connection.execute("SELECT * FROM hypergraph").fetchone()
        self.name: str = name
        self.settings = check_settings(**json.loads(settings))
        self.head = Head(*head)

    def commit(
        self,
        head: Head,
        removed: Sequence[Label],
        added: Sequence[Row],
        receipts: Sequence[Receipt],
        forget_before: float,
    ) -> None:
        """Store all of this durably, or raise `sqlite3.Error` and store none of it."""
        execute = self._connection.execute
        try:
            execute("BEGIN IMMEDIATE")
            for ids in _parts(removed):
                execute(f"DELETE FROM arcs WHERE id IN ({_repeated('?', ids)})", ids)
            for rows in _parts(added):
                values: list[Any] = [None] * (2 * len(rows))
                values[0::2] = [canonical(row[3]) for row in rows]
                values[1::2] = map(to_json, rows)
                marks = _repeated("(?, CAST(? AS TEXT))", rows)
                execute(f"INSERT INTO arcs (id, arc) VALUES {marks}", values)
            for part in _parts(receipts):
                marks, now = _repeated("(?, ?, ?, ?, ?, ?)", part), time.time()
                values = list(chain.from_iterable((*receipt, now) for receipt in part))
                execute(f"REPLACE INTO receipts VALUES {marks}", values)
                execute(
                    "DELETE FROM receipts WHERE rowid <"
                    " (SELECT rowid FROM receipts WHERE time >= ? ORDER BY rowid LIMIT 1)",
                    (forget_before,),
                )
            execute("UPDATE hypergraph SET version = ?, next_id = ?, bookmark = ?", head)
            execute("COMMIT")
        except BaseException:
            self._connection.rollback()
            raise
        self.head = head

    def receipt(self, key: str, since: float) -> Receipt | None:
        """The receipt of a key, unless it is older than `since`."""
        row = self._connection.execute(
            "SELECT * FROM receipts WHERE key = ? AND time >= ?", (key, since)
        ).fetchone()
        return None if row is None else Receipt(*row[:-1])

    def arc(self, id: Label) -> Row | None:
        """The live arc with this id."""
        query = "SELECT arc FROM arcs WHERE id = ?"
        row = self._connection.execute(query, (canonical(id),)).fetchone()
        return None if row is None else list(from_json(row[0]))

    def page(self, after: int, limit: int) -> tuple[list[Row], int | None]:
        """Up to `limit` arcs past a position, and the position to go on from if more follow."""
        try:
            text, more = self._connection.execute(
                "SELECT CAST(group_concat('[' || position || ',' || arc || ']') AS BLOB),"
                " max(position) < (SELECT max(position) FROM arcs)"
                " FROM (SELECT * FROM arcs WHERE position > ? ORDER BY position LIMIT ?)",
                (after, limit),
            ).fetchone()
        except sqlite3.DataError:  # Together they pass SQLite's longest string.
            if limit == 1:
                raise
            return self.page(after, limit // 2)
        entries = sorted(from_json(b"[%b]" % (text or b"")))
        return [row for _, row in entries], entries[-1][0] if more else None

    def close(self) -> None:
        """Fold the log into the file, and close it."""
        self._connection.close()


def _parts(items: Sequence[Any]) -> Iterator[Sequence[Any]]:
    for start in range(0, len(items), _ROWS_PER_STATEMENT):
        yield items[start : start + _ROWS_PER_STATEMENT]


def _repeated(marks: str, items: Sequence[Any]) -> str:
    return ",".join([marks] * len(items))
