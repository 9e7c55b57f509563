"""For each vertex, a hash table from its neighbours to the records of those pairs.

Row 2u holds the heads of the pairs (u, ·), and row 2v + 1 the tails of the pairs (·, v). Each row
is a block of one pool and grows by itself, so memory follows the pairs in use, never n², and
nothing is ever rehashed but one row. Record 0 stands for none.
"""

from typing import NamedTuple

import numpy as np

from .._core.jit import Array, Ints, int64, kernel, outlined_kernel

ROW = np.dtype(
    [
        ("start", np.int64),
        ("grown", np.int64),  # When its vertex last became notably heavier...
        ("added", np.float64),  # ...and the weight that it has gained since.
        ("size", np.int32),
        ("used", np.int32),
        ("record", np.int32),  # That of the vertex itself.
        ("listed", np.int32),  # Scratch, and 0 between uses.
    ]
)
SLOT = np.dtype([("vertex", np.int32), ("record", np.int32)])
_UNIT = 4  # The smallest block, in slots. Free blocks are linked by their place in these units.
END, WANTED, _FREE = range(3)


class Neighbours(NamedTuple):
    """`blocks` has the end of the used slots, the slots last wanted, and each size's free list."""

    rows: Array
    slots: Array
    blocks: Ints


def no_neighbours() -> Neighbours:
    """No rows. The first slots stay empty, and serve every row that has no block."""
    blocks = np.zeros(_FREE + 32, np.int64)
    blocks[END] = _UNIT
    return Neighbours(np.zeros(0, ROW), np.zeros(_UNIT, SLOT), blocks)


@kernel
def row_of(vertex: int, side: int) -> int:
    """The row of a vertex as a tail, which is side 0, or as a head."""
    return 2 * int64(vertex) + side


@kernel
def side_of(row: int) -> int:
    """0 for the row of a tail, and 1 for that of a head."""
    return row & 1


@kernel
def opposite(row: int) -> int:
    """The other row of the same vertex."""
    return int64(row) ^ 1


@kernel
def record_of(neighbours: Neighbours, row: int, vertex: int) -> int:
    """The record of a row's pair with this vertex, or 0."""
    block, slots = neighbours.rows[row], neighbours.slots
    return int64(slots[slot_of(slots, block["start"], block["size"], vertex)]["record"])


@kernel
def slot_of(slots: Array, start: int, size: int, vertex: int) -> int:
    """The slot of a row that holds the vertex, or the empty one where it belongs."""
    at = _home(vertex, size)
    while slots[start + at]["vertex"] != vertex and slots[start + at]["record"] != 0:
        at = (at + 1) & (size - 1)
    return start + at


@outlined_kernel
def make_room(neighbours: Neighbours, row: int) -> bool:
    """See that a row can take one more neighbour. Fails if the pool is too short."""
    block, slots, blocks = neighbours.rows[row], neighbours.slots, neighbours.blocks
    start, size = block["start"], int64(block["size"])
    if 4 * (block["used"] + 1) <= 3 * size:
        return True
    larger = max(2 * size, _UNIT)
    new = blocks[_free_list(larger)] * _UNIT
    if new:
        blocks[_free_list(larger)], slots[new]["vertex"] = slots[new]["vertex"], 0
    elif blocks[END] + larger <= len(slots):
        new = blocks[END]
        blocks[END] += larger
    else:
        blocks[WANTED] = blocks[END] + larger
        return False
    for old in range(start, start + size):
        if slots[old]["record"] != 0:
            slots[slot_of(slots, new, larger, slots[old]["vertex"])] = slots[old]
            slots[old]["record"] = 0
    _free(neighbours, start, size)
    block["start"], block["size"] = new, larger
    return True


@kernel
def add_neighbour(neighbours: Neighbours, row: int, vertex: int, record: int) -> None:
    """Enter a vertex in a row that has room for it."""
    block, slots = neighbours.rows[row], neighbours.slots
    slot = slots[slot_of(slots, block["start"], block["size"], vertex)]
    slot["vertex"], slot["record"] = vertex, record
    block["used"] += 1


@outlined_kernel
def remove_neighbour(neighbours: Neighbours, row: int, vertex: int) -> None:
    """Take a vertex from a row, and close the gap in its run of slots."""
    block, slots = neighbours.rows[row], neighbours.slots
    start, size = block["start"], int64(block["size"])
    gap = slot_of(slots, start, block["size"], vertex) - start
    for step in range(gap + 1, gap + size):
        at = step & (size - 1)
        if slots[start + at]["record"] == 0:
            break
        if (at - _home(slots[start + at]["vertex"], size)) & (size - 1) >= (at - gap) & (size - 1):
            slots[start + gap] = slots[start + at]
            gap = at
    slots[start + gap]["record"] = 0
    block["used"] -= 1
    if block["used"] == 0:
        _free(neighbours, start, size)
        block["start"] = block["size"] = 0


@kernel
def _home(vertex: int, size: int) -> int:
    # Fibonacci hashing spreads runs of vertices more evenly than chance.
    return int(((int64(vertex) * 0x9E3779B9) & 0xFFFFFFFF) * size >> 32)


@kernel
def _free_list(size: int) -> int:
    entry = _FREE
    while size > _UNIT:
        size, entry = size >> 1, entry + 1
    return entry


@kernel
def _free(neighbours: Neighbours, start: int, size: int) -> None:
    if size:
        neighbours.slots[start]["vertex"] = neighbours.blocks[_free_list(size)]
        neighbours.blocks[_free_list(size)] = start // _UNIT
