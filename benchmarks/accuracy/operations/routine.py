"""Routine work that must page nobody, and faults that hide among it.

Most cases have three services of four pods, for five days at a point a minute.
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from benchmarks.accuracy.operations.checks import Case, Check, minute, once, opened, quiet
from benchmarks.accuracy.operations.fleet import (
    DAY,
    FAULT,
    HOUR,
    MONDAY,
    WEEK,
    Column,
    Fleet,
    during,
)


def slow_service(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.service("pay", slow=during(WEEK, FAULT, np.inf, 3))
    return once("pay", "latency")


def _restarts(fleet: Fleet) -> np.ndarray:
    """CPU is threefold for five minutes, twice a working day."""
    cpu = np.ones(len(WEEK))
    for day, hour in product(range(5), (9, 16)):
        start = day * DAY + hour * HOUR + fleet.rng.integers(150)
        cpu[start : start + 5] = 3
    return cpu


def restarts_in_place(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.service("pay", cpu=_restarts(fleet))
    return quiet()


def restart_that_never_calms(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.service("pay", cpu=during(WEEK, FAULT, FAULT + 90, 3, _restarts(fleet)))
    return once("pay", "cpu", within=20)


def monitoring_gap(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.service("pay")
    fleet.cut(4 * DAY + 6 * HOUR, 4 * DAY + 10 * HOUR)
    return quiet()


def gap_in_a_fault(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.service("pay", slow=during(WEEK, FAULT, FAULT + 150, 3))
    fleet.cut(FAULT + 20, FAULT + 80, "pay")
    return once("pay", lasts=150)


def flapping(fleet: Fleet) -> Check:
    slow, starts = np.ones(len(WEEK)), FAULT + np.r_[0, fleet.rng.integers(18, 30, 14).cumsum()]
    for start in starts:
        slow[start : start + fleet.rng.integers(5, 11)] = 4
    fleet.bystanders()
    fleet.service("pay", 3)
    fleet.pod("pay", slow=slow)
    return lambda found: (
        1 <= len(opened(found)) <= 2 and minute(opened(found)[-1]["end_time"]) >= starts[-1]
    )


def _hourly_jobs(fleet: Fleet, metric: str, reading: Callable[[np.ndarray], np.ndarray]) -> Check:
    """Four jobs, of which the first stops. `reading` gets the time of each one's last success."""
    fleet.bystanders()
    for n in range(4):
        ends = np.arange(-HOUR, FAULT if n == 0 else len(WEEK), HOUR) + 7 * n
        ends = ends + fleet.rng.uniform(2, 4, len(ends))
        last_success = ends[np.searchsorted(ends, WEEK) - 1]
        fleet.add(metric, {"cronjob": f"report-{n}"}, WEEK, reading(last_success))
    return once("report-0", within=3 * HOUR)


def job_grows_old(fleet: Fleet) -> Check:
    return _hourly_jobs(fleet, "job_age_seconds", lambda last: 60 * (WEEK - last))


def job_stops_stamping(fleet: Fleet) -> Check:
    return _hourly_jobs(fleet, "job_last_success_time", lambda last: MONDAY + 60 * last)


def _office(
    fleet: Fleet,
    days: int,
    holidays: tuple[int, ...] = (),
    cpu: Callable[[np.ndarray], np.ndarray] = np.ones_like,
) -> None:
    at = np.arange(0, days * DAY, 5)
    work = np.clip(1.5 * np.sin(np.pi * (at % DAY - 7 * HOUR) / 720), 0, 1) * (at % DAY > 7 * HOUR)
    load = 0.3 + work * np.where((at // DAY % 7 >= 5) | np.isin(at // DAY, holidays), 0.15, 1)
    fleet.bystanders(at=at, load=load)
    fleet.service("pay", at=at, load=load, cpu=cpu(at))


def third_morning(fleet: Fleet) -> Check:
    _office(fleet, 5)
    return quiet(2 * DAY)


def weekends_and_a_holiday(fleet: Fleet) -> Check:
    _office(fleet, 33, holidays=(23,))
    return quiet(14 * DAY, but=1)


def weekly_job(fleet: Fleet) -> Check:
    _office(fleet, 35, cpu=lambda at: during(at % (7 * DAY), 2 * DAY + 90, 2 * DAY + 105, 12))
    return quiet(14 * DAY)


def two_scrapers(fleet: Fleet) -> Check:
    fleet.bystanders()
    fleet.service("pay", 3)
    fleet.pod("pay", slow=during(WEEK, FAULT, FAULT + HOUR, 3))
    fleet.columns = [
        Column(metric, labels | {"prometheus_replica": str(n)}, at + 0.4 * n, values)
        for metric, labels, at, values in fleet.columns
        for n in (0, 1)
    ]
    return once("pay", "latency")


CASES: tuple[Case, ...] = (
    slow_service,
    restarts_in_place,
    restart_that_never_calms,
    monitoring_gap,
    gap_in_a_fault,
    flapping,
    job_grows_old,
    job_stops_stamping,
    third_morning,
    weekends_and_a_holiday,
    weekly_job,
    two_scrapers,
)
