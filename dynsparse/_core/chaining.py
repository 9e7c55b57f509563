"""A hash table over an array of records that grows one chain at a time, and so never rehashes.

This is Litwin's linear hashing. A record has a `tag`, its hash of 31 bits, and the `next` record
of its chain. Records are counted from 1 in links, so that 0 ends a chain. Entries 0 and 1 of
`chains` hold how many chains are in use and the mask that covers those; the chains follow.
"""

import numpy as np

from .jit import Array, int64, kernel
from .packed import with_room

_COUNT, _MASK, _FIRST = range(3)
_MOST = 2**30


def new_chains() -> Array:
    """One empty chain."""
    return np.array([1, 0, 0], np.int32)


def with_chains(chains: Array, records: Array, count: int) -> Array:
    """Split chains until there are that many, in time that follows the number of new ones."""
    if (count := min(count, _MOST)) > chains[_COUNT]:
        chains = with_room(chains, _FIRST + count)
        _split(chains, records, count)
    return chains


@kernel
def chain_of(chains: Array, tag: int) -> int:
    """The entry of `chains` that links to the first record with this tag, if there is any."""
    chain: int = tag & chains[_MASK]
    return _FIRST + (chain if chain < chains[_COUNT] else chain & (chains[_MASK] >> 1))


@kernel
def link(chains: Array, records: Array, record: int, tag: int) -> None:
    """Enter a record."""
    chain = chain_of(chains, tag)
    records[record]["tag"], records[record]["next"] = tag, chains[chain]
    chains[chain] = record + 1


@kernel
def unlink(chains: Array, records: Array, record: int) -> None:
    """Take out a record that was entered."""
    chain = chain_of(chains, records[record]["tag"])
    before = chains[chain] - 1
    if before == record:
        chains[chain] = records[record]["next"]
        return
    while records[before]["next"] != record + 1:
        before = records[before]["next"] - 1
    records[before]["next"] = records[record]["next"]


@kernel
def _split(chains: Array, records: Array, count: int) -> None:
    for new in range(chains[_COUNT], count):
        if new > chains[_MASK]:
            chains[_MASK] = 2 * new - 1
        old = _FIRST + (new & (chains[_MASK] >> 1))
        record, chains[old], chains[_COUNT] = int64(chains[old]) - 1, 0, new + 1
        while record >= 0:
            following = int64(records[record]["next"]) - 1
            link(chains, records, record, records[record]["tag"])
            record = following
