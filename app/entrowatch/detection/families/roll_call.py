"""Who has stopped. Silence counts only while others are heard: else it is we who are deaf."""

from collections.abc import Iterator
from itertools import islice

from entrowatch.detection.families.bulletins import PERIOD, YOUTH
from entrowatch.detection.families.workload import Sender, Stop, Workload
from entrowatch.detection.findings import FAMILY, GONE, SENDER
from entrowatch.detection.importance import LARGE
from entrowatch.detection.incidents.departures import Departure, back
from entrowatch.detection.signals import AWAY, DAY_NS
from entrowatch.times import LATEST, SECOND

SLACK_POINTS = 3
"""By so many points a bulletin may be late."""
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


def is_overdue(due: int, workload: Workload, sender: Sender, witnessed: int, tick: int) -> bool:
    """`witnessed` is when others were last heard who would have shared a gap in monitoring."""
    due = max(due, sender.resumed_at + PERIOD * workload.interval)
    deadline = due + SLACK_POINTS * workload.interval + workload.lag
    return workload.interval > 0 and tick >= deadline and witnessed >= due + workload.interval


def last_due(workload: Workload) -> int:
    return max((replica.due for replica in workload.replicas.values()), default=workload.heard)


def ended_replicas(workload: Workload, sender: Sender, tick: int) -> list[str]:
    """All of them if the workload has stopped, and else those that the others have outlived."""
    if is_overdue(last_due(workload), workload, sender, sender.punctual_at, tick):
        return list(workload.replicas)
    witnessed = min(workload.heard, sender.punctual_at)
    return [
        key
        for key, replica in workload.replicas.items()
        if is_overdue(replica.due, workload, sender, witnessed, tick)
    ]


def stop_of(workload: Workload, is_meant_to_end: bool) -> Stop:
    """To be taken while its members are still known."""
    start, series = workload.heard + workload.interval, _some_series([workload])
    is_established = workload.heard - workload.since >= YOUTH * workload.interval
    # One series that ends may be all that there was to record.
    if is_meant_to_end or not (is_established and workload.name and len(series) > 1):
        return Stop(start, LATEST, {})
    wait = max(_LEAST_ABSENCE * workload.interval, _habitual(workload.absences, start))
    return Stop(start, start + wait, series)


def stop_of_sender(sender: Sender, tick: int) -> Stop:
    sending = [workload for workload in sender.workloads.values() if workload.replicas]
    last = max(sending, key=lambda workload: workload.heard)
    return Stop(last.heard + last.interval, tick, _some_series(sending))


def has_successor(workload: Workload, neighbours: list[Workload], start: int) -> bool:
    """Whether a new workload with the same metrics has taken its place, as after a new name."""
    metrics = {family.metric for family in workload.families.values()}
    return any(
        other.replicas
        and not other.absences
        and other.since >= start - _NEWCOMER_TIME
        and other.name.split("-")[0] == workload.name.split("-")[0]
        and metrics <= {family.metric for family in other.families.values()}
        for other in neighbours
    )


def tell(stop: Stop, interval: int, tick: int, is_sender: bool) -> Iterator[Departure]:
    stop.is_told, points = True, (tick - stop.start) // interval + 1
    for series, level in stop.series.items():
        times, evidence = (tick, stop.start, interval), (_SURPRISE, LARGE, points)
        kinds = AWAY, GONE, SENDER if is_sender else FAMILY
        yield Departure(series, *times, level, 0.0, *evidence, *kinds, is_change=True, is_held=True)


def resume(stop: Stop, time: int, interval: int) -> list[Departure]:
    return [back(series, time, interval) for series in stop.series] if stop.is_told else []


def note_absence(workload: Workload, start: int, end: int) -> None:
    workload.absences = [*workload.absences, (start, end)][-_MOST_ABSENCES:]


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
