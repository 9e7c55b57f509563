"""Handing freed memory back to the system."""

import ctypes
import sys

# glibc keeps freed blocks of up to 32 MB for reuse. After a build those are its scratch arrays,
# which would add about half to the memory that the arcs themselves take.
_malloc_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
_WORTH_TRIMMING = 100_000


def trim_after(arcs: int) -> None:
    """Call once the scratch arrays of work on that many arcs have been dropped."""
    if arcs >= _WORTH_TRIMMING and _malloc_trim is not None:
        _malloc_trim(0)
