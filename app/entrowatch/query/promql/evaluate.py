"""Runs a plan against the store and the feed, a few series at a time."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from entrowatch.config.selectors import METRIC
from entrowatch.offload import offload
from entrowatch.query.feed import Notice
from entrowatch.query.incident_index import IncidentIndex
from entrowatch.query.promql import incidents, render
from entrowatch.query.promql.errors import BadQuery
from entrowatch.query.promql.labels import ENTROPY, SCORE, exposed_labels, sort_key
from entrowatch.query.promql.plan import Plan
from entrowatch.query.promql.samples import Allowance, Series, Steps, Values
from entrowatch.query.promql.windows import LAST, over_time
from entrowatch.query.queryable import Queryable
from entrowatch.query.reader import Points
from entrowatch.store.errors import Damaged
from entrowatch.times import EARLIEST, LATEST, MILLISECOND

_HISTORY_A_READ = 500_000
_MANY_SERIES = 20
_MANY_EVENTS = 200
_HEAVY_SAMPLES = 1_000_000
_HEAVY_POINTS = 5_000
_MOST_WARNINGS = 10

# Large queries take turns: that bounds their memory, and leaves threads free for senders.
_LARGE_QUERIES = asyncio.Semaphore(2)


class Answer(NamedTuple):
    data: Any
    warnings: Sequence[str] = ()


async def evaluate(data: Queryable, plan: Plan | float, steps: Steps) -> Answer:
    """The `data` of Prometheus's reply. Raises `BadQuery`, `CannotExecute` or `Unavailable`."""
    if not isinstance(plan, Plan):
        return Answer(render.number(plan, steps))
    if plan.function is None and steps.size:
        raise BadQuery(
            'invalid expression type "range vector" for range query, '
            "must be scalar or instant vector"
        )
    names, notices = await plan.selection.series(data), await plan.selection.notices(data)
    run = _Run(plan, steps)
    run.allowance.admit(len(names) * len(plan.selection.point_metrics), steps)
    large = len(names) > _MANY_SERIES or len(notices) > _MANY_EVENTS
    async with _LARGE_QUERIES if large else nullcontext():
        for batch in _batches(data, names):
            found = await data.reader.points_of_many(batch, *run.span_of_points)
            _stop_if_cancelled()
            await offload(large or run.is_heavy(found), run.add_points, batch, found)
        await run.add_changes(notices)
        await run.add_incidents(data.incidents)
        # A thread cannot be stopped, so each is given a short piece of work.
        result, heavy = run.found, large or run.points > _HEAVY_POINTS
        for stage in plan.stages:
            result = await offload(heavy, stage, result)
        rendered = await offload(heavy, _rendered, result, plan, steps)
    return Answer(rendered, run.warnings[:_MOST_WARNINGS])


def _rendered(found: list[Series], plan: Plan, steps: Steps) -> dict[str, Any]:
    found.sort(key=lambda series: sort_key(series.labels))
    if plan.function is None:
        return render.matrix(found)
    found = [series._replace(times=series.times + plan.offset) for series in found]
    return render.matrix(found) if steps.size else render.vector(found)


def _stop_if_cancelled() -> None:
    """redis-py can swallow the cancellation by which a query's time runs out."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


def _batches(data: Queryable, names: Sequence[str]) -> Iterator[list[str]]:
    """As many series at a time as could have their whole history in memory."""
    batch: list[str] = []
    points = 0
    for name in names:
        batch.append(name)
        points += data.rules.policy(name).history
        if points >= _HISTORY_A_READ:
            yield batch
            batch, points = [], 0
    if batch:
        yield batch


class _Run:
    """Gathers one query's series. Their times are the samples' own: the offset is added last."""

    def __init__(self, plan: Plan, steps: Steps) -> None:
        self._plan = plan
        self._steps = Steps(steps.first - plan.offset, steps.last - plan.offset, steps.size)
        self.found: list[Series] = []
        self.allowance = Allowance()
        self.warnings: list[str] = []
        self.points = 0

    @property
    def span_of_points(self) -> tuple[int, int, int]:
        """The start, end and margin to read."""
        start, end = _nanoseconds(self._steps.first - self._plan.width, self._steps.last)
        only_newest = self._plan.function == LAST and self._steps.number == 1
        return (end, end, 1) if only_newest else (start, end, 0)

    def is_heavy(self, found: Sequence[Points | Damaged | None]) -> bool:
        samples = sum(len(points.times) for points in found if isinstance(points, Points))
        windows_a_sample = min(self._plan.width // (self._steps.size or 1) + 1, self._steps.number)
        visits = samples * (1 if self._plan.function == LAST else windows_a_sample)
        return visits > _HEAVY_SAMPLES or len(found) * self._steps.number > _HEAVY_POINTS

    def add_points(self, names: Sequence[str], found: Sequence[Points | Damaged | None]) -> None:
        for name, points in zip(names, found, strict=True):
            if isinstance(points, Damaged):
                self.warnings.append(f"{name} cannot be read: {points}")
            elif points is not None:
                self.allowance.visit(len(points.times))
                labels, times = exposed_labels(name), points.times // MILLISECOND
                for metric in self._plan.selection.point_metrics:
                    values = _column(points, metric)
                    known = ~np.isnan(values)
                    self._add(Series({METRIC: metric} | labels, times[known], values[known]))

    async def add_changes(self, notices: Sequence[Notice]) -> None:
        if self._plan.plain and self._steps.size:
            await self._add_onsets(notices)
            return
        # A change is sampled when it is detected: at its onset, no alert rule could know of it.
        span = _nanoseconds(self._steps.first - self._plan.width, self._steps.last)
        async for labels, onset, detected in self._plan.selection.changes(notices, *span):
            self._add(Series(labels, np.array([detected]), np.array([float(onset)])))

    async def add_incidents(self, index: IncidentIndex) -> None:
        plan, steps = self._plan, self._steps
        if plan.selection.on_incident is None:
            return
        # A plain selector does not look back, or an alert would outlast its incident.
        width, count = 0 if plan.plain else plan.width, plan.function == "count_over_time"
        async for listed, labels in incidents.selected(index, plan.selection.on_incident):
            if plan.plain and steps.size:
                self._keep(incidents.region(listed, labels, steps))
            else:
                self._keep(incidents.while_open(listed, labels, steps, width, count))

    async def _add_onsets(self, notices: Sequence[Notice]) -> None:
        """Each change once, at the step that follows its onset, whatever the size of the step.

        Grafana rounds a panel's end down to a step, so the last also takes the step after it.
        """
        first, last, size = self._steps
        span = _nanoseconds(first - size, last + size - 1)
        async for labels, onset, _ in self._plan.selection.changes(notices, *span):
            if onset > first - size:
                step = min(self._steps.next_from(onset), last)
                self._keep(Series(labels, np.array([step]), np.array([float(onset)])))

    def _add(self, series: Series) -> None:
        function, width = self._plan.function, self._plan.width
        if function is None:
            inside = (series.times > self._steps.last - width) & (series.times <= self._steps.last)
            self._keep(Series(series.labels, series.times[inside], series.values[inside]))
        elif len(series.times):
            self._keep(over_time(series, function, width, self._steps, self.allowance))

    def _keep(self, series: Series) -> None:
        if len(series.times):
            self.allowance.keep(len(series.times))
            self.points += len(series.times)
            self.found.append(series)


def _column(points: Points, metric: str) -> Values:
    """NaN where the metric has no sample."""
    if metric == SCORE:
        return np.where(np.isnan(points.values), np.nan, points.scores.astype(np.float64).round(4))
    return points.entropy if metric == ENTROPY else points.values


def _nanoseconds(after: int, until: int) -> tuple[int, int]:
    """The first and last nanosecond of the milliseconds in (after, until]."""
    start, end = (after + 1) * MILLISECOND, (until + 1) * MILLISECOND - 1
    return min(max(start, EARLIEST), LATEST), min(max(end, EARLIEST), LATEST)
