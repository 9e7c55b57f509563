"""Work on a Dask cluster. Dask is imported through `connection`, and only once it is used.

Live: `sharded` checks a batch and splits it by `placement`, and `actors` calls each `shard`.
Batch: `tree` has each `part` read into a `sample`, and joins those.
"""
