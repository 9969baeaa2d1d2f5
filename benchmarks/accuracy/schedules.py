"""Harder series, made by the clock: other intervals, gaps, weeks, late jobs and missed ones.

These have no targets. They show where the detector stands beyond the cases that have.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.accuracy.scenarios import FIRST_TIMESTAMP, Case, Values, rng_for
from benchmarks.accuracy.targets import Detector, scored
from benchmarks.rows import Row

HOUR, DAY = 3600, 86_400
Signal = Callable[[Generator, Values], Values]
Edit = Callable[[Values, Values], int]


def noise(rng: Generator, seconds: Values) -> Values:
    return rng.normal(size=len(seconds))


def _wave(seconds: Values) -> Values:
    return 8 * np.sin(2 * np.pi * seconds / DAY) + 2 * np.sin(4 * np.pi * seconds / DAY)


def daily(rng: Generator, seconds: Values) -> Values:
    return noise(rng, seconds) + _wave(seconds)


def daily_growing(rng: Generator, seconds: Values) -> Values:
    return daily(rng, seconds) + 15 * (seconds - seconds[0]) / DAY


def daily_multiplied(rng: Generator, seconds: Values) -> Values:
    return (12 + _wave(seconds)) * np.exp(0.1 * noise(rng, seconds))


def job(rng: Generator, seconds: Values) -> Values:
    return noise(rng, seconds) + 15 * (seconds % DAY < 2 * HOUR)


def late_job(rng: Generator, seconds: Values) -> Values:
    """Starts up to ten minutes late, and runs for 50 to 70."""
    day = (seconds // DAY - seconds[0] // DAY).astype(int)
    since = seconds % DAY - rng.uniform(0, 600, day[-1] + 1)[day]
    running = (since > 0) & (since < rng.uniform(3000, 4200, day[-1] + 1)[day])
    return noise(rng, seconds) + 15 * running


def hourly_job(rng: Generator, seconds: Values) -> Values:
    return noise(rng, seconds) + 10 * (seconds % HOUR < 300)


def office_hours(rng: Generator, seconds: Values) -> Values:
    working = (abs(seconds % DAY - 13 * HOUR) < 4 * HOUR) & (seconds // DAY % 7 < 5)
    return noise(rng, seconds) + 10 * working


def odd_cycle(rng: Generator, seconds: Values) -> Values:
    return noise(rng, seconds) + 10 * np.sin(2 * np.pi * seconds / (37.3 * 60))


def drifting(rng: Generator, seconds: Values) -> Values:
    return noise(rng, seconds) + 0.1 * np.cumsum(noise(rng, seconds))


def held(rng: Generator, seconds: Values) -> Values:
    """A gauge that is read four times as often as it is set."""
    return np.repeat(noise(rng, seconds), 4)[: len(seconds)]


def bursty(rng: Generator, seconds: Values) -> Values:
    """Bursts of 12 points at random, which now and then run into each other."""
    starts = rng.random(len(seconds)) < 0.005
    return noise(rng, seconds) + 20 * (np.convolve(starts, np.ones(12), "same") > 0)


def step(seconds: Values, values: Values) -> int:
    values[-500:] += 4
    return len(values) - 500


def smoothed_step(seconds: Values, values: Values) -> int:
    """A step as a rate over five minutes shows it."""
    at = step(seconds, values)
    values[at:] += 4
    values[:] = np.convolve(values, np.ones(20) / 20)[: len(values)]
    return at


def missed_job(seconds: Values, values: Values) -> int:
    missed = (seconds // DAY == seconds[-1] // DAY - 1) & (seconds % DAY < 2 * HOUR)
    values[missed] -= 15
    return int(np.argmax(missed))


class Schedule(NamedTuple):
    signal: Signal
    interval: float
    days: float
    learning_days: float
    edit: Edit | None = None
    ragged: bool = False
    """Timestamps are off by up to a fifth of the interval, and a tenth of the points are lost."""

    @property
    def name(self) -> str:
        edit = f"{self.edit.__name__} in " if self.edit else ""
        return f"{edit}{self.signal.__name__}, {self.interval:g} s{', ragged' * self.ragged}"

    def case(self, seed: int, run: int = 0) -> Case:
        rng = rng_for(seed, self.name, run)
        start = FIRST_TIMESTAMP + rng.integers(7 * DAY)
        seconds = start + np.arange(0.0, self.days * DAY, self.interval)
        if self.ragged:
            seconds += rng.uniform(-0.2, 0.2, len(seconds)) * self.interval
            seconds = seconds[rng.random(len(seconds)) > 0.1]
        values = self.signal(rng, seconds)
        changes = (self.edit(seconds, values),) if self.edit else ()
        learnt = int(np.searchsorted(seconds, start + self.learning_days * DAY))
        return Case(self.name, values + 100, changes, learnt, seconds=seconds)


QUIET = (
    Schedule(daily, 15, 7, 3),
    Schedule(daily, 300, 20, 4, ragged=True),
    Schedule(daily_growing, 300, 20, 4),
    Schedule(daily_multiplied, 15, 7, 4),
    Schedule(daily_multiplied, 300, 20, 4),
    Schedule(job, 15, 7, 3),
    Schedule(job, 300, 20, 4, ragged=True),
    Schedule(late_job, 15, 7, 4),
    Schedule(late_job, 300, 20, 4),
    Schedule(hourly_job, 15, 2, 0.25),
    Schedule(office_hours, 60, 36, 22),
    Schedule(office_hours, 3600, 120, 28),
    Schedule(odd_cycle, 60, 4, 0.3),
    Schedule(drifting, 60, 6, 0.5),
    Schedule(held, 15, 2, 0.1),
    Schedule(bursty, 60, 6, 1),
)
CHANGING = (
    Schedule(job, 15, 7, 4, missed_job),
    Schedule(job, 300, 9, 4, missed_job),
    Schedule(daily, 15, 5, 3, step),
    Schedule(office_hours, 300, 30, 22, step),
    Schedule(odd_cycle, 60, 2, 0.3, step),
    Schedule(noise, 15, 0.5, 0.1, smoothed_step),
)


def measure(detect: Detector, seed: int, runs: int = 10) -> Iterator[Row]:
    for schedule in QUIET:
        results = list(scored(detect, [schedule.case(seed, run) for run in range(runs)]))
        points = sum(len(case.values) - case.scored_from for case, _ in results)
        alarms = sum(len(alarms) for _, alarms in results)
        yield Row(f"false alarms per 100k: {schedule.name}", alarms * 100_000 / points)
    for schedule in CHANGING:
        found = further = 0
        for case, alarms in scored(detect, [schedule.case(seed, run) for run in range(runs)]):
            in_time = any(0 <= alarm.detected_index - case.changes[0] <= 150 for alarm in alarms)
            found, further = found + in_time, further + len(alarms) - in_time
        yield Row(f"found: {schedule.name}", found / runs, note=f"{further / runs:.1f} further")
