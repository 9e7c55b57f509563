"""Exact running sums of floats, so that adding and removing a weight leaves no residue.

A sum is its correctly rounded value plus a chain of ever larger, non-overlapping floats that
hold what rounding lost (an expansion, after Shewchuk). The chain is nearly always empty or one
link long. Links live in one pool, whose entry 0 heads the list of free links and counts, in its
value, the entries ever used; a link of 0 therefore ends a chain.
"""

import numpy as np

from .jit import Array, kernel

LINK = np.dtype([("value", np.float64), ("next", np.int32)])
LINKS_PER_ADDITION = 2
LONGEST_CHAIN = 2200  # Links do not overlap, and floats span fewer bits than this.


def new_pool() -> Array:
    """A pool with no links."""
    return np.array([(1.0, 0)], LINK)


def with_links(pool: Array, links: int) -> Array:
    """Make room for more links. Few are ever used, so the new room is left untouched."""
    used = int(pool[0]["value"])
    if used + links <= len(pool):
        return pool
    larger = np.empty(2 * used + links, LINK)
    larger[:used] = pool[:used]
    return larger


@kernel
def add_exactly(
    rounded: float, chain: int, term: float, pool: Array, parts: Array
) -> tuple[float, int]:
    """Add `term` to the sum `(rounded, chain)`. `parts` is scratch of `LONGEST_CHAIN` floats."""
    if chain == 0:
        total, lost = _two_sum(rounded, term)
        return total, (_link(pool, lost, 0) if lost != 0 else 0)
    length = 0
    while chain != 0:
        parts[length] = pool[chain]["value"]
        length += 1
        following = pool[chain]["next"]
        pool[chain]["next"] = pool[0]["next"]
        pool[0]["next"] = chain
        chain = following
    parts[length] = rounded
    length = _grow(parts, length + 1, term)
    total = _round(parts, length)
    for at in range(_grow(parts, length, -total) - 1, -1, -1):
        chain = _link(pool, parts[at], chain)
    return total, chain


@kernel
def _two_sum(a: float, b: float) -> tuple[float, float]:
    large, small = (a, b) if abs(a) >= abs(b) else (b, a)
    total = large + small
    return total, small - (total - large)


@kernel
def _link(pool: Array, value: float, following: int) -> int:
    link = int(pool[0]["next"])
    if link != 0:
        pool[0]["next"] = pool[link]["next"]
    else:
        link = int(pool[0]["value"])
        pool[0]["value"] += 1
    pool[link]["value"] = value
    pool[link]["next"] = following
    return link


@kernel
def _grow(parts: Array, length: int, term: float) -> int:
    """Add a term to an expansion in place; return its new length."""
    kept = 0
    for at in range(length):
        term, lost = _two_sum(term, parts[at])
        if lost != 0:
            parts[kept] = lost
            kept += 1
    parts[kept] = term
    return kept + (term != 0)


@kernel
def _round(parts: Array, length: int) -> float:
    """The float nearest to an expansion."""
    total = 0.0
    for at in range(length - 1, -1, -1):
        total, lost = _two_sum(total, parts[at])
        if lost != 0:
            # If `lost` is exactly half a step, the smaller parts decide which way to round.
            beyond = total + 2 * lost
            if at > 0 and (lost > 0) == (parts[at - 1] > 0) and beyond - total == 2 * lost:
                return beyond
            break
    return total
