"""Bytes as lines of text, in the encoding that they were saved in."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

from .reading import Reading
from .sources import Bytes

MAX_LINE = 1 << 24  # Characters. An arc of a million vertices fits.

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",  # Starts as UTF-16's does, so it comes first.
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_UNDECODED = re.compile("[\ud800-\udfff]")
# Western European text has its accented letters in ones and twos beside plain ones, and its
# signs alone. Cyrillic, Greek or East Asian bytes, read as Windows-1252, come in long runs.
_LETTER = "[À-ÖØ-öø-ÿŒœŠšŽžŸ]"
_SIGN = "[\xa0€£¥©®™°µ±²³½×·•…–—\u2018\u2019“”„«»¡¿§ªº\xb4]"
_WESTERN = re.compile(
    f"(?:[\0-\x7f]++|(?<=[A-Za-z]){_LETTER}{{1,3}}(?!{_LETTER})|{_LETTER}{{1,2}}(?=[A-Za-z])"
    f"|[àèéÀÈÉ](?!{_LETTER})|{_SIGN})*+"
)
_NAME_IT = "name its encoding with --encoding (such as cp1252, cp1251 or gbk), or save it as UTF-8"


class Lines:
    """The lines of a source, with their line ends. They can be looked at, and then read once."""

    def __init__(self, source: Bytes, reading: Reading) -> None:
        self._reading = reading
        self._declared = _marked_encoding(source.head) or reading.encoding
        self._guess: str | None = None
        self._forms: set[str] = set()  # The Unicode normal forms that the text is not in.
        self._pieces = self._decoded(source)
        self._seen: list[str] = []

    def first(self, count: int) -> str:
        """The start of the first line that is not blank, if that is among the first `count`."""
        return next(filter(None, map(str.strip, self._ahead(count))), "")

    def peek(self, count: int) -> Iterator[str]:
        """Up to `count` of the first lines, read only as they are asked for."""
        return self._limited(self._ahead(count))

    def __iter__(self) -> Iterator[str]:
        return self._limited(chain(self._seen, self._pieces))

    def whole(self) -> str:
        """All the text, whose lines may have any length."""
        text = io.StringIO(newline="")
        text.writelines(chain(self._seen, self._pieces))
        return text.getvalue()

    def _ahead(self, count: int) -> Iterator[str]:
        yield from self._seen[:count]
        for line in islice(self._pieces, max(count - len(self._seen), 0)):
            self._seen.append(line)
            yield line

    def _limited(self, lines: Iterator[str]) -> Iterator[str]:
        for number, line in enumerate(lines, 1):
            if len(line) > MAX_LINE:
                reason = f"the line is longer than {MAX_LINE:,} characters"
                raise self._reading.error(reason, number)
            yield line

    def _decoded(self, source: Bytes) -> Iterator[str]:
        """Lines, of which one that is too long comes in pieces that are also too long."""
        encoding = self._declared or "utf-8"
        text = io.TextIOWrapper(source.stream, encoding, "surrogateescape", newline="")
        try:
            for number, line in enumerate(iter(partial(text.readline, MAX_LINE + 2), ""), 1):
                if "\0" in line:
                    raise self._reading.error(
                        "there is a NUL character; the file is damaged or is not text", number
                    )
                yield line if line.isascii() else self._beyond_ascii(line, number)
        except UnicodeError:
            raise self._reading.error(f"the text is not valid {encoding}; {_NAME_IT}") from None

    def _beyond_ascii(self, line: str, number: int) -> str:
        valid = not _UNDECODED.search(line)
        if self._declared:
            if not valid:
                raise self._reading.error(f"the text is not valid {self._declared}", number)
        elif valid and self._guess != "cp1252":
            self._guess = "utf-8"
        else:
            return self._as_western(line, number, valid)
        if len(self._forms) < 2:
            self._forms.update(f for f in ("NFC", "NFD") if not unicodedata.is_normalized(f, line))
            if len(self._forms) == 2:
                self._reading.warn(
                    f"by line {number}, accents are stored both within letters and apart from"
                    " them; labels that look alike but differ so are different vertices"
                )
        return line.removeprefix("\ufeff")  # Files that were joined have a mark at each seam.

    def _as_western(self, line: str, number: int, valid: bool) -> str:
        western = line.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
        if valid or self._guess == "utf-8":
            raise self._reading.error(
                "the file mixes UTF-8 with another encoding; save all of it as UTF-8", number
            )
        if not _WESTERN.fullmatch(western):
            raise self._reading.error(f"the text is not UTF-8; {_NAME_IT}", number)
        if self._guess is None:
            self._guess = "cp1252"
            self._reading.warn(
                f"line {number} is not UTF-8, so the file is read as Windows-1252;"
                " --encoding names another code page"
            )
        return western


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){2}", head):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){2}", head) else None
