"""A query's past, for `detect`. Each page goes through the detector while the next is fetched."""

import asyncio
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing
from typing import NamedTuple

import numpy as np

from entrowatch.compiled.parallel import compile_all
from entrowatch.config.rules import Policy, Rules
from entrowatch.config.sources import Query, Server
from entrowatch.detection.run import Stream, Trace
from entrowatch.detection.warm_up import WARM_UPS
from entrowatch.formats.batch import Batch, Kind
from entrowatch.sources.backoff import pause_after
from entrowatch.sources.client import Client
from entrowatch.sources.errors import QueryFailed, Transient, Unreachable
from entrowatch.sources.pager import Pager
from entrowatch.sources.replies import Column, Page, batch_of, too_many_series

_ATTEMPTS = 5
_MOST_POINTS = 100_000_000
"""All are held in memory, with what the detector made of each."""
_MOST_THREADS = 8
_SERIES_A_TASK = 16


class Past(NamedTuple):
    batch: Batch | None
    """None if the query gave no series."""
    traces: dict[str, Trace]
    """What the detector has made of each series that is watched as a gauge."""
    warnings: list[str]


class Onlooker(NamedTuple):
    advance: Callable[[int], None]
    """Is told how many steps are done."""
    waiting: Callable[[Transient, float], None]
    """Is told of a failure, and of the seconds until the next attempt."""


class _Series:
    def __init__(self, policy: Policy) -> None:
        as_it_is = not (policy.drop or policy.is_counter(Kind.GAUGE))
        self._stream = Stream(policy.detector) if as_it_is else None
        self._columns: list[Column] = []
        self._traces: list[Trace] = []
        self._seen = 0

    def extend(self, column: Column) -> None:
        self._columns.append(column)
        if self._stream:
            present = np.isfinite(column.values)
            trace = self._stream.extend(column.times[present], column.values[present])
            self._traces.append(trace.shifted(self._seen))
            self._seen += len(trace.scores)

    def whole(self) -> tuple[Column, Trace | None]:
        column = Column(*map(np.concatenate, zip(*self._columns, strict=True)))
        fields = zip(*self._traces, strict=True)
        # With a type given, NumPy does not compare records field by field.
        joined = [np.concatenate(parts, dtype=parts[0].dtype) for parts in fields]
        return column, Trace(*joined) if joined else None


class _Collector:
    def __init__(self, rules: Rules, max_series: int, threads: ThreadPoolExecutor) -> None:
        self._rules, self._max_series, self._threads = rules, max_series, threads
        self._series: dict[str, _Series] = {}
        self._warnings: dict[str, None] = {}
        self._points = 0

    async def take(self, page: Page, steps_left: int) -> None:
        if page.series and not self._series:
            # Not sooner, so that a mistyped query does not wait for the compiler. Not on the
            # loop, where the time limit of the next request is running.
            await asyncio.to_thread(compile_all, WARM_UPS)
        self._warnings |= dict.fromkeys(page.warnings)
        for name in page.series:
            if name not in self._series:
                self._series[name] = _Series(self._rules.policy(name))
        self._check_size(page, steps_left)
        # The kernels release the GIL, so this uses the cores that the fetching leaves idle.
        loop = asyncio.get_running_loop()
        work = [(self._series[name], column) for name, column in page.series.items()]
        shares = (work[at : at + _SERIES_A_TASK] for at in range(0, len(work), _SERIES_A_TASK))
        await asyncio.gather(*(loop.run_in_executor(self._threads, _extend, s) for s in shares))

    def finish(self) -> Past:
        columns, traces = {}, {}
        for name in sorted(self._series):
            # Taken out one by one, so that the pieces and the wholes are not all held at once.
            columns[name], trace = self._series.pop(name).whole()
            if trace:
                traces[name] = trace
        return Past(batch_of(columns) if columns else None, traces, list(self._warnings))

    def _check_size(self, page: Page, steps_left: int) -> None:
        if len(self._series) > self._max_series:
            raise too_many_series(self._max_series)
        points = sum(len(column.times) for column in page.series.values())
        self._points += points
        expected = self._points + points * steps_left // len(page.steps)
        if expected > _MOST_POINTS:
            raise QueryFailed(
                f"that would be about {expected:,} points, and {_MOST_POINTS:,} can be held; "
                "aggregate the query, or ask for a longer step or a shorter time"
            )


def read_past(
    server: Server, query: Query, keep_names: bool, steps: range, rules: Rules, onlooker: Onlooker
) -> Past:
    """With `keep_names`, only a result that has no name takes the query's. Raises `QueryFailed`."""

    async def read(collector: _Collector) -> None:
        client = Client(server)
        pager = Pager(client, query, (lambda own: own or query.name) if keep_names else None)
        try:
            await _read_all(pager, steps, collector, onlooker)
        finally:
            await client.close()

    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS), "detect") as threads:
        collector = _Collector(rules, query.max_series, threads)
        asyncio.run(read(collector))
    return collector.finish()


async def _read_all(pager: Pager, steps: range, collector: _Collector, onlooker: Onlooker) -> None:
    done = failures = 0
    while done < len(steps):
        try:
            async with aclosing(pager.pages(steps[done:])) as pages:
                async for page in pages:
                    done, failures = done + len(page.steps), 0
                    await collector.take(page, len(steps) - done)
                    onlooker.advance(done)
        except Transient as error:
            failures += 1
            # An address that has never answered is most likely mistyped.
            if failures == _ATTEMPTS or (isinstance(error, Unreachable) and not pager.answered):
                raise
            pause = pause_after(error, failures)
            onlooker.waiting(error, pause)
            await asyncio.sleep(pause)


def _extend(work: Sequence[tuple[_Series, Column]]) -> None:
    for series, column in work:
        series.extend(column)
