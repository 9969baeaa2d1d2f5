"""One incident: its series, when it is over, and which of them is the likeliest cause."""

import hashlib

import numpy as np
from msgspec import Struct

from entrowatch.detection.findings import EXPECTED, GONE
from entrowatch.detection.incidents.census import Label
from entrowatch.detection.incidents.departures import Departure
from entrowatch.detection.incidents.evidence import by_chance
from entrowatch.detection.incidents.places import Area, Kin, Places
from entrowatch.times import EARLIEST, SECOND

MOST_SERIES = 20_000
_MOST_NEWS_OF_GROWTH = 5
_STRAGGLERS = 0.25
"""The share of its evidence that may still be away when an incident is over."""
_AT_THE_START = 5
"""Points around its start in which weak departures join it."""
_MARGIN_IF_LATE = 1.0
"""Nats beyond chance that a departure needs to join later than that."""
_SEQUEL_POINTS, _SEQUEL_TIME = 20, 180 * SECOND
"""Another exporter's other metrics are another fault, if they leave later than both of these."""
_HALVING_DELAY = 5
"""A series that leaves this many points late is half as likely the cause."""
_SAME_MORNING = 3 * 3600 * SECOND
_CALLER_POINTS = 40
"""For so long after a release or a stop, trouble elsewhere is taken for its effect."""
_QUIET_POINTS = 5
"""How long an incident waits for its series to leave again."""
FLAPPING = 3600 * SECOND
"""A fault that is back within this time flaps, and its next incident waits so long instead."""


class Incident(Struct, array_like=True):
    id: str
    detected: int
    learning: bool
    area: Area
    members: dict[str, Departure] = {}
    start: int = 0
    end: int = 0
    """When it ended, or will if no more signals come."""
    updated: int = 0
    closed: bool = False
    announced: list[int] = []
    """How many series it had at each update."""
    kin: set[Label] = set()
    """The metrics and the exporters of its series. A series with neither is a stranger."""
    last_onset: int = EARLIEST
    lag: int = 0
    is_flapping: bool = False
    previous_start: int = EARLIEST
    """Of the last incident that was over before this one began."""
    cause_times: set[int] = set()
    """Of the releases and stops among its series."""
    has_told_a_cause: bool = False

    @classmethod
    def open(cls, leader: Departure, detected: int, area: Area, learning: bool) -> "Incident":
        identity = f"{leader.series}\n{detected}".encode(errors="surrogatepass")
        name = hashlib.blake2b(identity, digest_size=12).hexdigest()
        return cls(name, detected, learning, area, start=leader.start, lag=leader.lag)

    def wants(self, departure: Departure, kin: Kin, size: int) -> bool:
        """Whether a departure in its area of `size` series is more than chance."""
        if self.is_older_than_the_cause_of(departure):
            return False
        is_stranger = self.kin.isdisjoint(kin)
        if is_stranger and (not departure.is_large or self.is_long_before(departure.start)):
            return False
        if abs(departure.start - self.start) <= _AT_THE_START * departure.interval:
            return departure.surprise > by_chance(len(self.members), size)
        return departure.surprise > by_chance(1, size) + _MARGIN_IF_LATE and departure.points > 1

    def is_off_cycle_like(self, departure: Departure) -> bool:
        """Series that all fail to follow their cycle, as on a holiday, share a cause anywhere."""
        first = next(iter(self.members.values()))
        is_like = first.basis == departure.basis == EXPECTED and first.kind == departure.kind
        return is_like and abs(departure.start - self.start) < _SAME_MORNING

    def shares_a_cause_with(self, leader: Departure, area: Area) -> bool:
        """A bad release or a stop shows in callers too, and often sooner than in the service."""
        own = leader.cause_time
        return self.area.shares_a_namespace(area) and (
            own in self.cause_times
            or (own is not None and _may_follow(self.start, own, leader.interval))
            or any(_may_follow(leader.start, time, leader.interval) for time in self.cause_times)
        )

    def is_older_than_the_cause_of(self, departure: Departure) -> bool:
        time = departure.cause_time
        return time is not None and time - self.start > _CALLER_POINTS * departure.interval

    def is_long_before(self, onset: int) -> bool:
        return onset - self.last_onset > max(_SEQUEL_POINTS * self.area.interval, _SEQUEL_TIME)

    def take(self, departure: Departure, places: Places, kin: Kin) -> None:
        if departure.cause_time is not None:
            self.cause_times.add(departure.cause_time)
        if known := self.members.get(departure.series):
            known.follow(departure)
        elif len(self.members) < MOST_SERIES:
            self.members[departure.series] = departure
            self.area.add(places)
            self.kin.update(kin)
            self.last_onset = max(self.last_onset, departure.start)

    def review(self) -> None:
        """Work out its span anew, after its series have sent signals."""
        members = self.members.values()
        weights = [each.surprise for each in members]
        onset = _reached([each.start for each in members], weights, _STRAGGLERS)
        self.start = min(self.start, onset)
        # The end of a stop is not that of a fault which went before it.
        gone, others = (
            [m for m in members if m.kind == GONE],
            [m for m in members if m.kind != GONE],
        )
        self.end = max(self.detected, *map(_end_of, filter(None, (gone, others))))

    @property
    def closes_at(self) -> int:
        quiet = max(_QUIET_POINTS * self.area.interval, FLAPPING * self.is_flapping)
        return self.end + self.lag + quiet

    @property
    def grew_markedly(self) -> bool:
        """Or has found its cause, when people have so far been told only of a victim."""
        if self.cause_times and not self.has_told_a_cause:
            return True
        has_room = len(self.announced) <= _MOST_NEWS_OF_GROWTH
        return has_room and len(self.members) >= 2 * self.announced[-1] + 2

    def ranked(self) -> list[Departure]:
        """A cause has just been replaced or has stopped, or else moves far, long and early."""

        def likelihood(member: Departure) -> tuple[bool, float, str]:
            delay = max(member.start - self.start, 0) / member.interval
            weight = member.importance * member.surprise / (1 + delay / _HALVING_DELAY)
            return member.cause_time is None, -weight, member.series

        return sorted(self.members.values(), key=likelihood)


def _end_of(members: list[Departure]) -> int:
    return _reached([m.end for m in members], [m.surprise for m in members], 1 - _STRAGGLERS)


def _may_follow(effect: int, cause: int, interval: int) -> bool:
    return -_AT_THE_START * interval <= effect - cause <= _CALLER_POINTS * interval


def _reached(times: list[int], weights: list[float], share: float) -> int:
    """The time by which that share of the weight has come."""
    order = np.argsort(np.array(times, np.int64), kind="stable")
    come = np.cumsum(np.array(weights)[order])
    return times[int(order[np.searchsorted(come, share * come[-1])])]
