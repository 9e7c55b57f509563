"""Format 1 of a hypergraph's file, and how a file is recognised without being changed."""

import sqlite3
from contextlib import closing
from pathlib import Path

from .._problems import SetupError

FORMAT = 1
APPLICATION_ID = int.from_bytes(b"dyns")
SUFFIX = ".sqlite"

SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE hypergraph (       -- One row.
    name TEXT NOT NULL,
    settings TEXT NOT NULL,     -- JSON: epsilon, coreset_size, sampling, seed, window.
    version INTEGER NOT NULL,
    next_id INTEGER NOT NULL,   -- No id below this is generated.
    bookmark TEXT
);
CREATE TABLE arcs (             -- The live arcs, in the order of their inserts.
    position INTEGER PRIMARY KEY AUTOINCREMENT,
    id NOT NULL UNIQUE,         -- A 64-bit integer if it reads as one, and otherwise text.
    arc TEXT NOT NULL           -- JSON: [tail, head, weight, id], as given.
);
CREATE TABLE receipts (         -- What each Idempotency-Key did, oldest first.
    key TEXT NOT NULL UNIQUE,
    fingerprint BLOB NOT NULL,  -- A hash of the request.
    version INTEGER NOT NULL,
    first_id INTEGER,           -- The ids that it generated run on from this one.
    updates INTEGER NOT NULL,
    time REAL NOT NULL          -- Seconds since 1970.
);
"""


def files_in(folder: Path) -> list[Path]:
    """The hypergraphs' files."""
    return sorted(
        path for path in folder.iterdir() if path.suffix == SUFFIX and not path.name.startswith(".")
    )


def connect(path: Path, mode: str) -> sqlite3.Connection:
    """Open a file with a mode of SQLite's URIs. Transactions are explicit."""
    uri = f"{path.absolute().as_uri()}?mode={mode}"
    return sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)


def check_format(path: Path) -> None:
    """Refuse a file that this release cannot read. It must not be open in this process."""
    with path.open("rb") as file:  # SQLite would put files beside it, even to read.
        header = file.read(72)
    if not header.startswith(b"SQLite format 3\0") or int.from_bytes(header[68:]) != APPLICATION_ID:
        raise SetupError(f"{path} is not a dynsparse hypergraph; move it out of the data folder")
    version = int.from_bytes(header[60:64])
    if version == FORMAT and Path(f"{path}-wal").exists():  # The log may hold a later header.
        try:
            with closing(connect(path, "ro")) as connection:
                (version,) = connection.execute("PRAGMA user_version").fetchone()
        except sqlite3.Error as error:
            raise SetupError(f"{path} cannot be read: {error}") from None
    if version != FORMAT:
        raise SetupError(
            f"{path} has storage format {version}, and this release reads format {FORMAT};"
            " upgrade dynsparse"
        )
