"""Files: one way in and one way out. Importing this loads neither NumPy nor Numba.

Bytes (`sources`) become lines (`text`), the reader of their format (`detect`) makes checked rows
of them, and `load` hands those on as updates or batches. `save` goes the other way.
"""

from .formats import FORMATS, Format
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
