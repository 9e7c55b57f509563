"""The bytes of a path, of standard input or of a file object, unzipped."""

import gzip
import io
import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any, TypeAlias

from .._arcs import brief
from .._errors import InvalidInputError
from .reading import Reading

File: TypeAlias = str | os.PathLike[str] | IO[bytes] | io.IOBase

_HEAD = 64  # Bytes that are looked at, if they have come: enough for an XML declaration.
_SIGNATURE = 10  # Bytes that are waited for: enough for every binary signature.
_BUFFER = 1 << 16


class Source:
    """An open source. `stream` starts with `head`. `path` is set only if we opened it ourselves."""

    def __init__(self, file: Any, path: str | None, reading: Reading, stack: ExitStack) -> None:
        self.path, self._reading, self._stack = path, reading, stack
        self.is_pipe = not (isinstance(file, io.IOBase) and file.seekable())
        self._start = 0 if self.is_pipe else file.tell()
        self._file, raw = file, _Peeked(file, reading)
        self.is_gzipped = raw.head.startswith(b"\x1f\x8b")
        if self.is_gzipped:
            if self.is_pipe and reading.max_bytes is not None:
                self._file, self.is_pipe = self._copy(raw), False
                raw = _Peeked(self._file, reading)
            raw = _Peeked(stack.enter_context(gzip.GzipFile(fileobj=raw, mode="rb")), reading)
            reading.measure = self._measure
        if reading.max_bytes is not None:
            self._measure()
        self.head = raw.head
        self.stream: IO[bytes] = io.BufferedReader(raw, _BUFFER)

    def seekable(self) -> Any:
        """All the bytes, for a format whose index is at its end."""
        if not (self.is_pipe or self.is_gzipped or self._start):
            return self._file
        self._reading.hold_whole()
        return self._copy(self.stream)

    def _copy(self, stream: Any) -> IO[bytes]:
        file = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(stream, file)
        file.seek(0)
        return file

    def _measure(self) -> None:
        """Check the size ahead of parsing, which is hundreds of times slower than unzipping."""
        if self.is_pipe:
            return
        place = self._file.tell()
        if self.is_gzipped:
            self._file.seek(self._start)
            with gzip.GzipFile(fileobj=self._file, mode="rb") as unzipped:
                counted = _Peeked(unzipped, self._reading)
                while counted.counted(1 << 20):
                    pass
        else:
            self._reading.check_size(self._file.seek(0, os.SEEK_END) - self._start)
        self._file.seek(place)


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
def open_bytes(source: File, reading: Reading) -> Iterator[Source]:
    """Open a source. A file object is read from where it stands, and is left open."""
    with ExitStack() as stack:
        if source == "-":
            yield Source(sys.stdin.buffer, None, reading, stack)
        elif isinstance(source, str | os.PathLike):
            file = stack.enter_context(open(source, "rb"))
            yield Source(file, os.fsdecode(source), reading, stack)
        else:
            yield Source(source, None, reading, stack)


class _Peeked(io.RawIOBase):
    """A stream whose first bytes are known. It hands over what has come, so pipes stay live."""

    def __init__(self, file: Any, reading: Reading) -> None:
        self._read = getattr(file, "read1", file.read)
        self._reading = reading
        is_unzipped = isinstance(file, gzip.GzipFile)
        self._check = reading.check_unpacked if is_unzipped else reading.check_size
        self._count = 0
        self.head = b""
        while len(self.head) < _SIGNATURE and (more := self.counted(_HEAD - len(self.head))):
            self.head += more
        self._unread = self.head

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = len(buffer)
        data, self._unread = self._unread[:size] or self.counted(size), self._unread[size:]
        buffer[: len(data)] = data
        return len(data)

    def counted(self, size: int) -> bytes:
        """Up to `size` more bytes, which count towards the limit."""
        try:
            data: bytes = self._read(size)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise self._reading.error(f"the gzip data is damaged or cut short ({error})") from None
        self._count += len(data)
        self._check(self._count)
        return data
