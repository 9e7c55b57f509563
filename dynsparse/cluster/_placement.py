"""Which shard an arc belongs to.

The hash depends on the tail and the head as sets of labels, and on nothing else: not on their
order, the process or the seed. So equal arcs meet in one shard and merge there.
"""

import zlib

import numpy as np

from .._core.hashing import mix
from .._core.jit import Array, kernel
from .._core.packed import PackedArcs
from ._labelled import LabelledArcs


def shards_of(arcs: LabelledArcs, shards: int) -> Array:
    """The shard of each arc."""
    # 7 and "7" have the same text. Labels whose checksums collide only make the split less even.
    checksums = np.array([zlib.crc32(str(label).encode()) for label in arcs.labels], np.int64)
    homes = np.empty(len(arcs.graph.weights), np.int64)
    _hash_arcs(arcs.graph, checksums, np.full(len(checksums), -1), homes)
    return homes % shards


@kernel
def _hash_arcs(graph: PackedArcs, checksums: Array, last_side: Array, out: Array) -> None:
    for arc in range(len(out)):
        value = 0
        for side in range(2 * arc, 2 * arc + 2):
            for at in range(graph.bounds[side], graph.bounds[side + 1]):
                vertex = graph.members[at]
                if last_side[vertex] != side:
                    last_side[vertex] = side
                    value ^= mix(2 * checksums[vertex] + side % 2 + 1)
        out[arc] = mix(value)
