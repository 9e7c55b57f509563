"""A Dask cluster on this machine."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._arcs import check_integer
from ._connection import dask_module

MOST_WORKERS = 256

_CONFIG: dict[str, object] = {
    # Dask opens its HTTP ports even with the dashboard off, so they are left with no routes.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # These only feed the dashboard, and keep an idle cluster busy.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.disk": False,
    # Dask's default has glibc return each freed array at once, and the next must fault its pages
    # in again. Tasks trim the heap themselves when they end.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    # Dask gives a worker up for good if it is absent this long after a death, even when it came
    # back between and has only just died again.
    "distributed.deploy.lost-worker-timeout": "365 days",
}


@contextmanager
def local_cluster(workers: int, memory_limit: int | None = None) -> Iterator[Any]:
    """Processes with one thread each, on loopback and with no dashboard.

    By default they share all the memory. Dask would give each only the share of one core.
    """
    check_integer(workers, "--workers", 1, MOST_WORKERS)
    distributed = dask_module()  # First, or undoing the settings below would remove its defaults.
    memory_limit = memory_limit or dask_module("distributed.system").MEMORY_LIMIT // workers
    with (
        dask_module("dask").config.set(_CONFIG),
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            memory_limit=memory_limit,
            silence_logs=logging.CRITICAL,
            env={"DYNSPARSE_THREADS": os.environ.get("DYNSPARSE_THREADS") or "1"},
        ) as cluster,
    ):
        yield cluster
