"""A hash table that numbers 64-bit keys in order of first appearance."""

import numpy as np

from .jit import Array, int64, kernel

KEY, NUMBER = 0, 1


@kernel
def mix(value: int) -> int:
    """Scramble an integer into 63 random-looking bits (the SplitMix64 finaliser)."""
    z = np.uint64(value)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int64((z ^ (z >> np.uint64(31))) >> np.uint64(1))


def table_size(keys: int) -> int:
    """A power of two that the given number of keys fill to two thirds at most."""
    return 1 << max(keys * 3 // 2, 8).bit_length()


def new_table(keys: int) -> Array:
    """An empty table for that many keys. A row is a key and its number plus one, or zeros."""
    return np.zeros((table_size(keys), 2), np.int64)


def enlarged(table: Array, keys: int) -> Array:
    """A copy of the table with room for that many keys."""
    larger = new_table(keys)
    _copy(table, larger)
    return larger


@kernel
def slot_of(table: Array, key: int) -> int:
    """The row that holds the key, or the empty row where it belongs."""
    mask = len(table) - 1
    # Fibonacci hashing spreads runs of keys more evenly than chance, so few probes go further.
    share = (np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)
    slot = int64((share * np.uint64(len(table))) >> np.uint64(32))
    while table[slot, KEY] != key and table[slot, NUMBER] != 0:
        slot = (slot + 1) & mask
    return slot


@kernel
def number_of(table: Array, key: int) -> int:
    """The key's number, or -1."""
    number: int = table[slot_of(table, key), NUMBER] - 1
    return number


@kernel
def assign(table: Array, key: int, number: int) -> None:
    """Set a key's number. The table must have room."""
    slot = slot_of(table, key)
    table[slot, KEY] = key
    table[slot, NUMBER] = number + 1


def keys_of(table: Array) -> Array:
    """The keys, in the order of their numbers."""
    rows = table[table[:, NUMBER] > 0]
    keys = np.empty(len(rows), np.int64)
    keys[rows[:, NUMBER] - 1] = rows[:, KEY]
    return keys


def factorize(keys: Array) -> tuple[Array, Array]:
    """Each key's number, and the distinct keys in order of first appearance."""
    numbers = np.empty(len(keys), np.int32)
    table, done, count = new_table(min(len(keys), 1024)), 0, 0
    while True:
        done, count = _factorize(table, keys, numbers, done, count)
        if done == len(keys):
            return numbers, keys_of(table)
        table = enlarged(table, 4 * count)


@kernel
def _factorize(table: Array, keys: Array, out: Array, start: int, count: int) -> tuple[int, int]:
    for i in range(start, len(keys)):
        number = number_of(table, keys[i])
        if number < 0:
            if 2 * count >= len(table):
                return i, count
            number = count
            assign(table, keys[i], number)
            count += 1
        out[i] = number
    return len(keys), count


@kernel
def _copy(table: Array, larger: Array) -> None:
    for slot in range(len(table)):
        if table[slot, NUMBER] != 0:
            assign(larger, table[slot, KEY], table[slot, NUMBER] - 1)
