"""The whole default detector on an array, beside river's ADWIN and changepoint-online's FOCuS."""

import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from changepoint_online import Focus, Gaussian
from river.drift import ADWIN

from benchmarks.accuracy import production, scenarios
from benchmarks.accuracy.scenarios import Case
from benchmarks.rows import Row, report
from entrowatch import detect

_POINTS = 200_000
_FOCUS_POINTS = 20_000
_RECORDED_POINTS = 50_000
_TARGETS = {"kpis": 0.5}


def _nanoseconds_a_point(points: int, *works: Callable[[], object]) -> list[float]:
    """The best of nine. They take turns, since the machine's speed drifts."""
    times = np.empty((9, len(works)))
    for row in times:
        for column, work in enumerate(works):
            start = time.process_time()
            work()
            row[column] = time.process_time() - start
    return list(times.min(axis=0) / points * 1e9)


def _adwin(values: list[float]) -> int:
    detector, alarms = ADWIN(), 0
    for value in values:
        detector.update(value)
        alarms += detector.drift_detected
    return alarms


def _focus(values: list[float]) -> None:
    detector = Focus(Gaussian())
    for value in values:
        detector.update(value)
        if detector.statistic() >= 20:
            detector = Focus(Gaussian())


def _compare(noise: scenarios.Noise, has_target: bool) -> Iterator[Row]:
    case = Case(noise.__name__, noise(np.random.default_rng(1), _POINTS))
    seconds, listed = case.timestamps.astype(np.int64), case.values.tolist()
    ours, adwin = _nanoseconds_a_point(
        _POINTS, lambda: detect(case.values, seconds), lambda: _adwin(listed)
    )
    [focus] = _nanoseconds_a_point(_FOCUS_POINTS, lambda: _focus(listed[:_FOCUS_POINTS]))
    for peer, theirs, target in (("ADWIN", adwin, 1), ("FOCuS", focus, 30)):
        yield Row(
            f"detector on {case.family}: times as fast as {peer}",
            theirs / ours,
            at_least=target if has_target else None,
            note=f"{ours:,.0f} against {theirs:,.0f} ns a point",
        )


def _on_recordings(name: str, recordings: list[production.Recording]) -> Row:
    columns = [(each.times, column) for each in recordings for column in each.values.T]
    series = [
        (times[known][:_RECORDED_POINTS], column[known][:_RECORDED_POINTS].astype(float))
        for times, column in columns
        if (known := np.isfinite(column)).any()
    ]
    points, listed = sum(len(times) for times, _ in series), [v.tolist() for _, v in series]
    ours, adwin = _nanoseconds_a_point(
        points,
        lambda: [detect(values, times) for times, values in series],
        lambda: [_adwin(values) for values in listed],
    )
    note = f"{ours:,.0f} against {adwin:,.0f} ns a point"
    return Row(
        f"detector on {name}: times as fast as ADWIN",
        adwin / ours,
        at_least=_TARGETS.get(name),
        note=note,
    )


def measure() -> Iterator[Row]:
    """With RECORDINGS naming the folder of docs/accuracy.md, also on the public recordings."""
    yield from _compare(scenarios.gaussian, has_target=True)
    for noise in (scenarios.daily, scenarios.wandering, scenarios.sawtooth):
        yield from _compare(noise, has_target=False)
    yield _on_recordings("the host", [production.read(production.HOST)])
    if folder := os.environ.get("RECORDINGS"):
        for name in ("kpis", "paths"):
            yield _on_recordings(name, production.load(Path(folder, name)))


if __name__ == "__main__":
    report(measure())
