"""Whether a workload or a sender that has stopped is news, and how incidents hear of it."""

from collections.abc import Container
from itertools import islice

from entrowatch.detection.families.workload import Sender, Stop, Workload
from entrowatch.detection.findings import GONE
from entrowatch.detection.importance import LARGE
from entrowatch.detection.incidents.departures import Departure, back
from entrowatch.detection.signals import AWAY, DAY_NS
from entrowatch.times import LATEST, SECOND

_LEAST_ABSENCE = 12
"""Points. A rollout may stop all old replicas before it starts a new one."""
_SAME_TIME_OF_DAY = 5400 * SECOND
_FREQUENT = 3
"""So many stops in a week are a habit."""
_OUTLAST = 1.5
"""A habit is news once it has lasted this many times as long as ever."""
_MOST_ABSENCES = 14
_MOST_SERIES = 200
_SURPRISE = 20.0
"""Nats. Enough in a fleet of any size."""
_NEWCOMER_TIME = 1800 * SECOND


def stop_of(workloads: list[Workload], absences: list[tuple[int, int]]) -> Stop:
    """Of one workload, or of all of a sender's. To be taken while their members are still known."""
    last, series = max(workloads, key=lambda workload: workload.heard), _some_series(workloads)
    start, interval = last.heard + last.interval, last.interval
    return Stop(
        start, start + max(_LEAST_ABSENCE * interval, _habitual(absences, start)), interval, series
    )


def stop_of_workload(workload: Workload, in_trouble: set[str]) -> Stop:
    stop = stop_of([workload], workload.absences)
    # One series that ends may be all that there was to record.
    if not (workload.is_established and workload.name and len(stop.series) > 1):
        stop.report_at, stop.series = LATEST, {}
    stop.series = {name: level for name, level in stop.series.items() if name not in in_trouble}
    workload.awaited = sorted(in_trouble.union(workload.awaited))
    return stop


def has_successor(workload: Workload, neighbours: list[Workload], start: int) -> bool:
    """Whether a new workload with the same metrics has taken its place, as after a new name."""
    metrics = {family.metric for family in workload.families.values()}
    return any(
        other.replicas
        and other.since >= start - _NEWCOMER_TIME
        and other.name.split("-")[0] == workload.name.split("-")[0]
        and metrics <= {family.metric for family in other.families.values()}
        for other in neighbours
    )


def tell(stop: Stop, tick: int, basis: int) -> list[Departure]:
    stop.is_told = True
    return [
        Departure(
            series,
            time=tick,
            start=stop.start,
            interval=stop.interval,
            before=level,
            after=0.0,
            surprise=_SURPRISE,
            importance=LARGE,
            points=(tick - stop.start) // stop.interval + 1,
            type=AWAY,
            kind=GONE,
            basis=basis,
            is_change=True,
            is_held=True,
        )
        for series, level in stop.series.items()
    ]


def resume(stopped: Workload | Sender, time: int) -> list[Departure]:
    """It has been heard at this time."""
    stop, stopped.stop = stopped.stop, None
    if stop is None:
        return []
    stopped.absences = [*stopped.absences, (stop.start, time)][-_MOST_ABSENCES:]
    if isinstance(stopped, Workload) and time - stop.start > _LEAST_ABSENCE * stop.interval:
        stopped.watched_since = time
    return [back(series, time, stop.interval) for series in stop.series if stop.is_told]


def give_up_on(workload: Workload, living: Container[str], tick: int) -> list[Departure]:
    """The series that were in trouble when it stopped, if it has returned without them."""
    if workload.stop or not workload.awaited:
        return []
    if workload.heard < workload.absences[-1][1] + _LEAST_ABSENCE * workload.interval:
        return []
    awaited, workload.awaited = workload.awaited, []
    return [back(series, tick, workload.interval) for series in awaited if series not in living]


def _habitual(absences: list[tuple[int, int]], start: int) -> int:
    """For how long a stop that begins now is nothing new."""
    lately = [(start - began, end - began) for began, end in absences if start - began < 8 * DAY_NS]
    alike = [
        lasted
        for age, lasted in lately
        if len(lately) >= _FREQUENT
        or (age > DAY_NS // 2 and (age + _SAME_TIME_OF_DAY) % DAY_NS <= 2 * _SAME_TIME_OF_DAY)
    ]
    return int(_OUTLAST * max(alike, default=0))


def _some_series(workloads: list[Workload]) -> dict[str, float]:
    members = (
        (series, member.level)
        for workload in workloads
        for family in workload.families.values()
        for series, member in family.members.items()
    )
    return dict(islice(members, _MOST_SERIES))
