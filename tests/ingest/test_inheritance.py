"""What a series learnt from points that are no longer retained outlasts its rebuilds."""

import asyncio

import numpy as np
import pytest

from entrowatch.config.settings import Config
from entrowatch.formats.batch import Batch
from entrowatch.times import SECOND
from tests.support.cli import entrowatch
from tests.support.redis_server import RedisServer
from tests.support.routines import (
    DAY,
    HISTORY,
    HOUR,
    body,
    bursts,
    messages_until,
    minute,
    nightly_job,
    seconds,
    send,
)
from tests.support.service import Server
from tests.support.sinks import metric
from tests.support.stored import allow_no_rebuild_in_requests, events_of, finish_rebuilds
from tests.support.waiting import eventually
from tests.support.workers import without_jobs

REBUILD = 8 * DAY + 14 * HOUR
FAULT = REBUILD + 2 * DAY
END = FAULT + HOUR
VALUES = {"job": nightly_job(END), "queue": bursts(END, seed=4)}
for values in VALUES.values():
    values[FAULT:] += 150
RETAINED = {"history": HISTORY}


def late_point(server):
    [time] = seconds(REBUILD - 10, REBUILD - 9)
    points = [{"series": name, "value": 20, "timestamp": time + 30} for name in VALUES]
    receipt = server.http.post("/v1/points", params={"backfill": True}, json=points).json()
    assert receipt["accepted"] == len(VALUES)


def other_settings(server):
    server.reload(defaults=RETAINED | {"window": 70})


@pytest.fixture(scope="module", params=[late_point, other_settings])
def rebuilt(request, tmp_path_factory):
    """A service that has taken two more days and a fault since it rebuilt both series."""
    with Server(tmp_path_factory.mktemp("rebuilt"), defaults=RETAINED) as server:
        send(server, VALUES, 0, REBUILD, step=DAY)
        request.param(server)
        send(server, VALUES, REBUILD, REBUILD + 1)
        eventually(lambda: metric(server, "entrowatch_rebuilds_total") >= len(VALUES))
        send(server, VALUES, REBUILD + 1, END)
        yield server


def test_the_next_two_nights_raise_no_change(rebuilt):
    changes = rebuilt.get("/v1/changes")["changes"]
    later = [one for one in changes if minute(one["detected_time"]) >= REBUILD]
    assert [minute(one["change_time"]) for one in later] == [FAULT] * len(VALUES)


def test_the_next_two_nights_open_no_incident(rebuilt):
    *earlier, _ = messages_until(rebuilt, "0", FAULT)
    assert [one["summary"] for one in earlier if minute(one["detected_time"]) >= REBUILD] == []


def test_the_band_follows_a_cycle_that_is_longer_than_history(start_server):
    server, night = start_server(defaults=RETAINED), 8 * DAY + 2 * HOUR
    server.post(body(VALUES, 0, night + 2 * HOUR))
    points = server.get("/v1/history", series="job", expected=True)["points"]
    [first, *_] = [one for one in points if minute(one["time"]) >= night + 1]
    assert first["expected"] == pytest.approx(60, abs=5)


async def ingest(service, times, values):
    owners, times = np.zeros(len(times), np.int32), np.array(times, np.int64) * SECOND
    points = Batch(["job"], owners, times, np.array(values, float), max_late=np.inf)
    receipt = await service.ingester.ingest(points)
    assert receipt.accepted == len(times)


async def go_on(service, start, end):
    await ingest(service, seconds(start, end), VALUES["job"][start:end])


async def test_a_long_wait_for_the_rebuild_loses_nothing(redis_server, tmp_path, monkeypatch):
    """Chunks are sealed, late points come, settings change twice, and the store is moved."""
    allow_no_rebuild_in_requests(monkeypatch)
    first, second, file = RETAINED | {"window": 70}, RETAINED | {"window": 80}, tmp_path / "backup"
    async with without_jobs(redis_server, defaults=RETAINED) as service:
        await go_on(service, 0, REBUILD)
    async with without_jobs(redis_server, defaults=first) as service:
        await go_on(service, REBUILD, REBUILD + 250)
        for time in seconds(REBUILD - 3, REBUILD):
            await ingest(service, [time + 30], [20])
        service.ingester.reload(Config(defaults=second).make_rules())
        await go_on(service, REBUILD + 250, REBUILD + 500)
    with RedisServer(tmp_path / "copy") as copy:
        for command, store in (("export", redis_server), ("import", copy)):
            done = await asyncio.to_thread(entrowatch, command, file, "--redis-url", store.url)
            assert done.exit_code == 0
        async with without_jobs(copy, defaults=second) as service:
            await finish_rebuilds(service)
            await go_on(service, REBUILD + 500, END)
            onsets = [minute(one["change_time"]) for one in await events_of(service, "job")]
    assert [onset for onset in onsets if onset > 3 * DAY] == [FAULT]


async def test_a_counter_that_becomes_a_gauge_inherits_nothing(redis_server):
    """The cycle of its rate says nothing of its readings."""
    readings = VALUES["job"][: 8 * DAY + 4 * HOUR].cumsum() * 60
    after = readings[-1] + np.random.default_rng(0).normal(size=3 * DAY)
    quiet = len(readings) + 10 * HOUR
    readings = np.r_[readings, after]
    async with without_jobs(redis_server, defaults=RETAINED | {"kind": "counter"}) as service:
        await ingest(service, seconds(0, quiet), readings[:quiet])
    async with without_jobs(redis_server, defaults=RETAINED | {"kind": "gauge"}) as service:
        await ingest(service, seconds(quiet, len(readings)), readings[quiet:])
        onsets = [minute(one["change_time"]) for one in await events_of(service, "job")]
    assert [onset for onset in onsets if onset >= quiet] == []
