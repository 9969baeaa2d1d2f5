"""What families cost ingest, in a large fleet of which a tenth is replaced within five minutes."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from benchmarks.rows import Row
from benchmarks.service.harness import Rig, rig
from benchmarks.service.incidents import SCRAPES, SERIES, grouping_seconds, wait_until_grouped
from benchmarks.service.zones import Zones
from entrowatch.detection.families.bulletins import YOUTH
from entrowatch.store import keys

_METRICS, _PODS_A_SERVICE = 20, 10
_MEBIBYTE = 2**20


class _Run(NamedTuple):
    calm: float
    """Points a second, as is the next."""
    churning: float
    grouping_share: float
    memory: int
    stored: int
    incidents: int


def measure(series: int = SERIES) -> Iterator[Row]:
    with_them, without = _run(series), _run(series, defaults={"replica_labels": []})
    name = f"a tenth of {series:,} series replaced"
    for label, other in (("its calm pace", with_them.calm), ("no families", without.churning)):
        note = f"{with_them.churning:,.0f} points/s against {other:,.0f}"
        yield Row(f"{name}: ingest over {label}", with_them.churning / other, None, 0.9, note)
    yield Row(f"{name}: incidents", with_them.incidents, at_most=0)
    yield Row(f"{name}: grouping's share of the time", with_them.grouping_share)
    yield Row(
        f"{name}: families in the worker, MiB", (with_them.memory - without.memory) / _MEBIBYTE
    )
    yield Row(f"{name}: families in Redis, MiB", (with_them.stored - without.stored) / _MEBIBYTE)


def _run(series: int, **settings: Any) -> _Run:
    fleet = Zones(series, YOUTH + 2 * SCRAPES + 1)
    fleet.names = [_name(i, "7d9f8b6c5d") for i in range(series)]
    with rig(cache_size="4GiB", **settings) as running:
        for _ in range(YOUTH // 100):
            fleet.send_history(running, 100)
            wait_until_grouped(running, series)
        fleet.scrape(running)
        calm = _pace(running, fleet, replaced=0)
        grouping, began = grouping_seconds(running), time.monotonic()
        churning = _pace(running, fleet, replaced=series // 10)
        share = (grouping_seconds(running) - grouping) / (time.monotonic() - began)
        wait_until_grouped(running, series)
        memory = sum(process.memory_info().rss for process in running.service_processes())
        stored = running.redis.hstrlen(keys.INCIDENTS.state, "grouping")
        incidents = len(running.server.get("/v1/incidents")["incidents"])
    return _Run(calm, churning, share, memory, stored, incidents)


def _pace(running: Rig, fleet: Zones, replaced: int) -> float:
    ready, step = [], replaced // SCRAPES
    for scrape in range(SCRAPES):
        for i in range(scrape * step, (scrape + 1) * step):
            fleet.names[i] = _name(i, "5c6b7d8f9b")
        ready.append(fleet.next_scrape())
    return SCRAPES * len(fleet.names) / sum(fleet.scrape(running, one) for one in ready)


def _name(i: int, release: str) -> str:
    service, pod = divmod(i // _METRICS, _PODS_A_SERVICE)
    return f'metric_{i % _METRICS}{{namespace="shop",pod="app{service}-{release}-x2k4{pod}"}}'
