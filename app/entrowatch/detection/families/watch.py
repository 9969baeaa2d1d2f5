"""Bulletins in, departures out: of young members from their families, and of what has stopped."""

from collections.abc import Iterator
from typing import Protocol

from entrowatch.detection.families import judgement, roll_call, stops, upbringing
from entrowatch.detection.families.bulletins import STILL_PERIOD
from entrowatch.detection.families.load_shifts import is_load_shift
from entrowatch.detection.families.membership import MembershipOf
from entrowatch.detection.families.news import News
from entrowatch.detection.families.register import Books, Register
from entrowatch.detection.families.roll_call import Witness
from entrowatch.detection.families.workload import Seat, Sender, Workload
from entrowatch.detection.findings import FAMILY, LEVEL_DOWN, SENDER, SPREAD_DOWN, SPREAD_UP
from entrowatch.detection.incidents.departures import Departure, back
from entrowatch.detection.signals import AWAY, DAY_NS, FIRST_PRESENT
from entrowatch.times import EARLIEST, SECOND

_TIDYING = 3600 * SECOND
_LONGEST_BETWEEN_ROLL_CALLS = 60 * SECOND


class Fleet(Protocol):
    def is_away(self, series: str) -> bool:
        """Whether a series has left its own past, and so must teach its family nothing."""

    def is_in_an_incident(self, series: str) -> bool:
        """And still away."""

    def withdraw(self, series: str, since: int, until: int) -> None:
        """A series that was counted into the fleet for this time has ended."""


class FamilyWatch:
    def __init__(self, books: Books, membership_of: MembershipOf, fleet: Fleet) -> None:
        self._register, self._fleet = Register(books, membership_of), fleet

    def let_go_by_rules(self, time: int) -> list[Departure]:
        """For the series that were away when new rules took them out of their family."""
        return [back(series, time, 0) for series in self._register.dismissed]

    def hear(self, news: News, tick: int) -> list[Departure]:
        seat = self._register.seats.get(news.series)
        if news.is_stale_marker:
            if seat and news.time >= seat.replica.heard:
                seat.replica.due = news.time
            return []
        if seat and news.time <= seat.member.time:
            return []
        if seat:
            roll_call.note_punctuality(seat, news)
            seat.member.follow(news)
        elif (seat := self._register.enrol(news, tick)) is None:
            return []
        roll_call.note_presence(seat, news, tick)
        told = []
        if seat.sender.stop or seat.workload.stop:
            told = stops.resume(seat.sender, news.time) + stops.resume(seat.workload, news.time)
        if news.age > 1 and (departure := self._weigh(seat, news)):
            told.append(departure)
        return told

    def note_signal(self, signal: Departure) -> None:
        """A series' own signal shows where it is sooner than its next bulletin."""
        seat = self._register.seats.get(signal.series)
        if seat and signal.type == AWAY and not signal.is_by_family:
            seat.replica.heard = max(seat.replica.heard, signal.time)
            if signal.kind not in (SPREAD_UP, SPREAD_DOWN):
                seat.member.value = signal.after

    def review(self, signal: Departure) -> Departure | None:
        """None if it is routine for its family. Else it is weighed, and told of its release."""
        seat = self._register.seats.get(signal.series)
        if seat is None or signal.type != AWAY:
            return signal
        if (not signal.is_by_family or signal.kind == LEVEL_DOWN) and is_load_shift(seat, signal):
            return None
        if not signal.is_by_family:
            if upbringing.is_usual_in_the_family(seat, signal):
                return None
            signal.surprise += upbringing.nats_beyond_the_family(seat, signal)
        signal.release = seat.workload.release_before(signal, seat.replica)
        return signal

    def call_the_roll(self, tick: int, heard_elsewhere: int = EARLIEST) -> list[Departure]:
        """`heard_elsewhere` is a time up to which any sender should have been heard."""
        books, told = self._register.books, list[Departure]()
        if tick < books.next_roll_call:
            return told
        intervals = [one.interval for _, one in self._register.workloads() if one.replicas]
        books.next_roll_call = tick + min([_LONGEST_BETWEEN_ROLL_CALLS, *filter(None, intervals)])
        senders = list(books.senders.values())
        fleet = roll_call.witness_of(senders)
        for sender in senders:
            sending = [workload for workload in sender.workloads.values() if workload.replicas]
            # With one workload, only the silence of all senders points to monitoring.
            several = sum(workload.is_established for workload in sending) > 1
            if several or (
                heard_elsewhere > fleet.punctual_at and any(one.is_established for one in sending)
            ):
                told += _call_sender(
                    sender, sending, roll_call.witness_of(senders, heard_elsewhere), tick
                )
            witness = roll_call.witness_of([sender]) if several or sender.stop else fleet
            for place, workload in sender.workloads.items():
                told += self._call_workload(workload, witness, tick)
                told += stops.give_up_on(workload, self._register.seats, tick)
                told += _tell_of_stop(sender, place[0], workload, witness, tick)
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

    def _call_workload(self, workload: Workload, witness: Witness, tick: int) -> list[Departure]:
        if not (ended := roll_call.ended_replicas(workload, witness, tick)):
            return []
        seats, keys = self._register.seats_of(workload), set(ended)
        seats = [seat for seat in seats if seat.membership.replica in keys]
        in_trouble: set[str] = set()
        if len(ended) == len(workload.replicas):
            # Their fault may well go on when their points come again.
            own = (seat.series for seat in seats if not seat.member.is_away)
            in_trouble = set(filter(self._fleet.is_in_an_incident, own))
            workload.stop = stops.stop_of_workload(workload, in_trouble)
        for key in ended:
            workload.note_end(workload.replicas.pop(key))
        return [each for each in self._let_go(seats, tick) if each.series not in in_trouble]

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


def _call_sender(
    sender: Sender, sending: list[Workload], witness: Witness, tick: int
) -> list[Departure]:
    if sender.stop is None and all(roll_call.is_silent(one, witness, tick) for one in sending):
        sender.stop = stops.stop_of(sending, sender.absences)
    stop = sender.stop
    is_due = stop and not stop.is_told and witness.punctual_at >= stop.report_at
    return stops.tell(stop, tick, SENDER) if stop and is_due else []


def _tell_of_stop(
    sender: Sender, namespace: str, workload: Workload, witness: Witness, tick: int
) -> list[Departure]:
    stop = workload.stop
    if stop is None or stop.is_told or witness.punctual_at < stop.report_at:
        return []
    neighbours = [one for place, one in sender.workloads.items() if place[0] == namespace]
    if stops.has_successor(workload, neighbours, stop.start):
        stop.series = {}
    return stops.tell(stop, tick, FAMILY)
