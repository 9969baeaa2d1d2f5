"""From a POST to its alert on 200 websockets, and the probes during a long request."""

import asyncio
import itertools
import time
from collections.abc import Iterator

import msgspec
import numpy as np
import uvloop
from websockets.asyncio.client import ClientConnection, connect

from benchmarks.rows import Row, report
from benchmarks.service.harness import HttpClient, Rig, post, rig
from benchmarks.service.scrapes import A_REQUEST, Fleet
from entrowatch import detect
from tests.support.streams import body, minutes, stepping

SUBSCRIBERS = 200
ALERTS = 400
_ALERTS_A_SECOND = 10
_HEALTH = b"GET /healthz HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n"


async def keep_busy(port: int, lanes: list[list[bytes]], rate: float) -> None:
    """Send scrapes at `rate` points a second, each lane at its own moments."""

    async def drive(lane: int, requests: list[bytes]) -> None:
        client = await HttpClient.open(port)
        for turn, request in enumerate(requests):
            due = start + (turn * len(lanes) + lane) * A_REQUEST / rate
            await asyncio.sleep(due - time.perf_counter())
            await client.send(request)

    start = time.perf_counter()
    await asyncio.gather(*itertools.starmap(drive, enumerate(lanes)))


async def heard_by_all(sockets: list[ClientConnection]) -> float:
    for socket in sockets:
        await socket.recv(decode=False)
    return time.perf_counter()


async def alert_times(service: Rig, lanes: list[list[bytes]], rate: float) -> np.ndarray:
    """Seconds for a POST of a point that raises nothing, and until all have the next's alert."""
    values = stepping(200, 50)
    at = detect(values, minutes(len(values)))[0].detected_index
    service.server.post([body(f"alarm{i}", values[: at - 1]) for i in range(ALERTS)])
    url = f"ws://127.0.0.1:{service.server.port}/v1/ws/changes?match={{__name__=~%22alarm.*%22}}"
    sockets = [await connect(url, proxy=None, ping_interval=None) for _ in range(SUBSCRIBERS)]
    client, times = await HttpClient.open(service.server.port), []
    load = asyncio.create_task(keep_busy(service.server.port, lanes, rate))
    for i, pauses in enumerate(np.random.default_rng(0).uniform(0, 0.5, (ALERTS, 2))):
        quiet, alarming = (
            post("/v1/points", msgspec.json.encode(body(f"alarm{i}", [values[n]], n)))
            for n in (at - 1, at)
        )
        await asyncio.sleep(pauses[0] / _ALERTS_A_SECOND)
        start = time.perf_counter()
        await client.send(quiet)
        alone = time.perf_counter() - start
        await asyncio.sleep(pauses[1] / _ALERTS_A_SECOND)
        start = time.perf_counter()
        heard, _ = await asyncio.gather(heard_by_all(sockets), client.send(alarming))
        times.append((alone, heard - start, not load.done()))
    load.cancel()
    await asyncio.gather(*(socket.close() for socket in sockets))
    measured = np.array(times)
    assert measured[:, 2].all(), "the load ran out before the alerts did"
    return measured[:, :2]


async def longest_probe(port: int) -> tuple[float, float]:
    """Seconds for the slowest probe during the largest request that is allowed, and for that."""
    values = np.random.default_rng(0).normal(size=1_000_000).round(3).tolist()
    large = {"series": "large", "values": values, "timestamps": list(range(10**9, 10**9 + 10**6))}
    request = post("/v1/points", msgspec.json.encode(large))
    prober, sender = await HttpClient.open(port), await HttpClient.open(port)
    began, longest = time.perf_counter(), 0.0
    sending = asyncio.create_task(sender.send(request))
    while not sending.done():
        start = time.perf_counter()
        await prober.send(_HEALTH)
        longest = max(longest, time.perf_counter() - start)
        await asyncio.sleep(0.002)
    await sending
    return longest, time.perf_counter() - began


def measure() -> Iterator[Row]:
    fleet = Fleet(10_000)
    with rig() as service:
        fleet.warm(service, 300)
        fleet.cost(service, 1, "json")
        half = fleet.cost(service, 20, "json").rate / 2
        lanes = fleet.scrapes(round(half * 3 * ALERTS / _ALERTS_A_SECOND / 10_000), "json")
        times = uvloop.run(alert_times(service, lanes, half))
        probe, whole = uvloop.run(longest_probe(service.server.port))
    alone, alert = np.quantile(times, 0.99, axis=0) * 1000
    note = f"{alert:.0f} and {alone:.0f} ms, beside {half:,.0f} points/s"
    name = f"p99 from POST to alert on {SUBSCRIBERS} websockets / POST alone"
    yield Row(name, alert / alone, at_most=3, note=note)
    note = f"the request took {whole * 1000:,.0f} ms"
    yield Row("slowest /healthz during a request of a million points, ms", probe * 1000, note=note)


if __name__ == "__main__":
    report(measure())
