"""Signals in, incidents out. All is decided in the data's own time, so a replay gives the same."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import compress
from operator import attrgetter
from typing import TypeVar

import msgspec
import numpy as np
from numpy.typing import NDArray

from entrowatch.detection.families.bulletins import BULLETIN
from entrowatch.detection.families.membership import MembershipOf, no_membership
from entrowatch.detection.families.news import News
from entrowatch.detection.families.register import Books
from entrowatch.detection.families.watch import FamilyWatch
from entrowatch.detection.findings import GONE
from entrowatch.detection.incidents.adoption import adopted
from entrowatch.detection.incidents.allowance import DEFAULT_FALSE_INCIDENTS_PER_WEEK, Allowance
from entrowatch.detection.incidents.census import (
    FLEET,
    METRIC,
    Census,
    Label,
    SplitName,
    label_reader,
)
from entrowatch.detection.incidents.departures import Departure
from entrowatch.detection.incidents.evidence import by_chance, small_fleet_bonus
from entrowatch.detection.incidents.faults import Survey, are_bystanders
from entrowatch.detection.incidents.incident import MOST_SERIES, Incident
from entrowatch.detection.incidents.memory import Memory
from entrowatch.detection.incidents.places import MOST_AT_ONCE, Area, link
from entrowatch.detection.incidents.report import (
    Marker,
    Names,
    Reason,
    Report,
    Update,
    previous_start,
    report,
)
from entrowatch.detection.signals import AWAY, DAY_NS, PRESENT, SIGNAL
from entrowatch.times import SECOND

TICK = 2 * SECOND
"""Signals are judged together at the multiples of this, so that a scrape is seen as a whole."""
LATE_TIME = 3600 * SECOND

_STATE_VERSION = 4
_LONGEST_GATHERING = 60 * SECOND
_MOST_CASES = 4
_MOST_OPEN = 50
_MOST_LOOSE = 50_000
_FRESH_POINTS = 2
"""For so many of its points after a signal, a departure is evidence beside others."""
_STORM_POINTS = 10
_LATE_POINTS = 30
_TIME = attrgetter("time")
_ORDER = attrgetter("time", "series", "type")
"""The same however the signals came."""
_NEWS_ORDER = attrgetter("time", "series")
_Timed = TypeVar("_Timed", Departure, News)


class _State(msgspec.Struct, array_like=True):
    time: int | None = None
    waiting: list[Departure] = []
    news: list[News] = []
    """Both wait for their time, in its order."""
    families: Books = msgspec.field(default_factory=Books)
    census: Census = msgspec.field(default_factory=Census)
    since: int | None = None
    """When the first series said that it was present."""
    allowance: Allowance = msgspec.field(default_factory=Allowance)
    loose: dict[str, Departure] = {}
    """The departures that are in no incident."""
    gathered_at: int | None = None
    """When a fault that waits for the rest of its scrape is to be judged again."""
    open: list[Incident] = []
    past: Memory = msgspec.field(default_factory=Memory)


def is_history(signals: NDArray[np.void], time: int) -> NDArray[np.bool_]:
    """Which signals come too late to open anything, once time has reached `time`."""
    patience = np.maximum(signals["interval"] * _LATE_POINTS, LATE_TIME)
    return np.asarray(signals["time"] + patience < time)


class Grouper:
    def __init__(
        self,
        split_name: SplitName,
        false_incidents_per_week: float = DEFAULT_FALSE_INCIDENTS_PER_WEEK,
        state: bytes | None = None,
        membership_of: MembershipOf = no_membership,
    ) -> None:
        """`state` is what `dump` gave. Raises ValueError if it is damaged or of another version."""
        cached = lru_cache(maxsize=MOST_SERIES)
        self._names = Names(cached(split_name), cached(membership_of))
        self._labels_of = label_reader(split_name, membership_of)
        self._allowed = false_incidents_per_week
        self._state = _State() if state is None else _load(state)
        self._families = FamilyWatch(self._state.families, membership_of, self)
        self._state.waiting[:0] = self._families.let_go_by_rules(self._state.time or 0)

    @property
    def time(self) -> int | None:
        return self._state.time

    @property
    def waiting(self) -> int:
        """How many signals time has not reached yet."""
        return len(self._state.waiting)

    @property
    def waiting_bulletins(self) -> int:
        return len(self._state.news)

    @property
    def learning_until(self) -> int | None:
        """When the fleet has been seen long enough to tell what is rare for it, if it is known."""
        return None if self._state.since is None else self._state.since + DAY_NS

    @property
    def deadline(self) -> int | None:
        """The next tick at which there is something to do."""
        state = self._state
        times = [incident.closes_at for incident in state.open]
        times += map(_TIME, (*state.waiting[:1], *state.news[:1]))
        times += [] if state.gathered_at is None else [state.gathered_at]
        if not times:
            return None
        soonest = min(times) if state.time is None else max(min(times), state.time + 1)
        return -(-soonest // TICK) * TICK

    def dump(self) -> bytes:
        return bytes([_STATE_VERSION]) + msgspec.msgpack.encode(self._state)

    def recover(self, series: Iterable[str], reports: Sequence[Report], time: int) -> None:
        """Have a new grouper know the fleet at `time`, and its open and recent incidents."""
        state = self._state
        for name in series:
            state.census.enrol(self._labels_of(name), time)
            state.since = time
        survey = Survey(state.census, self._labels_of)
        for incident in (adopted(told, survey, time) for told in reports):
            (state.past.add if incident.closed else state.open.append)(incident)

    def add(self, series: Sequence[str], signals: NDArray[np.void]) -> None:
        """`series[i]` sent `signals[i]`. They may come in any order."""
        if self.time is not None:
            counts = ~is_history(signals, self.time) | (signals["type"] != AWAY)
            series, signals = list(compress(series, counts.tolist())), signals[counts]
        columns = (signals[field].tolist() for field in SIGNAL.names or ())
        self._state.waiting += map(Departure, series, *columns)
        self._state.waiting.sort(key=_TIME)

    def add_bulletins(self, series: Sequence[str], bulletins: NDArray[np.void]) -> None:
        """As `add`."""
        columns = (bulletins[field].tolist() for field in BULLETIN.names or ())
        self._state.news += map(News, series, *columns)
        self._state.news.sort(key=_TIME)

    def teach(self, series: Sequence[str], bulletins: NDArray[np.void]) -> None:
        """Have a new grouper learn the families from their past, of which it tells nothing."""
        columns = (bulletins[field].tolist() for field in BULLETIN.names or ())
        for news in sorted(map(News, series, *columns), key=_NEWS_ORDER):
            self._families.hear(news, news.time)
            self._families.call_the_roll(news.time)

    def note_silence(self, time: int) -> None:
        """Nothing at all has come up to this time, though it could have."""
        self._state.waiting += self._families.call_the_roll(time, heard_elsewhere=time)
        self._state.waiting.sort(key=_TIME)

    def advance(self, time: int, markers: Sequence[Marker] = ()) -> list[Update]:
        """Judge all up to `time`, by which every signal has been added."""
        state, updates = self._state, []
        while (tick := self.deadline) is not None and tick <= time:
            state.time = tick
            for reason, incident in self._judge(tick):
                updates.append(self._announce(reason, incident, tick, markers))
        state.time = time if state.time is None else max(time, state.time)
        return updates

    def open_incidents(self, markers: Sequence[Marker] = ()) -> list[Report]:
        return [report(incident, markers, self._names) for incident in self._state.open]

    def close_all(self, markers: Sequence[Marker] = ()) -> list[Update]:
        """For a fleet that has stopped sending."""
        now, updates = self.time or 0, []
        for incident in list(self._state.open):
            incident.end = min(incident.end, now)
            self._close(incident)
            updates.append(self._announce("closed", incident, now, markers))
        return updates

    def _announce(
        self, reason: Reason, incident: Incident, time: int, markers: Sequence[Marker]
    ) -> Update:
        incident.updated, incident.has_told_a_cause = time, bool(incident.cause_times)
        incident.announced.append(len(incident.members))
        return Update(reason, report(incident, markers, self._names))

    def _judge(self, tick: int) -> list[tuple[Reason, Incident]]:
        state = self._state
        self._forget(tick)
        touched: set[str] = set()
        fresh: dict[str, Departure] = {}
        for signal in self._signals_until(tick):
            self._hear(signal, tick, fresh, touched)
        if fresh or (state.gathered_at is not None and state.gathered_at <= tick):
            state.gathered_at = None
            survey = Survey(state.census, self._labels_of)
            self._attach(list(fresh.values()), survey, touched)
            self._weigh(tick, survey, touched)
        news: list[tuple[Reason, Incident]] = []
        for incident in list(state.open):
            if incident.id in touched:
                incident.review()
            if not incident.announced:
                news.append(("opened", incident))
            elif incident.closes_at <= tick:
                self._close(incident)
                news.append(("closed", incident))
            elif incident.grew_markedly:
                news.append(("grew", incident))
        return news

    def _signals_until(self, tick: int) -> list[Departure]:
        """The series' own, with what their families add and less what these excuse."""
        state, families = self._state, self._families
        signals = sorted(_take_until(state.waiting, tick), key=_ORDER)
        if bulletins := sorted(_take_until(state.news, tick), key=_NEWS_ORDER):
            for news in bulletins:
                signals += families.hear(news, tick)
            signals += families.call_the_roll(tick)
        for signal in signals:
            families.note_signal(signal)
        return list(filter(None, map(families.review, signals)))

    def withdraw(self, series: str, since: int, until: int) -> None:
        self._state.census.withdraw(self._labels_of(series), since, until)

    def is_away(self, series: str) -> bool:
        return self._goes_on(self._state.loose.get(series)) or self.is_in_an_incident(series)

    def is_in_an_incident(self, series: str) -> bool:
        return any(self._goes_on(incident.members.get(series)) for incident in self._state.open)

    def _goes_on(self, departure: Departure | None) -> bool:
        return bool(departure and departure.type == AWAY and departure.end > (self.time or 0))

    def _forget(self, tick: int) -> None:
        state = self._state
        state.loose = {
            series: each
            for series, each in state.loose.items()
            if tick - each.lag - TICK < each.end + _FRESH_POINTS * each.interval
        }
        state.past.forget(tick)

    def _close(self, incident: Incident) -> None:
        state = self._state
        incident.closed = True
        state.open.remove(incident)
        state.past.add(incident)

    def _hear(
        self, signal: Departure, tick: int, fresh: dict[str, Departure], touched: set[str]
    ) -> None:
        state, series = self._state, signal.series
        if signal.type == PRESENT:
            state.census.enrol(self._labels_of(series), signal.time)
            state.since = signal.time if state.since is None else state.since
            return
        for incident in state.open:
            if member := incident.members.get(series):
                member.follow(signal)
                touched.add(incident.id)
                return
        is_counted = state.since is not None and signal.start > state.since
        if signal.type == AWAY and signal.is_change and is_counted:
            fleet = state.census.count(FLEET)
            # A series that was singled out before is no chance find.
            if signal.importance > 1 and state.past.has_seen(series):
                signal.surprise += min(signal.surprise, by_chance(1, fleet))
            signal.surprise += small_fleet_bonus(fleet)
        if signal.type == AWAY and (earlier := state.past.relapse_of(signal)):
            signal.surprise = max(signal.surprise, earlier.surprise)
        signal.lag = (tick - signal.time) // TICK * TICK
        if known := state.loose.get(series):
            known.follow(signal)
        elif signal.surprise and len(state.loose) < _MOST_LOOSE:
            if not signal.is_by_family and state.past.is_echo(signal, self._labels_of(series)):
                return
            state.loose[series] = signal
        if signal.surprise and series in state.loose:
            fresh[series] = state.loose[series]

    def _attach(self, departures: list[Departure], survey: Survey, touched: set[str]) -> None:
        """Give open incidents the departures in their areas that are more than chance."""
        state = self._state
        for incident in state.open:
            area = incident.area
            size = sum(map(state.census.count, area.sources))
            is_contained = area.is_contained(state.census)
            for departure in departures:
                places = survey.places(departure)
                is_inside = places[0] in area.sources or (is_contained and area.shared[0] in places)
                if not is_inside or departure.series not in state.loose:
                    continue
                if incident.wants(departure, kin := survey.kin(departure), size):
                    incident.take(state.loose.pop(departure.series), places, kin)
                    touched.add(incident.id)

    def _weigh(self, tick: int, survey: Survey, touched: set[str]) -> None:
        """Open an incident, or widen one, for as long as the loose departures make a rare case."""
        state, departures = self._state, self._timely(tick)
        bar, case = state.allowance.bar(tick, self._allowed), survey.case(departures)
        for _ in range(_MOST_CASES):
            if case.evidence <= bar:
                break
            suspects = survey.suspects(case, departures)
            for fault in survey.faults(case, suspects, bar):
                if incident := self._lodge(survey.without_bystanders(fault), tick, survey):
                    touched.add(incident.id)
            self._attach(list(state.loose.values()), survey, touched)
            unjudged = state.loose.keys() - {each.series for each in suspects}
            departures = [each for each in departures if each.series in unjudged]
            case = survey.case(departures)

    def _timely(self, tick: int) -> list[Departure]:
        """Departures add up only if they happen together."""
        return [
            departure
            for departure in self._state.loose.values()
            if tick - departure.lag - departure.time < _FRESH_POINTS * departure.interval + TICK
        ]

    def _lodge(self, fault: list[Departure], tick: int, survey: Survey) -> Incident | None:
        """Put a fault into the open incident that it belongs to, or into a new one."""
        state, area = self._state, survey.area(fault)
        kin = {label for each in fault for label in survey.kin(each)}
        incident = self._related(fault, area, kin, tick)
        if incident and incident.kin.isdisjoint(kin) and are_bystanders(fault):
            return None
        if incident is None:
            # Hosts are scraped in turn, so the first to show a fault waits for the rest.
            due = area.start + fault[0].lag + min(area.interval, _LONGEST_GATHERING)
            if tick < due and len(area.sources) <= MOST_AT_ONCE and area.is_contained(state.census):
                state.gathered_at = min(due, state.gathered_at or due)
                return None
            detected = max(departure.time for departure in fault)
            learning = self.learning_until is None or tick < self.learning_until
            incident = Incident.open(fault[0], detected, area, learning)
            spans = ((each.start, each.end) for each in state.past.incidents)
            incident.previous_start = previous_start(spans, incident.start)
            incident.is_flapping = state.past.relapse_of(fault[0]) is not None
            state.open.append(incident)
            state.allowance.spend()
        for departure in fault:
            del state.loose[departure.series]
            incident.take(departure, survey.places(departure), survey.kin(departure))
        return incident

    def _related(
        self, fault: list[Departure], area: Area, kin: set[Label], tick: int
    ) -> Incident | None:
        state, leader = self._state, fault[0]
        gone = (self._labels_of(each.series) for each in fault if each.kind == GONE)
        stopped = {label for labels in gone for label in labels if label[0] != METRIC}
        for incident in state.open:
            is_another = incident.kin.isdisjoint(kin) and incident.is_long_before(area.start)
            if not incident.kin.isdisjoint(kin) and incident.is_off_cycle_like(leader):
                return incident
            # A service that has been in trouble and now stops has no second fault.
            if not incident.kin.isdisjoint(stopped) or incident.shares_a_cause_with(leader, area):
                return incident
            is_another |= incident.is_older_than_the_cause_of(leader)
            if not is_another and len(link([incident.area, area], state.census)) == 1:
                return incident
        recent = [
            incident
            for incident in state.open
            if tick - incident.detected <= _STORM_POINTS * incident.area.interval + TICK
        ]
        scattered = [each for each in recent if each.area.is_scattered(state.census)]
        if area.is_scattered(state.census) or len(recent) >= MOST_AT_ONCE:
            scattered += recent
        if len(state.open) >= _MOST_OPEN:
            scattered += state.open[-1:]
        return next(iter(scattered), None)


def _take_until(waiting: list[_Timed], tick: int) -> list[_Timed]:
    due = waiting[: bisect_right(waiting, tick, key=_TIME)]
    del waiting[: len(due)]
    return due


def _load(state: bytes) -> _State:
    if state[:1] != bytes([_STATE_VERSION]):
        raise ValueError("the state of incidents is of another version")
    try:
        return msgspec.msgpack.decode(state[1:], type=_State)
    except msgspec.DecodeError as error:
        raise ValueError(f"the state of incidents is damaged: {error}") from None
