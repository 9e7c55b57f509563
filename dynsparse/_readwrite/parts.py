"""An input that comes as several files, named one by one or by a pattern."""

import glob
import os
import re
from collections.abc import Iterable
from typing import TypeAlias

from .._arcs import brief, check_iterable
from .._errors import InvalidInputError

Pattern: TypeAlias = str | os.PathLike[str]


def files_matching(patterns: Pattern | Iterable[Pattern]) -> list[str]:
    """The files in order, with `part-2` before `part-10`. A name that exists is no pattern."""
    if isinstance(patterns, str | os.PathLike):
        patterns = [patterns]
    files = [file for one in check_iterable(patterns, "parts", "paths") for file in _expanded(one)]
    if not files:
        raise InvalidInputError("parts is empty; it needs at least one path", "parts")
    named = set(files)  # The other files of a set of simplices are read with its first.
    files = [file for file in files if nverts_beside(file) not in named]
    seen: set[str] = set()
    for file in files:
        if (real := os.path.realpath(file)) in seen:
            raise InvalidInputError(f"{file!a} is named twice, so its arcs would count twice")
        seen.add(real)
    return files


def nverts_beside(path: str) -> str | None:
    """The `nverts` file of the set of simplices to which another file belongs, if there is one."""
    first = re.sub(r"(?:simplices|times)(?=\.txt(?:\.gz)?$)", "nverts", path)
    return first if first != path and os.path.isfile(first) else None


def _expanded(pattern: object) -> list[str]:
    text = os.fsdecode(pattern) if isinstance(pattern, str | os.PathLike) else ""
    if not text or "\0" in text:
        raise InvalidInputError(f"expected a path, not {brief(pattern)}", "parts")
    if os.path.lexists(text) or glob.escape(text) == text:
        return [text]
    # Spark and Hadoop put markers such as _SUCCESS beside their parts.
    marked = os.path.basename(text).startswith("_")
    found = [
        file
        for file in glob.glob(os.path.expanduser(text), recursive=True)
        if not os.path.isdir(file) and (marked or not os.path.basename(file).startswith("_"))
    ]
    if not found:
        raise InvalidInputError(f"no file matches {text!a}")
    return sorted(found, key=_numbers_in_order)


def _numbers_in_order(name: str) -> tuple[str, str]:
    return re.sub("[0-9]+", lambda number: number[0].zfill(32), name), name
