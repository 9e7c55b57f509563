"""The bytes of a path, of standard input or of a file object, unzipped."""

import gzip
import io
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any, NamedTuple, TypeAlias

from .._arcs import brief
from .._errors import InvalidInputError
from .reading import Reading

File: TypeAlias = str | os.PathLike[str] | IO[bytes] | io.IOBase

_HEAD = 10  # Enough bytes to know every signature.
_BUFFER = 1 << 16


class Bytes(NamedTuple):
    """An open source. `stream` starts with `head`; `seekable` is the same bytes, if they can."""

    head: bytes
    stream: IO[bytes]
    seekable: IO[bytes] | None


def name_of(file: File, method: str) -> str:
    """What to call a path, or a binary file object that has `method`, in messages."""
    if isinstance(file, str | os.PathLike):
        if file == "-":
            return "standard input" if method == "read" else "standard output"
        if (name := os.fsdecode(file)) and "\0" not in name:
            return name
    elif isinstance(file, io.TextIOBase):
        raise InvalidInputError("the file is open as text; open it in binary mode")
    elif hasattr(file, method):
        given = getattr(file, "name", None)
        return given if isinstance(given, str) else "the file"
    raise InvalidInputError(f"expected a path or a binary file object, not {brief(file)}")


@contextmanager
def open_bytes(source: File, reading: Reading) -> Iterator[Bytes]:
    """Open a source. A file object is read from where it stands, and is left open."""
    with ExitStack() as stack:
        file: Any = source
        if source == "-":
            file = sys.stdin.buffer
        elif isinstance(source, str | os.PathLike):
            file = stack.enter_context(open(source, "rb"))
        seekable = isinstance(file, io.IOBase) and file.seekable() and file.tell() == 0
        raw = _Peeked(file, reading)
        if raw.head.startswith(b"\x1f\x8b"):
            unzipped = stack.enter_context(gzip.GzipFile(fileobj=raw, mode="rb"))
            raw, seekable = _Peeked(unzipped, reading), False
        yield Bytes(raw.head, io.BufferedReader(raw, _BUFFER), file if seekable else None)


class _Peeked(io.RawIOBase):
    """A stream whose first bytes are known. It hands over what has come, so pipes stay live."""

    def __init__(self, file: Any, reading: Reading) -> None:
        self._read = getattr(file, "read1", file.read)
        self._reading = reading
        self._count = 0
        self.head = b""
        while len(self.head) < _HEAD and (more := self._next(_HEAD - len(self.head))):
            self.head += more
        self._unread = self.head

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = len(buffer)
        data, self._unread = self._unread[:size] or self._next(size), self._unread[size:]
        buffer[: len(data)] = data
        return len(data)

    def _next(self, size: int) -> bytes:
        try:
            data: bytes = self._read(size)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise self._reading.error(f"the gzip data is damaged or cut short ({error})") from None
        self._count += len(data)
        self._reading.check_size(self._count)
        return data
