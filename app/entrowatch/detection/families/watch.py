"""Bulletins in, departures out: of young members from their families, and of what has stopped."""

from collections.abc import Iterator
from typing import Protocol

from entrowatch.detection.families import judgement, roll_call
from entrowatch.detection.families.bulletins import STILL_PERIOD, YOUTH
from entrowatch.detection.families.load_shifts import is_load_shift
from entrowatch.detection.families.membership import MembershipOf
from entrowatch.detection.families.news import News
from entrowatch.detection.families.register import Books, Register
from entrowatch.detection.families.workload import Seat, Sender, Workload
from entrowatch.detection.findings import FAMILY, LEVEL_DOWN, SPREAD_DOWN, SPREAD_UP
from entrowatch.detection.incidents.departures import Departure, back
from entrowatch.detection.signals import AWAY, DAY_NS, FIRST_PRESENT
from entrowatch.times import EARLIEST, LATEST, SECOND

_TIDYING = 3600 * SECOND
_LONGEST_BETWEEN_ROLL_CALLS = 60 * SECOND


class Fleet(Protocol):
    def is_away(self, series: str) -> bool:
        """Whether a series has left its own past, and so must teach its family nothing."""

    def withdraw(self, series: str, since: int, until: int) -> None:
        """A series that was counted into the fleet for this time has ended."""


class FamilyWatch:
    def __init__(self, books: Books, membership_of: MembershipOf, fleet: Fleet) -> None:
        self._register, self._fleet = Register(books, membership_of), fleet

    def hear(self, news: News, tick: int) -> list[Departure]:
        seat = self._register.seats.get(news.series)
        if news.is_stale_marker:
            if seat and news.time >= seat.replica.heard:
                seat.replica.due = news.time
            return []
        if seat and news.time <= seat.member.time:
            return []
        if seat:
            _note_punctuality(seat, news)
            seat.member.follow(news)
        elif (seat := self._register.enrol(news)) is None:
            return []
        told = _note_presence(seat, news, tick)
        if news.age > 1 and (departure := self._weigh(seat, news)):
            told.append(departure)
        return told

    def note_signal(self, signal: Departure) -> None:
        """A series' own signal shows where it is sooner than its next bulletin."""
        seat = self._register.seats.get(signal.series)
        if seat and signal.type == AWAY and signal.basis < FAMILY:
            seat.replica.heard = max(seat.replica.heard, signal.time)
            if signal.kind not in (SPREAD_UP, SPREAD_DOWN):
                seat.member.value = signal.after

    def excuses(self, signal: Departure) -> bool:
        """Whether a departure is routine for its family. If not, it gets its release."""
        seat = self._register.seats.get(signal.series)
        if seat is None or signal.type != AWAY:
            return False
        is_checked = signal.basis < FAMILY or signal.kind == LEVEL_DOWN
        if is_checked and is_load_shift(seat, signal):
            return True
        if signal.basis < FAMILY and not judgement.weigh_own_departure(seat, signal):
            return True
        if rollout := seat.workload.rollout:
            is_young = signal.start - seat.replica.born < YOUTH * signal.interval
            is_of_it = is_young and rollout.told.time <= seat.replica.born
            is_after = signal.start >= rollout.told.time and seat.workload.is_rolling(signal.start)
            signal.release = rollout.told if is_of_it or is_after else None
        return False

    def call_the_roll(self, tick: int, heard_elsewhere: int = EARLIEST) -> list[Departure]:
        """`heard_elsewhere` is a time up to which any sender should have been heard."""
        books, told = self._register.books, list[Departure]()
        if tick < books.next_roll_call:
            return told
        intervals = [one.interval for _, one in self._register.workloads() if one.replicas]
        books.next_roll_call = tick + min([_LONGEST_BETWEEN_ROLL_CALLS, *filter(None, intervals)])
        witnessed = max([heard_elsewhere, *(one.punctual_at for one in books.senders.values())])
        for sender in books.senders.values():
            told += _call_sender(sender, witnessed, tick)
            for place, workload in sender.workloads.items():
                told += self._call_workload(sender, workload, tick)
                told += _tell_of_stop(sender, place[0], workload, tick)
        if tick >= books.next_tidying:
            books.next_tidying = tick + _TIDYING
            told += self._tidy(tick)
        return told

    def _weigh(self, seat: Seat, news: News) -> Departure | None:
        member, departure = seat.member, None
        if judgement.is_judged(seat, news.time):
            departure = judgement.judge(seat, news)
        elif member.is_away:
            member.is_founder, departure = True, judgement.come_back(seat, news.time)
        elif member.warm_up is not None:
            member.warm_up = None
        is_warm = member.warm_up is None and news.age > judgement.UNKNOWN_WARM_UP
        if not is_warm:
            member.level = news.latest
        elif not (member.strikes or member.is_away or self._fleet.is_away(seat.series)):
            seat.family.learn(member, news)
        return departure

    def _call_workload(self, sender: Sender, workload: Workload, tick: int) -> list[Departure]:
        if not (ended := roll_call.ended_replicas(workload, sender, tick)):
            return []
        seats, keys = self._register.seats_of(workload), set(ended)
        seats = [seat for seat in seats if seat.membership.replica in keys]
        if len(ended) == len(workload.replicas):
            is_job = any(seat.membership.role == "job" for seat in seats)
            workload.stop = roll_call.stop_of(workload, is_job)
        for key in ended:
            workload.note_end(workload.replicas.pop(key))
        return list(self._let_go(seats, tick))

    def _tidy(self, tick: int) -> list[Departure]:
        """A series may also end alone, in a replica that goes on."""

        def has_ended(seat: Seat) -> bool:
            longest = 2 * STILL_PERIOD * seat.member.interval or DAY_NS
            return seat.member.time + longest < max(seat.replica.heard, tick - DAY_NS)

        told = list(self._let_go(list(filter(has_ended, self._register.seats.values())), tick))
        for _, workload in self._register.workloads():
            living = {seat.membership.replica for seat in self._register.seats_of(workload)}
            workload.replicas = {
                key: one for key, one in workload.replicas.items() if key in living
            }
        self._register.forget(tick)
        return told

    def _let_go(self, seats: list[Seat], tick: int) -> Iterator[Departure]:
        """No signal of their own would ever say that they are no longer away."""
        for seat in seats:
            self._register.unseat(seat)
            if (member := seat.member).age >= FIRST_PRESENT:
                since = member.time - (member.age - FIRST_PRESENT) * member.interval
                self._fleet.withdraw(seat.series, since, member.time)
            if seat.member.is_away or self._fleet.is_away(seat.series):
                yield back(seat.series, tick, seat.member.interval or seat.workload.interval)


def _note_punctuality(seat: Seat, news: News) -> None:
    """Points that were lost while nobody else was on time were a gap in monitoring."""
    sender, interval, lateness = seat.sender, seat.member.interval, seat.member.lateness(news)
    if interval and lateness <= 1.5 * interval:
        sender.punctual_at = max(sender.punctual_at, news.time)
    elif interval and sender.punctual_at < news.time - lateness:
        sender.resumed_at = news.time


def _note_presence(seat: Seat, news: News, tick: int) -> list[Departure]:
    """Returns the end of the stops that this ends."""
    replica, workload, sender, time = seat.replica, seat.workload, seat.sender, news.time
    interval = workload.interval = seat.member.interval or workload.interval
    promised = time + news.next_in * interval if interval else LATEST
    is_kept = time >= replica.due - interval // 2
    replica.due = min(promised, LATEST if is_kept else replica.due)
    replica.heard, workload.heard = max(replica.heard, time), max(workload.heard, time)
    seat.family.heard = time
    workload.note_lag(time, tick)
    told = []
    if sender.stop:
        told, sender.stop = roll_call.resume(sender.stop, time, interval), None
    if workload.stop:
        roll_call.note_absence(workload, workload.stop.start, time)
        told += roll_call.resume(workload.stop, time, interval)
        workload.stop = None
    return told


def _call_sender(sender: Sender, witnessed: int, tick: int) -> list[Departure]:
    sending = [workload for workload in sender.workloads.values() if workload.replicas]
    if sender.stop or not sending:
        return []
    for workload in sending:
        if not roll_call.is_overdue(
            roll_call.last_due(workload), workload, sender, witnessed, tick
        ):
            return []
    sender.stop = roll_call.stop_of_sender(sender, tick)
    return list(roll_call.tell(sender.stop, sending[0].interval, tick, is_sender=True))


def _tell_of_stop(sender: Sender, namespace: str, workload: Workload, tick: int) -> list[Departure]:
    stop = workload.stop
    if stop is None or stop.is_told or sender.punctual_at < stop.report_at:
        return []
    neighbours = [one for place, one in sender.workloads.items() if place[0] == namespace]
    if roll_call.has_successor(workload, neighbours, stop.start):
        stop.series = {}
    return list(roll_call.tell(stop, workload.interval, tick, is_sender=False))
