"""The service when its cluster fails. The tests marked `both_engines` cover the routes."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from dynsparse import ClusterError, Hypergraph
from dynsparse._batch import batch_of_arcs
from dynsparse._cli import main
from dynsparse._packed_batch import PackedBatch
from dynsparse._settings import check_settings
from dynsparse.cluster import _actors as actors
from dynsparse.cluster import _connection as connection
from dynsparse.cluster._connection import Connection
from dynsparse.cluster._local import local_cluster
from dynsparse.generators import uniform
from dynsparse_client import Client
from dynsparse_client._local import LocalServer
from dynsparse_server._hosting import sharding
from dynsparse_server._hosting.durable import Engines
from dynsparse_server._hosting.service import Service
from dynsparse_server._hosting.sharding import ShardedEngines
from dynsparse_server._hosting.transaction import Transaction
from dynsparse_server._limits import Limits
from dynsparse_server._problems import Kind
from dynsparse_server._storage.folder import Folder
from load_tests.workers import kill_repeatedly

ARCS = uniform(6000, 1, 12)
SETTINGS = check_settings(None, None, "balanced", 1, None)


def inserting(arcs):
    return Transaction(PackedBatch.of(batch_of_arcs(arcs)))


@pytest.fixture(scope="module")
def fragile(tmp_path_factory):
    """A cluster to break, and a server on it whose data was stored without one."""
    data = tmp_path_factory.mktemp("data")
    with Folder(data) as folder:
        durable = Service(folder, Limits(), Engines())._created("old", SETTINGS)
        durable.apply([inserting(ARCS)])
        durable.store.close()
    with (
        local_cluster(2) as cluster,
        LocalServer("--data", data, "--scheduler", cluster.scheduler_address, "--quiet") as server,
    ):
        yield cluster, server


def test_workers_killed_in_mid_stream_lose_no_acknowledged_update(fragile):
    cluster, server = fragile
    found = kill_repeatedly(server.url, cluster, rounds=2, seed=1)
    assert found["batches_that_met_503"] >= 1
    assert found["cuts_checked"] > 0
    assert found["share_kept"] < 0.8


def test_with_no_worker_every_route_gets_503_until_one_comes(fragile, refused):
    (cluster, server), path = fragile, "/v1/hypergraphs/old"
    with (
        Client(server.url) as client,
        httpx.Client(base_url=server.url, trust_env=False, timeout=90) as http,
        ThreadPoolExecutor(1) as threads,
    ):
        old, doomed = client.open("old"), client.create("doomed")
        assert old.hypergraph() == Hypergraph(ARCS)
        old.compact()
        mirror, start = old.mirror(), old.changes()
        polling = threads.submit(http.get, f"{path}/changes?since={start.cursor}&wait=60")
        time.sleep(0.2)

        cluster.scale(0)
        deadline = time.monotonic() + 60
        while http.get("/healthz").is_success:
            assert time.monotonic() < deadline
        for route in "", "/sparsifier", "/hypergraph", "/arcs", "/buckets", "/sparsifier/file":
            refused(http.get(path + route), 503, "unavailable")
        refused(http.get("/v1/hypergraphs"), 503, "unavailable")
        refused(http.post(f"{path}/cut", json={"side": [0]}), 503, "unavailable")
        reply = http.post(f"{path}/arcs", json={"tail": ["never"], "head": [1]})
        assert "shard" in refused(reply, 503, "unavailable")["reason"]
        assert reply.headers["Retry-After"]
        assert "dynsparse_ready 0.0" in http.get("/metrics").text
        assert http.delete(f"/v1/hypergraphs/{doomed.name}").is_success

        cluster.scale(2)
        assert old.hypergraph() == Hypergraph(ARCS)  # The client waits the outage out.
        assert old.version() > start.version
        assert polling.result(30).json()["changes"]
        mirror.refresh()
        assert mirror.sparsifier() == old.sparsifier()
        assert http.get("/healthz").is_success


def test_a_write_that_is_stored_when_a_shard_fails_succeeds(dask_client, monkeypatch):
    monkeypatch.setattr(actors, "REPLACEMENT_SECONDS", 0)
    engines = ShardedEngines(Connection(dask_client), 2)
    durable = engines.load(Folder(None).create("h", SETTINGS), Limits())
    stored, later = inserting(ARCS), inserting([(["never"], [1])])

    def unreachable(*_):
        raise OSError

    with monkeypatch.context() as patch:
        patch.setattr(actors, "_result", unreachable)
        durable.apply([stored])
    assert stored.outcome.result(0).version == 1
    durable.apply([later])
    assert later.outcome.exception(0).kind is Kind.UNAVAILABLE
    assert durable.outage
    assert durable.restore()
    assert (durable.outage, durable.status.version) == (None, 2)
    assert durable.snapshot(full=True).hypergraph == Hypergraph(ARCS)
    assert durable.status.stats.distinct_arcs == len(Hypergraph(ARCS))


def test_one_that_fails_to_load_is_out_and_is_tried_ever_less_often(dask_client, monkeypatch):
    stored = Engines().load(Folder(None).create("h", SETTINGS), Limits())
    stored.apply([inserting(ARCS)])
    tries = []

    def dying(*_):
        tries.append(time.monotonic())
        raise OSError

    monkeypatch.setattr(sharding, "_FIRST_PAUSE_SECONDS", 0.5)
    with monkeypatch.context() as patch:
        patch.setattr(actors, "_result", dying)
        durable = ShardedEngines(Connection(dask_client), 1).load(stored.store, Limits())
        while len(tries) < 4:
            assert durable.outage
            assert not durable.restore()
    assert tries[2] - tries[1] >= 0.5
    assert tries[3] - tries[2] >= 1
    while not durable.restore():
        assert time.monotonic() < tries[3] + 60
    assert durable.snapshot(full=True).hypergraph == Hypergraph(ARCS)
    durable.close()


def test_a_deleted_hypergraph_leaves_its_workers(fragile):
    def actors_held():
        return sum(len(worker.actors) for worker in cluster.scheduler.workers.values())

    cluster, server = fragile
    with Client(server.url) as client:
        client.create("brief").insert_many(ARCS)
        before, deadline = actors_held(), time.monotonic() + 30
        client.drop("brief")
    while actors_held() >= before:
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_hung_worker_holds_up_no_stop_and_the_stored_write_is_answered(fragile):
    cluster, server = fragile
    pids = [nanny.pid for nanny in cluster.workers.values()]
    with Client(server.url, retry_seconds=0) as client, ThreadPoolExecutor(1) as threads:
        live = client.open("old")
        try:
            for pid in pids:
                os.kill(pid, signal.SIGSTOP)
            writing = threads.submit(live.insert, ["late"], [1], id="late")
            time.sleep(1)
            assert server.stop() == 0
        finally:
            for pid in pids:
                os.kill(pid, signal.SIGCONT)
        assert writing.result() == "late"
        server.start()
        server.wait_until_ready()
        live.delete("late")


def test_a_hypergraph_that_gets_no_shards_leaves_no_file(dask_client, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "__version__", "99.0")
    with Folder(tmp_path) as folder:
        service = Service(folder, Limits(), ShardedEngines(Connection(dask_client), None))
        with pytest.raises(ClusterError):
            service._created("h", SETTINGS)
    assert [file.name for file in tmp_path.iterdir()] == ["lock"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--shards 2", "needs --scheduler"), ("--scheduler what://127.0.0.1:1", "must be an address")],
)
def test_a_bad_flag_is_one_line(capsys, flags, message):
    assert main(["serve", "--memory", "--port", "0", *flags.split()]) == 1
    (complaint,) = capsys.readouterr().err.splitlines()
    assert message in complaint
