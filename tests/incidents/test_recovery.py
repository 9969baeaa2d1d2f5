"""A grouping that starts afresh still knows its fleet, and goes on with the open incidents."""

import asyncio
import time

import cramjam
import msgspec
import numpy as np
import pytest

from entrowatch.incidents.grouping import Grouping
from entrowatch.incidents.recovery import stored_fleet
from entrowatch.store import keys
from entrowatch.store.signals import SIGNALS, encode_frame
from entrowatch.times import EARLIEST, SECOND
from tests.support.replay import listed
from tests.support.routines import DAY, HOUR, messages_until, minute, send
from tests.support.service import Server
from tests.support.streams import FIRST_TIME, minutes
from tests.support.waiting import eventually
from tests.support.workers import batch, without_jobs, worker

RESTART = 8 * HOUR
OUTAGE = range(RESTART - 15, RESTART + 20)
FAULT = RESTART + 4 * HOUR
END = FAULT + 20
STREAMS = [keys.signals(partition) for partition in range(keys.PARTITIONS)]


def fleet(hosts, outage=OUTAGE):
    """Ten series a host. Host 0 has an outage, and host 1 a fault at the end."""
    values = (100 + 3 * np.random.default_rng(0).standard_t(4, (10 * hosts, END))).round()
    values[:10, outage] += 300
    values[10:20, FAULT:] += 300
    return {f'm{n % 10}{{host="h{n // 10}"}}': row for n, row in enumerate(values)}


def damage(client):
    client.hset(keys.INCIDENTS.state, "grouping", "nonsense")


def make_another_version(client):
    state = cramjam.zstd.decompress(client.hget(keys.INCIDENTS.state, "grouping"))
    cursors, timelines, *_ = msgspec.msgpack.decode(bytes(state))
    other = msgspec.msgpack.encode([cursors, [(front, b"\xff") for front, _ in timelines]])
    client.hset(keys.INCIDENTS.state, "grouping", bytes(cramjam.zstd.compress(other)))


def lifecycle(messages):
    return [(one["labels"].get("host"), one["update"]) for one in messages]


@pytest.mark.parametrize("spoil", [damage, make_another_version])
def test_an_open_incident_goes_on_and_a_healthy_fleet_opens_none(start_server, redis_server, spoil):
    server, values = start_server(redis_url=redis_server.url), fleet(hosts=200)
    send(server, values, 0, RESTART)
    [opened] = listed(server, 1, status_="open")
    position, learning = server.get("/v1/incidents")["position"], server.get("/v1/fleet")
    server.http.delete("/v1/series", params={"series": opened["series"][-1]["series"]})
    del values[opened["series"][-1]["series"]]
    server.stop()
    spoil(redis_server.client)
    revision = redis_server.client.hget(keys.INCIDENTS.state, "revision")

    server.start()
    eventually(lambda: redis_server.client.hget(keys.INCIDENTS.state, "revision") != revision)
    assert [one["id"] for one in listed(server, 1, status_="open")] == [opened["id"]]
    send(server, values, RESTART, END)
    closed, _ = messages = messages_until(server, position, FAULT)
    assert lifecycle(messages) == [("h0", "closed"), ("h1", "opened")]
    assert (closed["id"], closed["series_count"]) == (opened["id"], 10)
    assert OUTAGE.stop <= minute(closed["end_time"]) < OUTAGE.stop + 30
    assert server.get("/v1/fleet")["learning_until"] == learning["learning_until"]
    assert server.output.count("starts afresh") == 1


def test_an_upgrade_repeats_no_judged_signals_and_warns_once_of_foreign_ones(
    tmp_path, redis_server
):
    client, values = redis_server.client, fleet(hosts=5, outage=range(RESTART - 90, RESTART - 60))
    # While this stands, the signals gather in their streams.
    client.set(lease := keys.lease("incidents"), "another worker")
    with Server(tmp_path / "service", redis_url=redis_server.url) as server:
        send(server, values, 0, RESTART)
        judged = {stream: client.dump(stream) for stream in STREAMS if client.exists(stream)}
        client.delete(lease)
        listed(server, 1, status_="closed")
        position = server.get("/v1/incidents")["position"]
        server.stop()
        # As after a kill between a save and its trim.
        for stream, entries in judged.items():
            client.restore(stream, 0, entries, replace=True)
        for stream in STREAMS[:3] * 40:
            client.xadd(stream, {"signals": encode_frame("cpu", SIGNALS, 1, bytes(7))})
        make_another_version(client)
        send(server.start(), values, RESTART, END)
        assert lifecycle(messages_until(server, position, FAULT)) == [("h1", "opened")]
        assert server.output.count("of signals") == server.output.count("120 entries") == 1


@pytest.mark.parametrize(
    ("failing", "times", "closes_at_once"),
    [("open_incidents", 1, False), ("open_incidents", 99, True), ("recover", 99, True)],
)
def test_an_incident_outlasts_one_failure_but_not_those_that_it_causes(
    start_server, redis_server, monkeypatch, failing, times, closes_at_once
):
    server, values, failures = start_server(redis_url=redis_server.url), fleet(hosts=5), []
    send(server, values, 0, RESTART)
    listed(server, 1, status_="open")
    position = server.get("/v1/incidents")["position"]
    server.stop()
    if failing == "recover":
        damage(redis_server.client)

    def fail(grouping, *arguments):
        result = method(grouping, *arguments)
        if len(failures) < times and open_incidents(grouping, []):
            failures.append(failing)
            raise ArithmeticError
        return result

    def has_recovered():
        client = redis_server.client
        if closes_at_once:
            return client.xrange(keys.INCIDENTS.log, f"({position}")
        return failures and client.hget(keys.INCIDENTS.state, "revision") != revision

    async def lead():
        async with worker(redis_server):
            await asyncio.to_thread(eventually, has_recovered)

    method, open_incidents = getattr(Grouping, failing), Grouping.open_incidents
    revision = redis_server.client.hget(keys.INCIDENTS.state, "revision")
    monkeypatch.setattr(Grouping, failing, fail)
    asyncio.run(lead())
    assert len(failures) <= 2
    send(server.start(), values, RESTART, END)
    # What is left of an outage whose incident was closed may open another.
    closed, *_, opened = messages_until(server, position, FAULT)
    assert lifecycle([closed, opened]) == [("h0", "closed"), ("h1", "opened")]
    assert (minute(closed["end_time"]) < RESTART) == closes_at_once


async def test_the_fleet_is_the_series_that_had_points_lately(redis_server):
    ahead = (int(time.time()) - FIRST_TIME) // 60 + 5
    async with without_jobs(redis_server) as service:
        for name, last in {"dead": 0, "slow": DAY + HOUR, "live": 2 * DAY}.items():
            await service.ingester.ingest(batch({name: [1]}, last))
        await service.ingester.ingest(batch({"ahead": [1]}, ahead))
        assert (await stored_fleet(service.store, EARLIEST)).series == {"slow", "live", "ahead"}
        # After an outage, the day counts back from where the old grouping stopped.
        found = await stored_fleet(service.store, minutes(1, HOUR)[0] * SECOND)
        assert "dead" in found.series
