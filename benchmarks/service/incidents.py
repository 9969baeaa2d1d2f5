"""One fault in a large fleet: how soon its incident is out, and what it costs ingest and memory."""

import json
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from websockets.exceptions import ConnectionClosed

from benchmarks.rows import Row
from benchmarks.service.harness import Rig, rig
from benchmarks.service.zones import Zones
from entrowatch.store import keys
from entrowatch.times import SECOND, parse_time
from tests.support.sinks import metric
from tests.support.waiting import eventually

SERIES = 100_000
HISTORY = 120
SCRAPES = 20
"""Five minutes of the fleet's time, before the fault and again from its start."""

_MEBIBYTE = 2**20


def measure(series: int = SERIES) -> Iterator[Row]:
    fleet = Zones(series, HISTORY + 2 * SCRAPES + 1)
    with rig(cache_size="4GiB") as running:
        fleet.send_history(running, HISTORY)
        fleet.scrape(running)
        wait_until_grouped(running, series)
        heard = _subscribe(running)
        quiet, quiet_cpu = _scrapes(running, fleet)
        memory, grouping = _memory(running), grouping_seconds(running)
        fleet.broken = series // 10
        storm, storm_cpu = _scrapes(running, fleet)
        eventually(lambda: heard and _series_in_incidents(running) >= 0.99 * fleet.broken, 60, 1)
        grouping = grouping_seconds(running) - grouping
        grown = np.subtract(_memory(running), memory) / _MEBIBYTE
        stored = sum(running.redis.memory_usage(key, samples=0) or 0 for key in keys.INCIDENTS)

    heard_at, opened = heard[0]
    evidence_sent = fleet.sent_at[parse_time(opened["detected_time"]) // SECOND]
    name = f"{fleet.broken:,} of {series:,} series change"
    yield Row(f"{name}: incidents", len({one["id"] for _, one in heard}), at_most=1)
    yield Row(f"{name}: seconds until it is out", heard_at - evidence_sent, at_most=10)
    rates = f"{SCRAPES * series / storm:,.0f} points/s against {SCRAPES * series / quiet:,.0f}"
    yield Row(f"{name}: ingest's share of its pace", quiet / storm, at_least=0.9, note=rates)
    yield Row(f"{name}: the same by CPU time", quiet_cpu / storm_cpu)
    yield Row(
        f"{name}: grouping's share of the CPU", grouping / storm_cpu, note=f"{grouping:.1f} s"
    )
    yield Row(f"{name}: growth of the worker, MiB", grown[0], note="with the events")
    yield Row(f"{name}: growth of Redis, MiB", grown[1], note="with the events and points")
    yield Row(f"{name}: incident and grouping in Redis, MiB", stored / _MEBIBYTE)


def _scrapes(running: Rig, fleet: Zones) -> tuple[float, float]:
    """Seconds of sending, and of CPU in the service and Redis."""
    ready = [fleet.next_scrape() for _ in range(SCRAPES)]
    before = sum(running.cpu_seconds())
    seconds = sum(fleet.scrape(running, one) for one in ready)
    return seconds, sum(running.cpu_seconds()) - before


def _subscribe(running: Rig) -> list[tuple[float, dict[str, Any]]]:
    heard: list[tuple[float, dict[str, Any]]] = []

    def listen() -> None:
        with suppress(ConnectionClosed), running.server.socket("/v1/ws/incidents") as socket:
            for message in socket:
                heard.append((time.monotonic(), json.loads(message)))

    threading.Thread(target=listen, daemon=True).start()
    return heard


def wait_until_grouped(running: Rig, series: int) -> None:
    """Each new series announces itself once, which is no part of the quiet pace."""
    eventually(lambda: (metric(running.server, "entrowatch_signals_total") or 0) >= series, 300, 1)
    spent = -1.0
    while grouping_seconds(running) - spent > 0.05:
        spent = grouping_seconds(running)
        time.sleep(5)


def _series_in_incidents(running: Rig) -> int:
    return sum(one["series_count"] for one in running.server.get("/v1/incidents")["incidents"])


def grouping_seconds(running: Rig) -> float:
    return metric(running.server, "entrowatch_grouping_seconds_total") or 0


def _memory(running: Rig) -> tuple[int, int]:
    workers = sum(process.memory_info().rss for process in running.service_processes())
    return workers, running.redis.info("memory")["used_memory"]
