"""Clusters that adapt, have TLS or have many workers. These workers are threads, on loopback."""

import shutil
import subprocess
import time

import dask
import pytest
from distributed import Client, LocalCluster, Security

from dynsparse import ClusterError, Hypergraph, write
from dynsparse.cluster import ShardedSparsifier, sparsify_parts
from dynsparse.cluster._local import _CONFIG

ARCS = [([i], [i + 1]) for i in range(20)]


@pytest.fixture(autouse=True)
def no_http_routes():
    with dask.config.set(_CONFIG):
        yield


@pytest.fixture
def part(tmp_path):
    write(Hypergraph(ARCS), tmp_path / "part.csv")
    return tmp_path / "part.csv"


def threads(workers, protocol="tcp://", **options):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol=protocol,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        **options,
    )


def wait_for_at_most(workers, cluster):
    deadline = time.monotonic() + 30
    while len(cluster.workers) > workers:
        assert time.monotonic() < deadline
        time.sleep(0.02)


def self_signed(folder):
    if not shutil.which("openssl"):
        pytest.skip("there is no openssl on PATH")
    folder.mkdir()
    command = (
        "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -keyout key -out cert"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    files = {
        f"tls_{role}_{file}": str(folder / file)
        for role in ("client", "scheduler", "worker")
        for file in ("key", "cert")
    }
    return Security(require_encryption=True, tls_ca_file=str(folder / "cert"), **files)


def test_an_adaptive_cluster_retires_only_the_workers_without_a_shard():
    with threads(3) as cluster:
        with ShardedSparsifier(cluster, shards=2) as live:
            live.insert_many(ARCS)
            cluster.adapt(minimum=0, interval="20ms", wait_count=1)
            wait_for_at_most(2, cluster)
            time.sleep(0.3)
            assert live.hypergraph() == Hypergraph(ARCS)
        wait_for_at_most(0, cluster)


def test_an_adaptive_cluster_with_no_worker_starts_one(part):
    with threads(0) as cluster:
        cluster.adapt(minimum=0, maximum=1, interval="20ms")
        with ShardedSparsifier(cluster) as live:
            assert live.insert([1], [2]) == 1
        wait_for_at_most(0, cluster)
        assert sparsify_parts(part, cluster) == Hypergraph(ARCS)


def test_tls_settings_come_from_the_cluster_or_from_dasks_loader(tmp_path, part, monkeypatch):
    ours, foreign = self_signed(tmp_path / "ours"), self_signed(tmp_path / "foreign")
    monkeypatch.setattr(dask, "loader", lambda info: loaded, raising=False)
    with threads(1, "tls://", security=ours) as cluster:
        assert sparsify_parts(part, cluster) == Hypergraph(ARCS)
        with ShardedSparsifier(cluster, shards=2) as live:
            live.insert_many(ARCS)
            live._actors._connection.client.close()
            assert live._actors._connection.workers()  # It connects again, with the same settings.
        with dask.config.set({"distributed.client.security-loader": "dask.loader"}):
            loaded = ours
            assert sparsify_parts(part, cluster.scheduler_address) == Hypergraph(ARCS)
            with pytest.raises(ClusterError, match="encryption required"):
                sparsify_parts(part, cluster.scheduler_address.replace("tls", "tcp"))
            loaded = foreign
            with pytest.raises(ClusterError, match="certificate verify failed"):
                sparsify_parts(part, cluster.scheduler_address)


def test_more_than_five_workers_get_a_shard_whatever_the_client_has_cached(monkeypatch):
    with threads(7) as cluster, Client(cluster, set_as_default=False) as client:
        cached = client.scheduler_info(n_workers=5)
        monkeypatch.setattr(client, "scheduler_info", lambda **_: cached)
        with ShardedSparsifier(client) as live:
            assert live.shards == 7
            assert [len(worker.actors) for worker in cluster.scheduler.workers.values()] == [1] * 7
