"""A batch as arrays."""

from .._packed_batch import PackedBatch

__all__ = ["PackedBatch"]
