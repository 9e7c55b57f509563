"""The options of a read, and how its faults and warnings reach the user."""

import io
import shlex
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from inspect import currentframe
from itertools import takewhile
from traceback import walk_stack
from typing import Any, TypeAlias, TypedDict

from .._arcs import Label, brief, canonical, check_integer
from .._errors import DynsparseError, FileFormatError, InvalidInputError
from .formats import MAX_UNPACKED, ROLES, check_format

# A checked update: its place in the source, its id, tail, head and weight. A delete has no sides.
# Plain tuples, since a file has millions.
Row: TypeAlias = tuple[Label, Label | None, Sequence[Label], Sequence[Label], float]


class Options(TypedDict, total=False):
    """The keyword arguments of every reading function; `read` describes them."""

    format: str | None
    columns: Mapping[str, str | int | None] | None
    delimiter: str | None
    vertex_separator: str | None
    encoding: str | None
    decimal: str | None
    undirected: bool
    skip_invalid: bool
    name: str | None
    max_bytes: int | None
    on_warning: Callable[[str], object] | None


class Reading:
    """One pass over one source. `unit` is what its places count: lines, rows or edges."""

    fault: type[InvalidInputError] = FileFormatError

    def __init__(self, name: str, options: Options) -> None:
        for option in options.keys() - Options.__optional_keys__:
            raise TypeError(f"there is no reading option {option!r}")
        format, max_bytes = options.get("format"), options.get("max_bytes")
        self.name = options.get("name") or name
        self.unit = "line"
        self.format = None if format is None else check_format(format)
        self.columns = _checked_columns(options.get("columns") or {})
        self.delimiter = _checked_delimiter(options.get("delimiter"))
        self.vertex_separator = _checked_separator(options.get("vertex_separator"))
        self.encoding = _checked_encoding(options.get("encoding"))
        self.decimal = _checked_decimal(options.get("decimal"))
        self.undirected = bool(options.get("undirected"))
        self.max_bytes = None if max_bytes is None else check_integer(max_bytes, "max_bytes", 1)
        self.measure: Callable[[], None] | None = None  # Checks a gzipped source's whole size.
        self._held_whole = False
        self._skip_invalid = bool(options.get("skip_invalid"))
        self._on_warning = options.get("on_warning")
        self._skipped, self._first_skipped = 0, ""
        self._weightless, self._first_weightless = 0, ""
        self._dropped_ids: set[Label] = set()

    def error(self, reason: str, place: Any = None, column: str | None = None) -> InvalidInputError:
        """The error to raise for a fault of the source."""
        where = self.name if place is None else f"{self.name}, {self._where(place, column)}"
        return self.fault(_printable(f"{where}: {reason}"))

    def reject(
        self, reason: str, place: Any, column: str | None = None, id: Label | None = None
    ) -> None:
        """Refuse something that is no arc or, with `skip_invalid`, count it as dropped."""
        if not self._skip_invalid:
            hint = "--skip-invalid (skip_invalid=True) drops such arcs"
            raise self.error(f"{reason}; {hint}", place, column) from None
        self._skipped += 1
        self._first_skipped = self._first_skipped or f"{self._where(place, column)}: {reason}"
        if id is not None:
            self._dropped_ids.add(canonical(id))

    def how_to_weigh_by(self, name: str | None) -> str:
        """The option that takes the weights from a column or an attribute, or from none."""
        return f"--column weight={shown_name(name) if name else ''}"

    def check_size(self, size: int) -> None:
        """Refuse a source that has grown past `max_bytes`."""
        if self.max_bytes is not None and size > self.max_bytes:
            limit = f"the limit of {self.max_bytes:,} bytes"
            raise self.error(f"it holds more than {limit}, which --max-bytes (max_bytes=) sets")

    def check_unpacked(self, size: int) -> None:
        """As `check_size`, for what was compressed. If that is held whole, there is a default."""
        self.check_size(size)
        if self.max_bytes is None and self._held_whole and size > MAX_UNPACKED:
            raise self.error(
                f"it unpacks to more than {MAX_UNPACKED:,} bytes, and its format is held whole;"
                " --max-bytes (max_bytes=) raises the limit"
            )

    def hold_whole(self) -> None:
        """Say that the source cannot be streamed, which puts a limit on what it unpacks to."""
        self._held_whole = True
        measure, self.measure = self.measure, None
        if self.max_bytes is None and measure is not None:
            measure()

    def kept(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The last step of every read: drop what weighs 0, and the deletes of what was dropped.

        Then, if the source is undirected, put each arc's vertices on both its sides.
        """
        dropped = self._dropped_ids
        for row in rows:
            place, id, tail, head, weight = row
            if tail and not weight:
                self.weighs_nothing(place, id)
                continue
            if dropped and id is not None and canonical(id) in dropped:
                dropped.remove(canonical(id))
                if not tail:
                    continue
            yield undirected_row(row) if self.undirected and tail is not head else row

    def weighs_nothing(self, place: Any, id: Label | None = None, count: int = 1) -> None:
        """Count arcs of weight 0, which no cut can tell from none."""
        self._weightless += count
        self._first_weightless = self._first_weightless or self._where(place, None)
        if id is not None:
            self._dropped_ids.add(canonical(id))

    def warn(self, message: str) -> None:
        """Tell the user of something that was assumed or left out."""
        warn(f"{self.name}: {message}", self._on_warning)

    def finish(self) -> None:
        """Report the arcs that were dropped."""
        if self._skipped:
            arcs = "arc, at" if self._skipped == 1 else "arcs, the first at"
            self.warn(f"skipped {self._skipped:,} invalid {arcs} {self._first_skipped}")
        if self._weightless:
            rows = "row of weight 0, at" if self._weightless == 1 else "rows of weight 0, from"
            self.warn(f"left out {self._weightless:,} {rows} {self._first_weightless}")

    @contextmanager
    def library_faults(self, subject: str) -> Iterator[None]:
        """Word whatever another library's parser raises: on damaged input, that is anything."""
        try:
            yield
        except (DynsparseError, MemoryError):
            raise
        except Exception as error:
            cause = str(error).partition("\n")[0][:200] or type(error).__name__
            raise self.error(f"the file is damaged, or is not {subject} ({cause})") from None

    def _where(self, place: Any, column: str | None) -> str:
        return f"{self.unit} {brief(place)}" + (f", column {column}" if column else "")


def shown_name(name: str) -> str:
    """A column's name as it would be typed after a flag."""
    return shlex.quote(name.strip()) if len(name) < 40 else "NAME"


def undirected_row(row: Row) -> Row:
    """The row with all its vertices on both sides."""
    place, id, tail, head, weight = row
    vertices = tuple(dict.fromkeys((*tail, *head)))
    return place, id, vertices, vertices, weight


def warn(message: str, on_warning: Callable[[str], object] | None) -> None:
    """Hand a message to the caller's function, or else warn at the caller's line."""
    if on_warning is None:
        warnings.warn(_printable(message), stacklevel=_levels_to_caller())
    else:
        on_warning(_printable(message))


def _printable(text: str) -> str:
    """Neither a file's name nor its content may send control codes to a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _levels_to_caller() -> int:
    ours = (__name__.partition(".")[0], "contextlib")
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(currentframe()))
    return len([*takewhile(lambda module: module.partition(".")[0] in ours, modules)])


def _checked_columns(columns: object) -> dict[str, str | int | None]:
    if not isinstance(columns, Mapping):
        raise InvalidInputError(f"columns must map roles to names, not {brief(columns)}", "columns")
    for role, column in columns.items():
        if role not in ROLES:
            raise InvalidInputError(
                f"a column's role must be one of {', '.join(ROLES)}, not {brief(role)}", "columns"
            )
        if column is not None and not isinstance(column, str):
            check_integer(column, f"the number of the {role} column", 1)
    return {role: column or None for role, column in columns.items()}


def _checked_delimiter(mark: object) -> str | None:
    if mark is None or (isinstance(mark, str) and len(mark) == 1 and mark not in '"\\\r\n\0'):
        return mark
    raise InvalidInputError(
        f"delimiter must be one character, and no quote or backslash, not {brief(mark)}",
        "delimiter",
    )


def _checked_separator(mark: object) -> str | None:
    if mark is None or (isinstance(mark, str) and not {'"', "\\"} & set(mark)):
        return mark
    raise InvalidInputError(
        f"vertex_separator must be text with no quote or backslash, not {brief(mark)}",
        "vertex_separator",
    )


def _checked_encoding(name: str | None) -> str | None:
    try:
        if name is not None:
            io.TextIOWrapper(io.BytesIO(), name)
    except (LookupError, TypeError, ValueError):
        raise InvalidInputError(f"there is no text encoding {brief(name)}", "encoding") from None
    return name


def _checked_decimal(mark: str | None) -> str | None:
    if mark not in (None, ".", ","):
        raise InvalidInputError(f'decimal must be "." or ",", not {brief(mark)}', "decimal")
    return mark
