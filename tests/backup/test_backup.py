"""`export` and `import`, between real embedded, single and clustered stores."""

import asyncio
import json
import shutil
import stat
from pathlib import Path

import pytest

from entrowatch.backup.file import BackupFile
from entrowatch.backup.transfer import export_store, import_store
from entrowatch.store import keys
from entrowatch.store.checks import check_store
from entrowatch.store.connection import Connection
from entrowatch.store.errors import Unusable
from entrowatch.store.keys import SeriesKeys
from tests.support.cli import entrowatch, failure
from tests.support.load import KEEP_ALL, Load
from tests.support.redis_groups import Cluster
from tests.support.redis_server import RedisServer
from tests.support.service import Server, receive
from tests.support.sinks import Receiver, raise_change
from tests.support.streams import body, offline_events, stepping, without_cursors
from tests.support.waiting import eventually

FIXTURE = Path(__file__).with_name("format-1.backup")
VALUES = stepping(150, 150, 100)


def succeeds(*arguments):
    result = entrowatch(*arguments)
    assert result.exit_code == 0, result.output
    return result


def contents(client):
    """Every key's bytes. Revisions of the names are random, and sets have no order."""
    return {
        key: client.smembers(key) if key.endswith(b":names") else client.dump(key)
        for key in client.keys()  # noqa: SIM118
        if not key.endswith(b":names-revision")
    }


def shown(server):
    listed = server.get("/v1/series")["series"]
    histories = [server.get("/v1/history", series=one["series"]) for one in listed]
    return listed, histories, server.get("/v1/changes", type="all")


def test_everything_survives_embedded_to_cluster_to_single_to_embedded(tmp_path, redis_server):
    names = [f'cpu{{city="Zürich",n="{i}"}}' for i in range(60)]
    file, last = tmp_path / "store.backup", Server(tmp_path / "last", defaults=KEEP_ALL)
    with Server(tmp_path / "first", defaults=KEEP_ALL) as first:
        first.post([body(name, VALUES[:290]) for name in names])
        first.post(body("long", stepping(99_990, 10)))  # Its history takes several reads.
        before = shown(first)
        events = len(before[2]["changes"])
        result = succeeds("export", file, "--data-dir", first.data_dir)
    assert result.stdout == f"Exported 61 series and {events} events to {file}\n"
    assert stat.S_IMODE(file.stat().st_mode) == 0o600

    with Cluster(tmp_path / "cluster", replicas=False) as cluster:
        for url in (cluster.url, redis_server.url):
            assert "Imported 61 series" in succeeds("import", file, "--redis-url", url).stdout
            succeeds("export", file, "--redis-url", url)
    succeeds("import", file, "--data-dir", last.data_dir)
    assert "61 series" in succeeds("export", file, "--data-dir", last.data_dir).stdout

    with last, last.socket("/v1/ws/changes", after=before[2]["next"]) as subscriber:
        assert shown(last) == before
        (event,) = last.post(body(names[0], VALUES[290:], 290))["changes"]
        assert without_cursors([event]) == offline_events(names[0], VALUES)[1:]
        assert receive(subscriber) == event


def test_an_export_under_load_has_the_events_of_its_points(start_server, tmp_path, name):
    file, copy = tmp_path / "store.backup", Server(tmp_path / "copy", defaults=KEEP_ALL)
    source = start_server(defaults=KEEP_ALL)
    with Load([source], name, series=20, pause=0) as load:
        load.advance(30)
        succeeds("export", file, "--data-dir", source.data_dir)
    succeeds("import", file, "--data-dir", copy.data_dir)
    with copy:
        for series, signal in load.signals.items():
            values = [point["value"] for point in copy.get("/v1/history", series=series)["points"]]
            assert values == signal.part(0, len(values))
            expected = offline_events(series, values)
            stored = without_cursors(copy.get("/v1/changes", series=series)["changes"])
            assert stored[: len(expected)] == expected != []


def test_unrelayed_events_and_other_keys_move_too(tmp_path, redis_server, start_server):
    source, file = redis_server.client, tmp_path / "store.backup"
    succeeds("import", FIXTURE, "--redis-url", redis_server.url)
    (unrelayed,) = offline_events("cpu", VALUES[:200])
    source.xadd(keys.outbox(7), {"event": json.dumps(unrelayed)})
    source.set("entrowatch:{other}:string", b"\0\xff")
    source.hset("entrowatch:{other}:hash", mapping={"a": 1})
    source.sadd("entrowatch:{other}:set", "a")
    source.zadd("entrowatch:{other}:zset", {"a": 0.1, "b": 1.7e18})
    source.rpush("entrowatch:{another}:list", "b", "a")
    source.xadd("entrowatch:stream", {"a": 1, "b": 2}, id="5-1")
    source.set("entrowatch:{other}:lease", "mine", ex=600)
    source.set("not ours", 1)

    succeeds("export", file, "--redis-url", redis_server.url)
    with RedisServer(tmp_path / "target") as target:
        succeeds("import", file, "--redis-url", target.url)
        source.delete("entrowatch:{other}:lease", "not ours")
        assert contents(target.client) == contents(source)
        with start_server(redis_url=target.url).socket(
            "/v1/ws/changes", series="cpu", after="0"
        ) as ws:
            assert without_cursors([receive(ws)]) == [unrelayed]


def test_alerts_that_wait_are_delivered_from_the_copy_and_no_others(start_server, tmp_path):
    file = tmp_path / "store.backup"
    with Receiver() as receiver:
        sinks = [{"type": "webhook", "name": "pager", "url": receiver.url}]
        source, copy = start_server(sinks=sinks), Server(tmp_path / "copy", sinks=sinks)
        delivered = raise_change(source, "delivered")["id"]
        receiver.wait(1)
        receiver.status = 503
        waiting = raise_change(source, "waiting")["id"]
        eventually(lambda: len(receiver.requests) > 1)
        assert source.stop() == 0
        succeeds("export", file, "--data-dir", source.data_dir)
        succeeds("import", file, "--data-dir", copy.data_dir)
        receiver.status = 200
        with copy:
            later = raise_change(copy, "later")["id"]
            told = [request.headers["webhook-id"] for request in receiver.wait(3)]
    assert told == [delivered, waiting, later]


def test_the_store_comes_from_a_config_file_whose_secrets_are_not_set(tmp_path, redis_server):
    sinks = [{"type": "webhook", "url": "${NOT_SET_HERE}"}]
    (config := tmp_path / "config.yaml").write_text(
        json.dumps({"redis_url": redis_server.url, "sinks": sinks})
    )
    succeeds("import", FIXTURE, "--config", config)
    assert redis_server.client.exists(keys.FEED)


def test_a_series_of_the_wrong_type_is_left_out_and_named(tmp_path, redis_server):
    succeeds("import", FIXTURE, "--redis-url", redis_server.url)
    redis_server.client.set(SeriesKeys.of("requests_total").history, "not a list")
    result = succeeds("export", tmp_path / "store.backup", "--redis-url", redis_server.url)
    assert "Left out requests_total" in result.stderr and "Exported 3 series" in result.stdout


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: b"", "is not an Entrowatch backup"),
        (lambda data: b"series,value\ncpu,1\n" * 9, "is not an Entrowatch backup"),
        (lambda data: data[:20], "cut short"),
        (lambda data: data[: len(data) // 2], "cut short"),
        (lambda data: data[:-1], "cut short"),
        (lambda data: data + b"\n", "damaged"),
        (lambda data: data[:999] + bytes([data[999] ^ 1]) + data[1000:], "damaged"),
        (lambda data: data[:18] + b"\xc8" + data[19:], "later release"),
        (lambda data: data[:22] + b"\xc8" + data[23:], "later release"),
    ],
)
def test_a_bad_file_is_refused_before_the_store_is_touched(tmp_path, spoil, cause):
    (file := tmp_path / "bad.backup").write_bytes(spoil(FIXTURE.read_bytes()))
    assert cause in failure("import", file, "--data-dir", tmp_path / "data")
    assert not (tmp_path / "data").exists()


def test_a_clashing_or_newer_store_is_refused_untouched(tmp_path, redis_server):
    client, store = redis_server.client, ("--redis-url", redis_server.url)
    succeeds("import", FIXTURE, *store)
    before = contents(client)
    assert "already holds 4 series" in failure("import", FIXTURE, *store)
    assert contents(client) == before

    client.flushall()
    client.set(keys.FORMAT, 200)
    assert "upgrade Entrowatch" in failure("import", FIXTURE, *store)
    assert "upgrade Entrowatch" in failure("export", tmp_path / "store.backup", *store)
    assert client.keys() == [keys.FORMAT] and not (tmp_path / "store.backup").exists()


def test_mistaken_paths_destroy_nothing(tmp_path, server):
    store, file = ("--data-dir", server.data_dir), shutil.copy(FIXTURE, tmp_path)
    (notes := tmp_path / "notes.txt").write_text("keep me")
    assert "is not a backup" in failure("export", notes, *store)
    assert "is not a backup" in failure("export", tmp_path, *store)
    assert "No such file" in failure("export", tmp_path / "missing" / "store.backup", *store)
    assert "No such file" in failure("import", tmp_path / "missing.backup", *store)
    assert "there is no store" in failure("export", file, "--data-dir", tmp_path / "typo")
    assert "another Entrowatch is using" in failure("import", file, *store)
    assert notes.read_text() == "keep me" and Path(file).read_bytes() == FIXTURE.read_bytes()
    assert {*tmp_path.iterdir()} == {notes, Path(file)}


class Interrupted(Exception):
    pass


def interrupt_after(steps):
    remaining = iter(range(steps, -1, -1))

    def progress(_):
        if not next(remaining):
            raise Interrupted

    return progress


def on(url, work):
    async def run():
        connection = Connection(url)
        try:
            await work(connection)
        finally:
            await connection.close()

    asyncio.run(run())


def test_an_interrupted_export_keeps_the_earlier_backup(tmp_path, redis_server):
    succeeds("import", FIXTURE, "--redis-url", redis_server.url)
    (folder := tmp_path / "backups").mkdir()
    file = Path(shutil.copy(FIXTURE, folder))
    with pytest.raises(Interrupted):
        on(redis_server.url, lambda connection: export_store(connection, file, interrupt_after(2)))
    assert [*folder.iterdir()] == [file] and file.read_bytes() == FIXTURE.read_bytes()


def test_an_import_broken_off_anywhere_blocks_the_store_until_run_again(tmp_path, redis_server):
    client, store = redis_server.client, ("--redis-url", redis_server.url)
    other = tmp_path / "other.backup"
    succeeds("export", other, *store)
    succeeds("import", FIXTURE, *store)
    whole = contents(client)
    with FIXTURE.open("rb") as file:
        backup = BackupFile(file)
        for steps, _ in enumerate(list(backup.frames())):
            client.flushall()
            with pytest.raises(Interrupted):
                on(redis_server.url, lambda c, n=steps: import_store(c, backup, interrupt_after(n)))
            with pytest.raises(Unusable, match="has not finished"):
                on(redis_server.url, check_store)
            assert "has not finished" in failure("export", other, *store)
            assert "another file" in failure("import", other, *store)
            succeeds("import", FIXTURE, *store)
            assert contents(client) == whole
