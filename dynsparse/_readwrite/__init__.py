"""Files: one way in and one way out. Importing this loads neither NumPy nor Numba.

Bytes (`sources`) become lines (`text`), the reader of their format (`detect`) makes checked rows
of them, and `load` hands those on as updates or batches. `save` goes the other way.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .formats import FORMATS, Format

if TYPE_CHECKING:
    from .load import load_into, read, read_updates
    from .save import output_format, write
    from .window import windowed

__all__ = [
    "FORMATS",
    "Format",
    "load_into",
    "output_format",
    "read",
    "read_updates",
    "windowed",
    "write",
]

# `dynsparse --help` lists the formats, and should not wait for their readers.
_HOMES = {
    ".load": ("load_into", "read", "read_updates"),
    ".save": ("output_format", "write"),
    ".window": ("windowed",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(home, __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
