"""`GET /v1/compare` on a fleet, beside reading the same points, and what it does to senders."""

import asyncio
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import httpx

from benchmarks.rows import Row
from benchmarks.service.harness import Rig, rig
from benchmarks.service.scrapes import INTERVAL
from benchmarks.service.zones import Zones
from entrowatch.detection.comparison import earliest
from entrowatch.store.connection import Connection
from entrowatch.store.series import SeriesStore, Span, Stored
from entrowatch.times import SECOND

SERIES = 10_000
HOUR = 3600 // INTERVAL
_REPEATS = 3
_SERIES_A_READ = 100


def measure(series: int = SERIES) -> Iterator[Row]:
    baseline = -earliest(0, 3600 * SECOND) // SECOND // INTERVAL
    fleet = Zones(series, baseline + HOUR)
    with rig() as running:
        fleet.send_history(running, baseline)
        start, fleet.broken = fleet.time, 20
        fleet.send_history(running, HOUR)
        span = start * SECOND, (fleet.time - INTERVAL) * SECOND
        _compare(running, span, series)  # It builds the index of names.
        pairs = [
            (_compare(running, span, series), asyncio.run(_read(running, fleet.names, span)))
            for _ in range(_REPEATS)
        ]
        with ThreadPoolExecutor() as pool:
            comparing, waits = pool.submit(_compare, running, span, series), []
            with httpx.Client(base_url=running.server.url, trust_env=False) as sender:
                while not comparing.done():
                    waits.append(_one_point(sender))
            comparing.result()

    compared, read = (median(times) for times in zip(*pairs, strict=True))
    name, note = f"compare, {series:,} series", f"{compared:.2f} s against {read:.2f} s"
    yield Row(f"{name}: times the reading of its points", compared / read, at_most=3, note=note)
    note = f"median {median(waits) * 1000:.0f} ms, of {len(waits)}"
    yield Row(f"{name}: longest wait of a point, ms", max(waits) * 1000, at_most=250, note=note)


def _compare(running: Rig, span: tuple[int, int], series: int) -> float:
    began = time.perf_counter()
    reply = running.server.get("/v1/compare", from_=span[0], to=span[1], limit=20)
    seconds = time.perf_counter() - began
    assert reply["compared"] == series
    assert all('host="host-0"' in entry["series"] for entry in reply["series"])
    return seconds


async def _read(running: Rig, names: list[str], span: tuple[int, int]) -> float:
    """Into arrays, with checksums verified, and nothing more."""
    connection, first = Connection(running.store.url), earliest(*span)
    store, began = SeriesStore(connection), time.perf_counter()
    for start in range(0, len(names), _SERIES_A_READ):
        part = names[start : start + _SERIES_A_READ]
        found = await store.spans([Span(name, first, span[1], 0) for name in part])
        assert all(isinstance(stored, Stored) for stored in found)
    seconds = time.perf_counter() - began
    await connection.close()
    return seconds


def _one_point(sender: httpx.Client) -> float:
    began = time.perf_counter()
    sender.post("/v1/points", json={"series": "meanwhile", "value": 1}).raise_for_status()
    return time.perf_counter() - began
