"""The way out: a hypergraph to a path, to standard output or to a file object."""

import errno
import gzip
import os
import secrets
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from .._errors import InvalidInputError
from .._optional import require
from .arrow import write_arrow
from .formats import FORMATS, check_format, format_of_name
from .hif import hif_lines
from .log import log_lines
from .plain import edge_lines
from .sources import File, name_of
from .table import incidence_lines, table_lines
from .text import MAX_LINE

if TYPE_CHECKING:
    from .._core.hypergraph import Hypergraph

_LINES: dict[str, Callable[["Hypergraph"], Iterator[str]]] = {
    "csv": partial(table_lines, delimiter=","),
    "tsv": partial(table_lines, delimiter="\t"),
    "jsonl": log_lines,
    "hif": hif_lines,
    "incidence": incidence_lines,
    "edges": edge_lines,
}
_LINES_PER_WRITE = 4096
_GZIP_LEVEL = 6  # That of the gzip command; 9 takes several times as long for a few percent.


def write(
    hypergraph: "Hypergraph", target: File, *, format: str | None = None, name: str | None = None
) -> None:
    """Write a hypergraph to a path, a binary file object, or `"-"` for standard output.

    `format` is `csv`, `tsv`, `parquet`, `arrow`, `jsonl`, `hif`, `incidence` or `edges`. By
    default the suffix tells it, and standard output gets CSV. A further `.gz` compresses. `name`
    stands in for the name of a file object.

    A path is replaced whole or left as it was. Weights and labels read back exactly.
    """
    from .._core.hypergraph import check_hypergraph

    check_hypergraph(hypergraph, "hypergraph")
    format = output_format(target, format=format, name=name)
    lines = _LINES[format](hypergraph) if format in _LINES else None
    with ExitStack() as stack:
        file: Any = stack.enter_context(_opened(target))
        # A file object that is called x.gz may well be one that compresses.
        path = name or (os.fspath(target) if isinstance(target, str | os.PathLike) else "")
        if path.lower().endswith(".gz"):
            file = stack.enter_context(gzip.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0))
        if lines is None:
            write_arrow(hypergraph, file, format)
            return
        while chunk := list(islice(lines, _LINES_PER_WRITE)):
            if format != "hif" and max(map(len, chunk)) > MAX_LINE:
                raise InvalidInputError(
                    f"an arc needs a line of over {MAX_LINE:,} characters, which could not be"
                    " read back; choose hif or parquet"
                )
            file.write("".join(chunk).encode())


def output_format(target: File, *, format: str | None = None, name: str | None = None) -> str:
    """The format that `write` would use. Call it before long work, to fail early."""
    name = name or name_of(target, "write")
    if format is not None:
        format = check_format(format)
    else:
        format = "csv" if target == "-" else format_of_name(name)
    if format is None or not FORMATS[format].writable:
        suffixes = ", ".join(entry.suffix for entry in FORMATS.values() if entry.writable)
        problem = f"{format} cannot hold weights" if format else "its name tells no format"
        raise InvalidInputError(
            f"cannot write {name}: {problem}; end the name in one of {suffixes},"
            " or pass --output-format (format=...)",
            "format",
        )
    if format not in _LINES:
        require("pyarrow", f"writing {format}")
    if isinstance(target, str | os.PathLike) and target != "-":
        path = Path(target)
        if path.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), os.fspath(target))
        if not path.parent.is_dir():
            raise OSError(errno.ENOENT, os.strerror(errno.ENOENT), os.fspath(path.parent))
    return format


@contextmanager
def _opened(target: File) -> Iterator[Any]:
    if target == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif not isinstance(target, str | os.PathLike):
        yield target
    elif os.path.exists(target) and not os.path.isfile(target):  # A pipe or a device.
        with open(target, "wb") as file:
            yield file
    else:
        try:
            with _replacing(Path(os.path.realpath(target))) as replacement:
                yield replacement
        except OSError as error:
            raise OSError(error.errno, error.strerror or str(error), os.fspath(target)) from None


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    """A new file that takes the place and the permissions of `path` if the block succeeds."""
    if path.exists() and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    draft = path.with_name(f".dynsparse-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(path, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
