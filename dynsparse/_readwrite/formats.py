"""The one table of formats. Detection, the command's help, the service and the dashboard use it."""

from pathlib import PurePath
from typing import Literal, NamedTuple

from .._arcs import brief
from .._errors import InvalidInputError


class Format(NamedTuple):
    """A file format. Every field can be sent as JSON.

    `suffix` and `media_type` are those to give a file that is written in it. `holds` is what such
    a file can hold: any `arcs`; `edges`, all directed or all undirected; or `undirected` arcs.
    """

    name: str
    suffix: str
    media_type: str
    description: str
    writable: bool = True
    holds: Literal["arcs", "edges", "undirected"] = "arcs"
    other_suffixes: tuple[str, ...] = ()


FORMATS = {
    entry.name: entry
    for entry in [
        Format("csv", ".csv", "text/csv", "Table (CSV)"),
        Format("tsv", ".tsv", "text/tab-separated-values", "Table (TSV)", other_suffixes=(".tab",)),
        Format(
            "parquet",
            ".parquet",
            "application/vnd.apache.parquet",
            "Table (Parquet)",
            other_suffixes=(".pq",),
        ),
        Format(
            "arrow",
            ".arrow",
            "application/vnd.apache.arrow.file",
            "Table (Arrow)",
            other_suffixes=(".feather",),
        ),
        Format(
            "jsonl",
            ".jsonl",
            "application/x-ndjson",
            "Update log (JSON Lines)",
            other_suffixes=(".ndjson",),
        ),
        Format(
            "hif",
            ".json",
            "application/json",
            "Hypergraph Interchange Format",
            other_suffixes=(".hif",),
        ),
        Format("incidence", ".incidence.csv", "text/csv", "Incidence table (CSV)"),
        Format(
            "edges",
            ".edges",
            "text/plain",
            "Edge list",
            holds="edges",
            other_suffixes=(".edgelist",),
        ),
        Format("hyperedges", ".hyperedges", "text/plain", "Undirected hyperedges", writable=False),
    ]
}

# What a column of a table can be for.
ROLES = ("tail", "head", "weight", "id", "op", "vertices", "vertex", "direction")

_SUFFIXES = {
    suffix: entry.name
    for entry in FORMATS.values()
    for suffix in (entry.suffix, *entry.other_suffixes)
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
