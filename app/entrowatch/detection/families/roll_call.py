"""Who has stopped. Silence counts only while others are heard: else it is we who are deaf."""

from typing import NamedTuple

from entrowatch.detection.families.bulletins import PERIOD
from entrowatch.detection.families.news import News
from entrowatch.detection.families.workload import Seat, Sender, Workload
from entrowatch.times import EARLIEST, LATEST

_SLACK_POINTS = 3
"""By so many points a bulletin may be late."""
_LOST_POINTS = 1.5


class Witness(NamedTuple):
    """What others say who would have shared a gap in monitoring."""

    punctual_at: int
    resumed_at: int


def witness_of(senders: list[Sender], heard_until: int = EARLIEST) -> Witness:
    punctual = max([heard_until, *(sender.punctual_at for sender in senders)])
    return Witness(punctual, max([EARLIEST, *(sender.resumed_at for sender in senders)]))


def note_punctuality(seat: Seat, news: News) -> None:
    """Points that were lost while nobody else was on time were a gap in monitoring."""
    sender, interval, lateness = seat.sender, seat.member.interval, seat.member.lateness(news)
    if interval and lateness <= _LOST_POINTS * interval:
        sender.punctual_at = max(sender.punctual_at, news.time)
    elif interval and sender.punctual_at < news.time - lateness:
        sender.resumed_at = news.time


def note_presence(seat: Seat, news: News, tick: int) -> None:
    replica, workload, time = seat.replica, seat.workload, news.time
    interval = workload.interval = seat.member.interval or workload.interval
    promised = time + news.next_in * interval if interval else LATEST
    is_kept = time >= replica.due - interval // 2
    replica.due = min(promised, LATEST if is_kept else replica.due)
    replica.heard, workload.heard = max(replica.heard, time), max(workload.heard, time)
    seat.family.heard = time
    workload.note_lag(time, tick)


def is_silent(workload: Workload, witness: Witness, tick: int) -> bool:
    last_due = max(replica.due for replica in workload.replicas.values())
    return _is_overdue(last_due, workload, witness, tick)


def ended_replicas(workload: Workload, witness: Witness, tick: int) -> list[str]:
    """All of them if the workload has stopped, and else those that the others have outlived."""
    if workload.replicas and is_silent(workload, witness, tick):
        return list(workload.replicas)
    others = witness._replace(punctual_at=min(workload.heard, witness.punctual_at))
    replicas = workload.replicas.items()
    return [key for key, replica in replicas if _is_overdue(replica.due, workload, others, tick)]


def _is_overdue(due: int, workload: Workload, witness: Witness, tick: int) -> bool:
    interval = workload.interval
    due = max(due, witness.resumed_at + PERIOD * interval)
    is_late = interval > 0 and tick >= due + _SLACK_POINTS * interval + workload.lag
    return is_late and witness.punctual_at >= due + interval
