"""What docs/scaling.md needs: a cluster's overhead, and what a worker holds beside its cache."""

import asyncio
import json
import time
import tracemalloc
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import ExitStack

import psutil

from benchmarks.rows import Row, report
from benchmarks.service.harness import Rig, scratch
from benchmarks.service.scrapes import Cost, Fleet, middle
from entrowatch.config.selectors import Selector, labels_of
from entrowatch.query.catalog import Catalog
from entrowatch.query.feed import Feed
from entrowatch.store import keys
from entrowatch.store.connection import Connection
from entrowatch.store.events import EventStore
from entrowatch.store.series import SeriesStore
from tests.support.redis_groups import REPLICATING, Cluster, is_primary
from tests.support.redis_server import RedisServer
from tests.support.service import Server
from tests.support.streams import offline_events, stepping

_SCRAPED_SERIES = 10_000
_INDEXED_SERIES = 100_000
_EVENTS = 20_000


class ClusterRig(Rig):
    def cpu_seconds(self) -> tuple[float, float]:
        """Used so far by the service, and by the primaries together."""
        primaries = (psutil.Process(n.process.pid) for n in self.store.nodes if is_primary(n))
        return _cpu(self.service_processes()), _cpu(primaries)


def overhead() -> Iterator[Row]:
    """By CPU time, since all the servers share this machine's cores."""
    with ExitStack() as stack:
        folder = stack.enter_context(scratch())
        single = stack.enter_context(RedisServer(folder / "single", *REPLICATING))
        cluster = stack.enter_context(Cluster(folder / "cluster"))

        def serving(name: str, url: str, **settings: int) -> Server:
            return stack.enter_context(
                Server(folder / name, redis_url=url, redis_timeout=60, **settings)
            )

        rigs = [
            Rig(serving("alone", single.url), single),
            ClusterRig(serving("plain", cluster.url), cluster),
            ClusterRig(serving("waiting", cluster.url, wait_replicas=1), cluster),
        ]
        fleets = [Fleet(_SCRAPED_SERIES, f"load{i}") for i in range(len(rigs))]
        pairs = list(zip(fleets, rigs, strict=True))
        for fleet, rig in pairs:
            fleet.warm(rig, 150)
        runs = [[fleet.cost(rig, 6, "remote write") for fleet, rig in pairs] for _ in range(3)]
    alone, *clustered = (middle(list(costs)) for costs in zip(*runs, strict=True))
    for name, cost in zip(("a cluster", "one with wait_replicas"), clustered, strict=True):
        yield from _ratios(name, cost, alone)


def _ratios(name: str, cost: Cost, alone: Cost) -> Iterator[Row]:
    for part, ours, theirs in (
        ("worker", cost.service, alone.service),
        ("primaries", cost.redis, alone.redis),
    ):
        note = f"{ours:.1f} µs against {theirs:.1f}"
        yield Row(f"CPU a point in the {part}, {name} / one server", ours / theirs, note=note)


def worker_memory() -> Iterator[Row]:
    with scratch() as folder, RedisServer(folder) as redis:
        _store_names_and_events(redis)

        async def index(connection: Connection) -> object:
            await (catalog := Catalog(SeriesStore(connection))).select(Selector())
            return catalog

        async def copy(connection: Connection) -> object:
            await (feed := Feed(EventStore(connection, _EVENTS), _EVENTS)).catch_up()
            return feed

        for what, count, build in (
            ("catalog, a series", _INDEXED_SERIES, index),
            ("feed, an event", _EVENTS, copy),
        ):
            seconds, size = asyncio.run(_cost_of(redis.url, build))
            note = f"{1e6 * seconds / count:.0f} µs to build"
            yield Row(f"bytes of a worker's {what}", size / count, note=note)


def _store_names_and_events(redis: RedisServer) -> None:
    writes = redis.client.pipeline(transaction=False)
    names = [
        f'node_metric_{i % 50}{{cpu="{i // 50 % 8}",instance="host-{i // 400}:9100",job="node"}}'
        for i in range(_INDEXED_SERIES)
    ]
    for name in names:
        writes.sadd(keys.names(keys.SeriesKeys.of(name).partition), name)
    for partition in range(keys.PARTITIONS):
        writes.set(keys.names_revision(partition), 1)
    event = offline_events(names[0], stepping(200, 50))[0]
    for i, name in enumerate(names[:_EVENTS], 1):
        data = json.dumps(event | {"id": f"{i:024x}", "series": name})
        writes.xadd(keys.FEED, {"event": data}, id=f"1-{i}")
    writes.execute()


async def _cost_of(url: str, build: Callable[[Connection], Awaitable[object]]) -> tuple[float, int]:
    """The CPU seconds that building takes, and the bytes that the result holds."""
    connection = Connection(url, timeout=60)
    start = time.process_time()
    await build(connection)
    seconds = time.process_time() - start
    tracemalloc.start()
    built = await build(connection)
    labels_of.cache_clear()  # It has a fixed size, and is no cost a series.
    size, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del built
    await connection.close()
    return seconds, size


def _cpu(processes: Iterable[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def measure() -> Iterator[Row]:
    yield from overhead()
    yield from worker_memory()


if __name__ == "__main__":
    report(measure())
