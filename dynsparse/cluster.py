"""Sparsifiers on a Dask cluster: a live one in shards, and a batch job over many files.

Both need the `cluster` extra. Dask is imported when one of them is first called.
"""

from ._cluster.sharded import ShardedSparsifier
from ._cluster.tree import sparsify_parts

__all__ = ["ShardedSparsifier", "sparsify_parts"]
