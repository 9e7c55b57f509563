"""A binary heap over the numbers 0 to n − 1 whose keys can be lowered, for use in kernels."""

from typing import NamedTuple

import numpy as np

from .._core.jit import Array, kernel

POPPED = -1


class Heap(NamedTuple):
    """Item i has the key `keys[i]`, and stands at `items[places[i]]` until it is POPPED."""

    keys: Array
    items: Array
    places: Array


def heap_of(keys: Array) -> Heap:
    """A heap of every item. It takes over `keys`."""
    items = np.argsort(keys, kind="stable")
    places = np.empty_like(items)
    places[items] = np.arange(len(items))
    return Heap(keys, items, places)


@kernel
def pop(heap: Heap, size: int) -> int:
    """Remove and return the item of least key, from a heap that still holds `size` items."""
    keys, items, places = heap
    least: int = items[0]
    item, at = items[size - 1], 0
    while 2 * at + 1 < size - 1:
        child = 2 * at + 1
        if child + 1 < size - 1 and keys[items[child + 1]] < keys[items[child]]:
            child += 1
        if keys[item] <= keys[items[child]]:
            break
        items[at] = items[child]
        places[items[at]] = at
        at = child
    items[at], places[item] = item, at
    places[least] = POPPED
    return least


@kernel
def lower(heap: Heap, item: int, key: float) -> None:
    """Give an item that is still in the heap a key no greater than it had."""
    keys, items, places = heap
    keys[item], at = key, places[item]
    while at > 0 and key < keys[items[(at - 1) // 2]]:
        items[at] = items[(at - 1) // 2]
        places[items[at]] = at
        at = (at - 1) // 2
    items[at], places[item] = item, at
