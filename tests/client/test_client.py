"""What the clients have beyond the library's methods."""

import asyncio
import subprocess
import sys
import threading

import pytest

import dynsparse_client
from dynsparse import DuplicateIdError, InvalidInputError
from dynsparse.generators import grow_then_drain, skewed
from dynsparse_client import (
    AsyncClient,
    Client,
    ServiceError,
    SettingsConflictError,
    StaleCursorError,
    UnknownHypergraphError,
)


def insert(id):
    return {"op": "insert", "id": id, "tail": ["a"], "head": [id]}


def test_hypergraphs_are_created_opened_and_dropped(client, name):
    live = client.create(name, epsilon=0.5)
    assert client.create(name, epsilon=0.5).settings == client.open(name).settings == live.settings
    with pytest.raises(SettingsConflictError, match=r"epsilon 0\.5, not 0\.25"):
        client.create(name)
    assert name in client.names()
    client.drop(name)
    for call in (lambda: client.open(name), lambda: client.drop(name), lambda: live.contains(1)):
        with pytest.raises(UnknownHypergraphError, match=name):
            call()


def test_a_name_cannot_reach_into_another_hypergraph(client, name):
    live = client.create(name)
    live.insert([1], [2])
    for bad in (f"{name}/arcs/1", "", "a\n", 7):
        with pytest.raises(InvalidInputError, match="name"):
            client.drop(bad)
    assert len(live) == 1


@pytest.mark.parametrize(
    "url", ["localhost:8000", "ftp://127.0.0.1", "http://", "http://h:x", None]
)
def test_a_bad_url_is_named(url):
    with pytest.raises(InvalidInputError, match="url must be like"):
        Client(url)


def test_a_bookmark_is_stored_only_with_its_batch(client, name):
    live = client.create(name)
    for _ in "12":
        assert live.apply([insert(1)], bookmark="at 1", idempotency_key="k") == [1]
    with pytest.raises(DuplicateIdError):
        live.apply([insert(1)], bookmark="at 2")
    live.insert([1], [2])
    assert (live.bookmark(), live.version()) == ("at 1", 2)


def test_a_batch_past_the_servers_limit_is_refused_whole(client, name):
    live = client.create(name)
    with pytest.raises(ServiceError, match="--max-batch") as refusal:
        live.delete_many(range(100_001))
    assert (refusal.value.status, live.version()) == (413, 0)


@pytest.mark.parametrize("bad", [insert(3), {"op": "insert"}])
def test_a_stream_applies_all_before_a_bad_update(client, name, bad):
    live = client.create(name)
    assert live.stream(map(insert, range(10)), batch_size=5) == 10
    with pytest.raises(InvalidInputError) as refusal:
        live.stream([*map(insert, range(10, 17)), bad, {"op": "worse"}], batch_size=5)
    assert refusal.value.index == 7
    assert [arc.id for arc in live.arcs()] == list(range(17))


def test_a_stream_applies_what_its_source_gave_before_failing(client, name):
    def source():
        yield from map(insert, range(7))
        raise OSError("the source broke")

    live = client.create(name)
    with pytest.raises(OSError, match="the source broke"):
        live.stream(source(), batch_size=5)
    assert len(live) == 7


def test_the_async_client_streams_an_asynchronous_source_and_calls_at_once(server, name):
    async def source():
        for id in range(12):
            yield insert(id)

    async def scenario():
        async with AsyncClient(server.url) as client:
            live = await client.create(name)
            assert await live.stream(source(), batch_size=5) == 12
            return await asyncio.gather(*(live.insert([1], [2]) for _ in range(20)))

    assert sorted(asyncio.run(scenario())) == list(range(12, 32))


def test_a_mirror_follows_inserts_deletes_reweights_and_compaction(client, name):
    live, log = client.create(name, coreset_size=3), list(grow_then_drain(skewed(3000, 1, 12), 1))
    mirror, lagging = live.mirror(), live.mirror()
    for step, start in enumerate(range(0, len(log), 400)):
        live.apply(log[start : start + 400])
        if step == 6:
            mirror.refresh()
            live.compact()
        assert mirror.refresh()
        assert (mirror.sparsifier(), mirror.version) == (live.sparsifier(), live.version())
        if step % 5 == 4:
            lagging.refresh()
            assert lagging.sparsifier() == mirror.sparsifier()
    assert (len(mirror), mirror.refresh()) == (0, False)


def test_changes_are_net_and_a_mirror_recovers_from_a_stale_cursor(client, name):
    live = client.create(name)
    live.insert(["a"], ["b"])
    start, mirror = live.changes(), live.mirror()
    assert start.arcs == [(("a",), ("b",), 1.0)]
    live.apply([insert("passing"), insert("b")])
    live.changes(start.cursor)
    live.delete("passing")
    assert live.changes(start.cursor).arcs == [(("a",), ("b",), 2.0)]
    client.drop(name)
    client.create(name).insert(["c"], ["d"])
    with pytest.raises(StaleCursorError):
        live.changes(start.cursor)
    assert mirror.refresh()
    assert mirror.sparsifier() == live.sparsifier()


def test_a_long_poll_returns_with_the_change(client, server, name):
    mirror = client.create(name).mirror()
    with Client(server.url) as other:
        writer = threading.Timer(0.2, other.open(name).insert, [["a"], ["b"]])
        writer.start()
        assert mirror.refresh(wait=60)
        writer.join()
    assert len(mirror) == 1


def test_using_the_client_loads_neither_numba_nor_numpy(server, name):
    code = (
        "import sys; from dynsparse_client import *\n"
        f"live = Client({server.url!r}).create({name!r}); live.insert([1], [2]); live.mirror()\n"
        "print(live.cut([1]), *{'numba', 'numpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [b"1.0"]
    assert dir(dynsparse_client) == dynsparse_client.__all__
