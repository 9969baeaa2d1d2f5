"""What grouping and comparing cost, with no Redis."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.rows import Row
from entrowatch import Settings
from entrowatch.detection import comparison
from entrowatch.detection.incidents.grouper import Grouper
from entrowatch.detection.run import run
from entrowatch.formats.names import split_name
from entrowatch.times import SECOND

_INTERVAL = 15 * SECOND
_START = 1_740_787_200 * SECOND
_POINTS, _FAULT = 460, 450
_SERIES, _CHANGED, _AT_ONCE = 100_000, 10_000, 5000


def _signals(first: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Of some series from `first` on, 100 to a host and 10,000 to a zone, in wild noise."""
    numbers = np.arange(first, first + _AT_ONCE)
    values = 20 + rng.standard_t(4, (_AT_ONCE, _POINTS))
    values[numbers < _CHANGED, _FAULT:] += 12
    times, settings = _START + _INTERVAL * np.arange(_POINTS), Settings()
    signals = [run(times, row, settings).signals for row in values]
    names = [f'm{n % 100}{{host="h{n // 100}",zone="z{n // 10_000}"}}' for n in numbers]
    return np.array(names, object).repeat(list(map(len, signals))), np.concatenate(signals)


def storm() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    parts = [_signals(first, rng) for first in range(0, _SERIES, _AT_ONCE)]
    names, signals = map(np.concatenate, zip(*parts, strict=True))
    fault, grouper = _START + _FAULT * _INTERVAL, Grouper(split_name)
    is_early = signals["time"] < fault

    began = time.process_time()
    grouper.add(names[is_early], signals[is_early])
    quiet = grouper.advance(fault - 1)
    yield Row(
        "100,000 healthy series: CPU ms a scrape", 1e3 * (time.process_time() - began) / _FAULT
    )
    yield Row(
        "100,000 healthy series: incidents", sum(each.reason == "opened" for each in quiet), 1
    )

    began, updates = time.process_time(), []
    grouper.add(names[~is_early], signals[~is_early])
    while not updates and (tick := grouper.deadline):
        updates = grouper.advance(tick)
    yield Row("10,000 change at once: CPU s to the incident", time.process_time() - began)
    updates += grouper.advance(_START + _POINTS * _INTERVAL)
    opened = sum(each.reason == "opened" for each in updates)
    yield Row("10,000 change at once: incidents", opened, at_most=1, at_least=1)
    held = grouper.open_incidents()[0]["series_count"]
    yield Row("10,000 change at once: series in it", held, at_least=9900)
    yield Row("10,000 change at once: MB of state", len(grouper.dump()) / 1e6, at_most=10)


def volume() -> Iterator[Row]:
    values = np.random.default_rng(0).normal(20, 1, 1_000_000)
    signals = run(_START + _INTERVAL * np.arange(len(values)), values, Settings()).signals
    yield Row("signals in 1,000 points of plain noise", 1000 * len(signals) / len(values))


def compare(series: int = 500, points: int = 1200) -> Iterator[Row]:
    """An hour against the four before, half of the series being counters."""
    values = np.random.default_rng(0).normal(20, 1, series * points).cumsum()
    times = np.tile(_START + _INTERVAL * np.arange(points), series)
    given = (np.arange(series + 1) * points, times, values, np.arange(series) % 2 == 0)
    span = int(times[-240]), int(times[-1])
    comparison.measure(*given, *span)
    began = time.process_time()
    for _ in range(10_000 // series):
        comparison.measure(*given, *span)
    yield Row("comparing 10,000 series of 1,200 points: CPU s", time.process_time() - began)


def measure() -> Iterator[Row]:
    for section in (storm, volume, compare):
        yield from section()
