"""The formats, and the file names that stand for them."""

from pathlib import PurePath
from typing import NamedTuple

from .._arcs import brief
from .._errors import InvalidInputError


class Format(NamedTuple):
    """A file format. `suffix` and `media_type` are those to give a file that is written in it."""

    name: str
    suffix: str
    media_type: str
    description: str
    writable: bool = True


FORMATS = {
    entry.name: entry
    for entry in [
        Format("csv", ".csv", "text/csv", "Table (CSV)"),
        Format("tsv", ".tsv", "text/tab-separated-values", "Table (TSV)"),
        Format("parquet", ".parquet", "application/vnd.apache.parquet", "Table (Parquet)"),
        Format("arrow", ".arrow", "application/vnd.apache.arrow.file", "Table (Arrow)"),
        Format("jsonl", ".jsonl", "application/x-ndjson", "Update log (JSON Lines)"),
        Format("hif", ".json", "application/json", "Hypergraph Interchange Format"),
        Format("incidence", ".incidence.csv", "text/csv", "Incidence table (CSV)"),
        Format("edges", ".edges", "text/plain", "Edge list"),
        Format("hyperedges", ".hyperedges", "text/plain", "Undirected hyperedges", writable=False),
    ]
}

# What a column of a table can be for.
ROLES = ("tail", "head", "weight", "id", "op", "vertices", "vertex", "direction")

_SUFFIXES = {entry.suffix: entry.name for entry in FORMATS.values()} | {
    ".edgelist": "edges",
    ".feather": "arrow",
    ".hif": "hif",
    ".ndjson": "jsonl",
    ".pq": "parquet",
    ".tab": "tsv",
}


def check_format(name: object) -> str:
    """Return the name of a format."""
    if not isinstance(name, str) or name.lower() not in FORMATS:
        choices = ", ".join(FORMATS)
        raise InvalidInputError(f"format must be one of {choices}, not {brief(name)}", "format")
    return name.lower()


def format_of_name(file_name: str) -> str | None:
    """The format that a file's suffix stands for, under any `.gz`."""
    suffixes = PurePath(file_name.lower().removesuffix(".gz")).suffixes
    return _SUFFIXES.get("".join(suffixes[-2:])) or _SUFFIXES.get("".join(suffixes[-1:]))
