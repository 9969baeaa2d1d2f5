"""Generated metrics with known changes: a small shop, measured once a second.

A value depends only on its series and its second. So the demo can be loaded again, or from two
places at once: what overlaps is a duplicate, and the rest carries on from it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from entrowatch.formats.batch import Batch
from entrowatch.times import SECOND

BACKFILL = 1800 * SECOND
"""How far back the demo starts."""

# Time is cut into episodes. In each, a series has one incident, of its own onset, length and size.
_EPISODE_SECONDS = 1080
_ONSETS, _LENGTHS = (200, 330), (400, 520)

Values = NDArray[np.float64]


class PlannedChange(NamedTuple):
    time: int
    series: str
    story: str


class _Metric(NamedTuple):
    series: str
    generate: Callable[[Generator, Values], Values]
    """An episode's values, from the incident's size at each second: about 1, or 0 outside it."""
    stories: tuple[str, ...] = ()
    """What happens when the incident starts and when it ends."""


def _busy_cpu(rng: Generator, incident: Values) -> Values:
    return rng.normal(24 + 30 * incident, 2.5)


def _steady_cpu(rng: Generator, incident: Values) -> Values:
    return rng.normal(26, 2.5, len(incident)) + 35 * (rng.random(len(incident)) < 0.002)


def _latency(rng: Generator, incident: Values) -> Values:
    return rng.lognormal(np.log(120 + 45 * incident), 0.12)


def _round_trip(rng: Generator, incident: Values) -> Values:
    return rng.normal(18, 0.5 + 2 * incident)


def _queue(rng: Generator, incident: Values) -> Values:
    return np.where(incident > 0, 0.0, rng.poisson(40, len(incident)))


def _memory(rng: Generator, incident: Values) -> Values:
    return rng.normal(820 + 0.5 * incident.cumsum() * (incident > 0), 4)


def _orders(rng: Generator, incident: Values) -> Values:
    """A counter whose sender restarts with every episode, which is no change."""
    return np.cumsum(rng.poisson(200 - 70 * incident), dtype=np.float64)


_METRICS = (
    _Metric('demo_cpu_percent{host="web-1"}', _busy_cpu, ("a job hogs the CPU", "the job ends")),
    _Metric('demo_latency_ms{service="checkout"}', _latency, ("a slow release", "a rollback")),
    _Metric('demo_round_trip_ms{zone="eu-1"}', _round_trip, ("jitter sets in", "jitter ends")),
    _Metric('demo_jobs_per_second{queue="mail"}', _queue, ("the worker hangs", "it recovers")),
    _Metric('demo_memory_mb{service="search"}', _memory, ("a leak begins", "a restart")),
    _Metric('demo_orders_total{shop="eu"}', _orders, ("orders drop", "orders recover")),
    _Metric('demo_cpu_percent{host="web-2"}', _steady_cpu),
)


class _Episode(NamedTuple):
    seconds: NDArray[np.int64]
    values: Values
    turns: tuple[int, int]


def demo_batch(end: int, start: int | None = None) -> Batch:
    """The points after `start`, by default `BACKFILL` ago, up to `end`. Times are nanoseconds."""
    start = end - BACKFILL if start is None else start
    times, values, owners = [], [], []
    for owner in range(len(_METRICS)):
        for episode in _episodes(owner, start, end):
            wanted = (episode.seconds > start // SECOND) & (episode.seconds <= end // SECOND)
            times.append(episode.seconds[wanted] * SECOND)
            values.append(episode.values[wanted])
            owners.append(np.full(len(times[-1]), owner, np.int32))
    names = [metric.series for metric in _METRICS]
    return Batch(names, np.concatenate(owners), np.concatenate(times), np.concatenate(values))


def planned_changes(start: int, end: int) -> list[PlannedChange]:
    """The true changes after `start`, up to `end`, in order."""
    return sorted(
        PlannedChange(second * SECOND, metric.series, story)
        for owner, metric in enumerate(_METRICS)
        for episode in _episodes(owner, start, end)
        for second, story in zip(episode.turns, metric.stories, strict=False)
        if start < second * SECOND <= end
    )


def _episodes(owner: int, start: int, end: int) -> list[_Episode]:
    # Series are out of step with each other, so that some change is never far off.
    offset = owner * _EPISODE_SECONDS // len(_METRICS)
    first, last = ((time // SECOND - offset) // _EPISODE_SECONDS for time in (start, end))
    numbers = range(first, max(first, last) + 1)
    return [_episode(owner, number * _EPISODE_SECONDS + offset) for number in numbers]


def _episode(owner: int, first_second: int) -> _Episode:
    rng = np.random.default_rng([owner, first_second])
    onset, length = int(rng.integers(*_ONSETS)), int(rng.integers(*_LENGTHS))
    incident = np.zeros(_EPISODE_SECONDS)
    incident[onset : onset + length] = rng.uniform(0.8, 1.4)
    return _Episode(
        first_second + np.arange(_EPISODE_SECONDS),
        _METRICS[owner].generate(rng, incident).round(2),
        (first_second + onset, first_second + onset + length),
    )
