"""Signals in, incidents out. All is decided in the data's own time, so a replay gives the same."""

import heapq
from collections import defaultdict
from collections.abc import Sequence

import msgspec
import numpy as np
from numpy.typing import NDArray

from entrowatch.detection.incidents.census import FLEET, Census, Label, SplitName, label_reader
from entrowatch.detection.incidents.departures import Departure, Signal
from entrowatch.detection.incidents.evidence import Case, by_chance, strongest_case
from entrowatch.detection.incidents.incident import Incident
from entrowatch.detection.incidents.places import Area, Atlas, Places, link
from entrowatch.detection.incidents.rarity import DEFAULT_FALSE_INCIDENTS_PER_WEEK, Rarity
from entrowatch.detection.incidents.report import Marker, Reason, Report, Update, report
from entrowatch.detection.incidents.signals import ENDED, PRESENT, SIGNAL
from entrowatch.times import SECOND

TICK = 2 * SECOND
"""Signals are judged together at the multiples of this, so that a scrape is seen as a whole."""
LATE_TIME = 3600 * SECOND

_STATE_VERSION = 1
_MOST_AT_ONCE = 3
"""More faults than this at one time are no coincidence, but one fault."""
_MOST_OPEN = 50
_MOST_LOOSE = 50_000
_MOST_REMEMBERED = 30_000
_REMEMBERED_POINTS = 1000
_LINGERING_POINTS = 2
_STORM_POINTS = 10
_LATE_POINTS = 30


class _State(msgspec.Struct, array_like=True):
    time: int | None = None
    waiting: list[Signal] = []
    """A heap."""
    census: Census = msgspec.field(default_factory=Census)
    rarity: Rarity = msgspec.field(default_factory=Rarity)
    loose: dict[str, Departure] = {}
    """The departures that are in no incident."""
    open: list[Incident] = []
    past: list[Incident] = []
    """Kept for a while, so that late news of them, and their series' return, opens nothing."""


def is_history(signals: NDArray[np.void], time: int) -> NDArray[np.bool_]:
    """Which signals come too late to open anything, once time has reached `time`."""
    intervals = np.where(signals["type"] == PRESENT, 0.0, signals["interval"])
    patience = np.maximum(intervals * _LATE_POINTS, LATE_TIME)
    return np.asarray(signals["time"] + patience < time)


class Grouper:
    def __init__(
        self,
        split_name: SplitName,
        false_incidents_per_week: float = DEFAULT_FALSE_INCIDENTS_PER_WEEK,
        state: bytes | None = None,
    ) -> None:
        """`state` is what `dump` gave. Raises ValueError if it is damaged or of another version."""
        self._split_name = split_name
        self._labels_of = label_reader(split_name)
        self._allowed = false_incidents_per_week
        self._state = _State() if state is None else _load(state)

    @property
    def time(self) -> int | None:
        return self._state.time

    @property
    def waiting(self) -> int:
        """How many signals time has not reached yet."""
        return len(self._state.waiting)

    @property
    def learning(self) -> bool:
        """Whether the fleet has been seen too briefly to tell what is rare for it."""
        return self.time is None or self._state.rarity.is_learning(self.time)

    @property
    def deadline(self) -> int | None:
        """The next tick at which there is something to do."""
        state = self._state
        times = [incident.closes_at for incident in state.open]
        times += [signal.time for signal in state.waiting[:1]]
        if not times:
            return None
        soonest = min(times) if state.time is None else max(min(times), state.time + 1)
        return -(-soonest // TICK) * TICK

    def dump(self) -> bytes:
        return bytes([_STATE_VERSION]) + msgspec.msgpack.encode(self._state)

    def add(self, series: Sequence[str], signals: NDArray[np.void]) -> None:
        """`series[i]` sent `signals[i]`. They may come in any order."""
        stale = np.zeros(len(signals), bool)
        if self.time is not None:
            stale = is_history(signals, self.time) & ~np.isin(signals["type"], (PRESENT, ENDED))
        rows = np.asarray(signals, SIGNAL).tolist()
        for name, (time, *rest), too_late in zip(series, rows, stale.tolist(), strict=True):
            if not too_late:
                heapq.heappush(self._state.waiting, Signal(time, name, *rest))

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
        return [report(incident, markers, self._split_name) for incident in self._state.open]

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
        incident.updated = time
        incident.announced.append(len(incident.members))
        return Update(reason, report(incident, markers, self._split_name))

    def _judge(self, tick: int) -> list[tuple[Reason, Incident]]:
        state = self._state
        self._forget(tick)
        touched: set[str] = set()
        fresh: dict[str, Departure] = {}
        while state.waiting and state.waiting[0].time <= tick:
            self._hear(heapq.heappop(state.waiting), fresh, touched)
        if fresh:
            atlas = Atlas(state.census)
            self._attach(list(fresh.values()), atlas, touched)
            self._weigh(tick, atlas, touched)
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

    def _forget(self, tick: int) -> None:
        state = self._state
        state.census.expire(tick)
        state.loose = {
            series: departure
            for series, departure in state.loose.items()
            if tick < departure.until + _LINGERING_POINTS * departure.interval + TICK
        }
        state.past = [
            incident
            for incident in state.past
            if tick < incident.end + _REMEMBERED_POINTS * incident.area.interval
        ]

    def _close(self, incident: Incident) -> None:
        state = self._state
        incident.closed = True
        state.open.remove(incident)
        state.past.append(incident)
        del state.past[:-_MOST_OPEN]
        while sum(len(each.members) for each in state.past) > _MOST_REMEMBERED:
            del state.past[0]

    def _hear(self, signal: Signal, fresh: dict[str, Departure], touched: set[str]) -> None:
        state, series = self._state, signal.series
        if signal.type == PRESENT:
            until = signal.time + signal.interval
            state.census.enrol(self._labels_of(series), signal.start, until)
            state.rarity.since = signal.time if state.rarity.since is None else state.rarity.since
            return
        for incident in state.open:
            if member := incident.members.get(series):
                member.follow(signal)
                touched.add(incident.id)
                return
        if departure := state.loose.get(series):
            departure.follow(signal)
        elif signal.type != ENDED and len(state.loose) < _MOST_LOOSE:
            departure = Departure.of(signal)
            if self._is_echo(departure):
                return
            state.loose[series] = departure
        if departure and signal.type != ENDED:
            fresh[series] = departure

    def _is_echo(self, departure: Departure) -> bool:
        """Whether it only tells more of an incident that is over, or is a series coming back."""
        for incident in reversed(self._state.past):
            if member := incident.members.get(departure.series):
                return departure.start <= incident.end or departure.undoes(member)
        return False

    def _attach(self, departures: list[Departure], atlas: Atlas, touched: set[str]) -> None:
        """Give open incidents the departures in their areas that are more than chance."""
        state = self._state
        for departure in departures if state.open else ():
            places = self._places(departure, atlas)
            for incident in state.open:
                area = incident.area
                place = places[0] if places[0] in area.sources else area.shared[0]
                is_inside = place in places and (place != FLEET or places[0] == FLEET)
                if is_inside and departure.surprise > by_chance(1, state.census.count(place)):
                    incident.take(state.loose.pop(departure.series), places)
                    touched.add(incident.id)
                    break

    def _weigh(self, tick: int, atlas: Atlas, touched: set[str]) -> None:
        """Open an incident, or widen one, for as long as the loose departures make a rare case."""
        state = self._state
        bar = state.rarity.bar(tick, self._allowed)
        case = self._case(list(state.loose.values()))
        if case.departures:
            leader = case.departures[0]
            state.rarity.note(tick, leader.start, leader.interval, case.evidence, bar)
        while case.evidence > bar:
            for fault in self._faults(case, bar, atlas):
                touched.add(self._lodge(fault, tick, atlas).id)
            self._attach(list(state.loose.values()), atlas, touched)
            case = self._case(list(state.loose.values()))

    def _case(self, departures: list[Departure]) -> Case:
        return strongest_case(departures, self._labels_of, self._state.census)

    def _faults(self, case: Case, bar: float, atlas: Atlas) -> list[list[Departure]]:
        """The case taken apart, if a few unrelated faults explain it; otherwise the whole."""
        by_source: dict[Label, list[Departure]] = defaultdict(list)
        for departure in case.departures:
            by_source[self._places(departure, atlas)[0]].append(departure)
        groups = list(by_source.values())
        areas = [self._area(group, atlas) for group in groups]
        faults, rest = [], []
        for indexes in link(areas, atlas.census):
            linked = [departure for index in indexes for departure in groups[index]]
            if self._case(linked).evidence > bar:
                faults.append(linked)
            else:
                rest += linked
            if len(faults) > _MOST_AT_ONCE:
                return [case.departures]
        return faults if faults and self._case(rest).evidence <= bar else [case.departures]

    def _lodge(self, fault: list[Departure], tick: int, atlas: Atlas) -> Incident:
        """Put a fault into the open incident that it belongs to, or into a new one."""
        state, area = self._state, self._area(fault, atlas)
        incident = self._related(area, tick)
        if incident is None:
            detected = max(departure.time for departure in fault)
            incident = Incident.open(fault[0], detected, area, self.learning)
            state.open.append(incident)
        for departure in fault:
            incident.take(state.loose.pop(departure.series), self._places(departure, atlas))
        return incident

    def _related(self, area: Area, tick: int) -> Incident | None:
        state = self._state
        for incident in state.open:
            if len(link([incident.area, area], state.census)) == 1:
                return incident
        recent = [
            incident
            for incident in state.open
            if tick - incident.detected <= _STORM_POINTS * incident.area.interval + TICK
        ]
        scattered = [each for each in recent if each.area.is_scattered(_MOST_AT_ONCE)]
        if area.is_scattered(_MOST_AT_ONCE) or len(recent) >= _MOST_AT_ONCE:
            scattered += recent
        if len(state.open) >= _MOST_OPEN:
            scattered += state.open[-1:]
        return next(iter(scattered), None)

    def _area(self, departures: list[Departure], atlas: Atlas) -> Area:
        area = Area.of(departures[0], self._places(departures[0], atlas))
        for departure in departures[1:]:
            area.add(self._places(departure, atlas))
        return area

    def _places(self, departure: Departure, atlas: Atlas) -> Places:
        return atlas.places(self._labels_of(departure.series))


def _load(state: bytes) -> _State:
    if state[:1] != bytes([_STATE_VERSION]):
        raise ValueError("the state of incidents is of another version")
    try:
        return msgspec.msgpack.decode(state[1:], type=_State)
    except msgspec.DecodeError as error:
        raise ValueError(f"the state of incidents is damaged: {error}") from None
