import os
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from dynsparse import DynamicSparsifier
from dynsparse.cluster import ShardedSparsifier
from dynsparse.cluster._connection import Connection
from dynsparse.cluster._local import local_cluster

# The tests' processes already fill the cores, on which BLAS's idle threads would spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Seeded, and with no deadline: the first example may have to compile kernels.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")


def pytest_generate_tests(metafunc):
    if metafunc.definition.get_closest_marker("both_engines") and "engine" in metafunc.fixturenames:
        metafunc.parametrize("engine", ["local", "sharded"], indirect=True, scope="module")


@pytest.fixture(scope="module")
def engine(request):
    """Which engine is under test: the local one, or in turn both under the mark `both_engines`."""
    return getattr(request, "param", "local")


@pytest.fixture(scope="session")
def cluster():
    """Two worker processes on 127.0.0.1, with no dashboard. A test that kills one makes its own."""
    with local_cluster(2) as cluster:
        yield cluster


@pytest.fixture(scope="session")
def dask_client(cluster):
    with Connection(cluster) as connection:
        yield connection.client


@pytest.fixture
def new_live(request, engine):
    """Takes the arguments of `DynamicSparsifier`, and makes one of the engine under test."""
    if engine == "local":
        yield DynamicSparsifier
        return
    client = request.getfixturevalue("dask_client")
    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(
            ShardedSparsifier(client, *arguments, shards=3, **options)
        )


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real data sets, which lies beside the project and is not part of it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data sets are not at ../shared/data")
    return folder
