"""Each incident comes once and as `detect` gives it, through kills, rivals and backups."""

import asyncio
from contextlib import AsyncExitStack

import pytest

from entrowatch.incidents import ledger, watermark
from entrowatch.incidents.grouping import Grouping
from entrowatch.query import incidents
from entrowatch.query.incident_index import IncidentIndex
from entrowatch.query.incident_log import IncidentLog
from entrowatch.store import keys
from entrowatch.store.events import START
from entrowatch.store.incidents import IncidentStore
from entrowatch.store.leases import Lease
from entrowatch.times import SECOND
from tests.support.cli import entrowatch
from tests.support.redis_groups import Cluster
from tests.support.replay import HOST_FAULT, POINTS, RACK_FAULT, Replay, listed, two_faults, whole
from tests.support.service import Server, receive
from tests.support.sinks import metric
from tests.support.waiting import eventually
from tests.support.workers import worker

IN_THE_FIRST, IN_THE_SECOND = RACK_FAULT.start + 10, HOST_FAULT.start + 1


@pytest.fixture(scope="module")
def replay():
    return Replay(two_faults())


@pytest.fixture(scope="module")
def detected(replay):
    found = replay.detected()
    assert [one["series_count"] for one in found] == [20, 4]
    return found


def lifecycle(messages):
    return [(one["id"], one["update"]) for one in messages if one["update"] != "grew"]


def once_each(detected):
    return [(one["id"], update) for one in detected for update in ("opened", "closed")]


def assert_as_detected(server, detected):
    assert whole(server, listed(server, 2, status_="closed")) == detected
    assert len(listed(server, 2)) == 2
    end, messages = server.get("/v1/incidents")["position"], []
    with server.socket("/v1/ws/incidents", after="0") as socket:
        while not messages or messages[-1]["cursor"] != end:
            messages.append(receive(socket))
    assert lifecycle(messages) == once_each(detected)


def test_two_workers_and_kills_while_it_is_open_and_before_it_is_judged(
    start_server, replay, detected
):
    server = start_server("--workers", 2)
    server.http.headers["Connection"] = "close"  # Each request may reach either worker.
    for start in range(0, IN_THE_FIRST, 10):
        replay.send(server, start, start + 10)
    [opened] = listed(server, 1)
    server.kill()
    assert listed(server.start(), 1)[0]["id"] == opened["id"]
    replay.send(server, IN_THE_FIRST, IN_THE_SECOND)
    server.kill()
    replay.send(server.start(), IN_THE_SECOND - 5)
    assert_as_detected(server, detected)


def test_two_instances_on_a_cluster_and_the_leader_dies(start_server, tmp_path, replay, detected):
    with Cluster(tmp_path / "cluster", replicas=False) as cluster:
        servers = [start_server(redis_url=cluster.url) for _ in range(2)]
        for turn, start in enumerate(range(0, IN_THE_FIRST, 30)):
            replay.send(servers[turn % 2], start, start + 30)
        assert listed(servers[0], 1)[0]["id"] == listed(servers[1], 1)[0]["id"]
        other, leader = sorted(servers, key=lambda one: metric(one, "entrowatch_signals_total"))
        leader.kill()
        replay.send(other, IN_THE_FIRST)
        assert_as_detected(other, detected)
        other.stop()


def test_a_backup_holds_incidents_markers_and_mutes_and_goes_on(
    start_server, tmp_path, replay, detected
):
    source, copy, file = start_server(), Server(tmp_path / "copy"), tmp_path / "store.backup"
    source.http.post("/v1/markers", json={"text": "long ago", "time": 0})
    source.http.post("/v1/mutes", json={"match": "other", "for": "1h"})
    replay.send(source, 0, IN_THE_FIRST)
    listed(source, 1)
    notes = [source.get(path) for path in ("/v1/markers", "/v1/mutes")]
    replay.send(source, IN_THE_FIRST, HOST_FAULT.stop)
    source.stop()  # Those last signals have not been judged yet.
    assert entrowatch("export", file, "--data-dir", source.data_dir).exit_code == 0
    assert entrowatch("import", file, "--data-dir", copy.data_dir).exit_code == 0
    with copy:
        assert [copy.get(path) for path in ("/v1/markers", "/v1/mutes")] == notes
        replay.send(copy, HOST_FAULT.stop)
        assert_as_detected(copy, detected)


async def told(service, count):
    """The messages, once that many incidents have closed."""
    log = IncidentLog(IncidentStore(service.connection))
    async with asyncio.timeout(60):
        while sum('"update":"closed"' in one.json for one in log.after(START)) < count:
            await log.follow()
    return [one.incident() for one in log.after(START)]


def test_workers_that_all_believe_that_they_lead(redis_server, monkeypatch, replay, detected):
    async def claim(*_):
        return True

    async def play():
        async with AsyncExitStack() as stack:
            services = [await stack.enter_async_context(worker(redis_server)) for _ in range(3)]
            for turn, start in enumerate(range(0, POINTS, 20)):
                await services[turn % 3].ingester.ingest(replay.batch(start, start + 20))
            await told(services[0], 2)
            await asyncio.sleep(watermark.SETTLE_SECONDS)  # For the rivals to have had their say.
            return await told(services[0], 2)

    monkeypatch.setattr(Lease, "_claim", claim)
    assert lifecycle(asyncio.run(play())) == once_each(detected)


def test_signals_that_grouping_fails_on_do_not_stop_later_incidents(
    redis_server, monkeypatch, caplog, replay
):
    def add_only_later_ones(grouping, series, signals, *rest):
        if signals["time"].min() < replay.times[RACK_FAULT.start - 50] * SECOND:
            raise ArithmeticError
        add(grouping, series, signals, *rest)

    async def play():
        async with worker(redis_server) as service:
            await service.ingester.ingest(replay.batch(0, RACK_FAULT.start - 50))
            await asyncio.to_thread(eventually, lambda: "starts afresh" in caplog.text)
            await service.ingester.ingest(replay.batch(RACK_FAULT.start - 50))
            return await told(service, 1)

    add = Grouping.add
    monkeypatch.setattr(Grouping, "add", add_only_later_ones)
    assert asyncio.run(play())[0]["labels"]["rack"] == "r1"


def test_old_incidents_make_room_and_signals_are_trimmed(
    redis_server, monkeypatch, replay, detected
):
    async def play():
        async with worker(redis_server) as service:
            await service.ingester.ingest(replay.batch())
            await told(service, 2)
            await asyncio.to_thread(eventually, lambda: not any(map(client.xlen, streams)))
            index = IncidentIndex(IncidentStore(service.connection))
            return await incidents.page(incidents.Filter(index), START, 10, newest_first=False)

    client, streams = redis_server.client, list(map(keys.signals, range(keys.PARTITIONS)))
    monkeypatch.setattr(ledger, "MAX_SERIES", 10)
    page = asyncio.run(play())
    assert [one.id for one in page.incidents] == [detected[1]["id"]] and page.gap
    assert client.hlen(keys.INCIDENTS.wholes) == 1
