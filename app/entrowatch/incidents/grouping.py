"""The groupers of a service, and the decision when each may go on. No Redis, and no real clock."""

from collections import deque
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import cramjam
import msgspec
import numpy as np
from numpy.typing import NDArray

from entrowatch.detection.families.membership import MembershipOf, no_membership
from entrowatch.detection.incidents.grouper import LATE_TIME, Grouper, is_history
from entrowatch.detection.incidents.report import Marker, Report, Update
from entrowatch.detection.signals import DAY_NS
from entrowatch.formats.names import split_name
from entrowatch.incidents.clocks import Clocks
from entrowatch.incidents.watermark import LIVE_SECONDS, SETTLE_SECONDS, Heard, Watermark
from entrowatch.ingest.arrivals import CLOCK_LEAD
from entrowatch.store.arrivals import Arrival
from entrowatch.store.signal_log import BEGINNING
from entrowatch.times import EARLIEST, parse_time

_MOST_WAITING, _MOST_BULLETINS = 300_000, 1_000_000
"""With more signals or bulletins than this waiting for their time, it is judged at once."""


class Progress(NamedTuple):
    """How far a grouping has got. The default is for one of which nothing is known."""

    cursors: tuple[bytes, ...] = BEGINNING
    front: int = EARLIEST
    """The latest time that it knew to be stored."""

    @classmethod
    def of(cls, state: bytes) -> "Progress":
        """From what `dump` gave in any release, whether or not its groupers can be read."""
        try:
            dump = _opened(state)
        except ValueError:
            # Each save trims the signals that it has read, so those that are left are new.
            return cls()
        return cls(dump.cursors, dump.timelines[0][0])


class _Timeline(NamedTuple):
    grouper: Grouper
    watermark: Watermark


class _Dump(msgspec.Struct, array_like=True):
    """Every release reads this of every other, so fields may only be added."""

    cursors: tuple[bytes, ...]
    timelines: list[tuple[int, bytes]]
    """For each its front and its grouper."""
    learning_until: int | None = None


class Grouping:
    """The present has one timeline. History that is sent when time has moved on gets a second."""

    def __init__(
        self,
        false_incidents_per_week: float,
        state: bytes = b"",
        membership_of: MembershipOf = no_membership,
    ) -> None:
        """`state` is what `dump` gave. Raises ValueError if it is damaged or of another version."""
        self._allowed, self._membership_of = false_incidents_per_week, membership_of
        self._now = 0.0
        self._heard: deque[Heard] = deque()
        self._updates: list[Update] = []
        self._clocks = Clocks()
        self.cursors: tuple[bytes, ...] = BEGINNING
        """How far the signals have been read."""
        self._learning_until: int | None = None
        """From before a fresh start, after which the grouper takes the fleet for a new one."""
        self._timelines = [self._timeline()]
        if state:
            dump = _opened(state)
            self.cursors, self._learning_until = dump.cursors, dump.learning_until
            self._timelines = [self._timeline(*saved) for saved in dump.timelines]

    @property
    def is_waiting(self) -> bool:
        """Whether there are signals that time has not reached yet."""
        return any(grouper.waiting for grouper, _ in self._timelines)

    @property
    def is_full(self) -> bool:
        signals = sum(grouper.waiting for grouper, _ in self._timelines)
        bulletins = sum(grouper.waiting_bulletins for grouper, _ in self._timelines)
        return signals > _MOST_WAITING or bulletins > _MOST_BULLETINS

    @property
    def learning_until(self) -> int | None:
        return self._learning_until or self._timelines[0].grouper.learning_until

    def recover(
        self,
        progress: Progress,
        series: Sequence[str],
        incidents: Sequence[Report],
        learning_until: int | None,
    ) -> None:
        """Have a new grouping go on where one has stopped whose state is lost."""
        self.cursors, self._learning_until = progress.cursors, learning_until
        if series:
            grouper, watermark = self._timelines[0]
            grouper.recover(series, incidents, progress.front)
            watermark.extend(progress.front, self._now)

    def dump(self) -> bytes:
        timelines = [(watermark.front, grouper.dump()) for grouper, watermark in self._timelines]
        data = msgspec.msgpack.encode(_Dump(self.cursors, timelines, self._learning_until))
        return bytes(cramjam.zstd.compress(data, level=1))

    def hear(self, seconds: float, arrivals: Sequence[Arrival]) -> None:
        """That many seconds have passed, in which the workers took these points."""
        self._now += seconds
        self._heard.extend(Heard(self._now, arrival) for arrival in arrivals)
        while self._heard and self._heard[0].at < self._now - 2 * LIVE_SECONDS:
            self._heard.popleft()

    def add(
        self, series: Sequence[str], signals: NDArray[np.void], markers: Sequence[Marker], wall: int
    ) -> None:
        """`series[i]` sent `signals[i]`; `wall` is the present."""
        signals = self._clocks.corrected(series, signals, wall)
        present = self._timelines[0]
        self._add_to(present, series, signals)
        if (old := _too_old(signals, present.grouper)).any():
            history = self._history_for(signals[old], markers)
            self._add_to(history, list(compress(series, old)), signals[old])

    def add_bulletins(self, series: Sequence[str], bulletins: NDArray[np.void], wall: int) -> None:
        """As `add`. Those that are history say nothing of who is there now."""
        bulletins = self._clocks.corrected(series, bulletins, wall)
        grouper, watermark = self._timelines[0]
        is_timely = bulletins["time"] >= (grouper.time or EARLIEST + DAY_NS) - DAY_NS
        if is_timely.any():
            grouper.add_bulletins(list(compress(series, is_timely)), bulletins[is_timely])
            watermark.extend(int(bulletins["time"].max()), self._now)

    def teach(self, series: Sequence[str], bulletins: NDArray[np.void]) -> None:
        """Before `recover`: have the families learn from their stored past."""
        self._timelines[0].grouper.teach(series, bulletins)

    def advance(self, markers: Sequence[Marker], wall: int) -> list[Update]:
        """Judge all that is complete."""
        updates, self._updates, full = self._updates, [], self.is_full
        ceiling = wall + CLOCK_LEAD
        for grouper, watermark in self._timelines:
            for _, arrival in self._heard:
                if arrival.stored and arrival.earliest <= ceiling:
                    watermark.extend(min(arrival.latest, ceiling), self._now)
            limit = watermark.limit(grouper.time, () if full else self._heard, self._now, wall)
            # Before its first seconds are over, it cannot know who else is still sending.
            if watermark.front > EARLIEST and (full or self._now >= SETTLE_SECONDS):
                if grouper is self._timelines[0].grouper and watermark.has_dried_up(
                    self._now, wall
                ):
                    grouper.note_silence(limit)
                updates += grouper.advance(limit, markers)
            ceiling = (grouper.time or EARLIEST) - LATE_TIME
        return [Update(reason, self._as_learnt(incident)) for reason, incident in updates]

    def open_incidents(self, markers: Sequence[Marker]) -> list[Report]:
        found = (one for grouper, _ in self._timelines for one in grouper.open_incidents(markers))
        return list(map(self._as_learnt, found))

    def _as_learnt(self, incident: Report) -> Report:
        until = self._learning_until
        if until is None or parse_time(incident["detected_time"]) < until:
            return incident
        return incident | {"learning": False}

    def _timeline(self, front: int = EARLIEST, state: bytes | None = None) -> _Timeline:
        grouper = Grouper(split_name, self._allowed, state, self._membership_of)
        return _Timeline(grouper, Watermark(front, self._now))

    def _add_to(
        self, timeline: _Timeline, series: Sequence[str], signals: NDArray[np.void]
    ) -> None:
        grouper, watermark = timeline
        grouper.add(series, signals)
        latest = int(signals["time"].max())
        if grouper.time is not None and not _too_old(signals, grouper).all():
            # A late signal is judged at the next tick, even if no later point ever comes.
            latest = max(latest, grouper.time + 1)
        watermark.extend(latest, self._now)

    def _history_for(self, signals: NDArray[np.void], markers: Sequence[Marker]) -> _Timeline:
        """The second timeline, begun anew if it too has moved on."""
        if self._timelines[1:] and _too_old(signals, self._timelines[1].grouper).any():
            self._updates += self._timelines.pop().grouper.close_all(markers)
        if not self._timelines[1:]:
            self._timelines.append(self._timeline())
        return self._timelines[1]


def _too_old(signals: NDArray[np.void], grouper: Grouper) -> NDArray[np.bool_]:
    if grouper.time is None:
        return np.zeros(len(signals), bool)
    return is_history(signals, grouper.time)


def _opened(state: bytes) -> _Dump:
    try:
        dump = msgspec.msgpack.decode(bytes(cramjam.zstd.decompress(state)), type=_Dump)
    except (cramjam.DecompressionError, msgspec.DecodeError):
        dump = None
    if dump is None or not dump.timelines or len(dump.cursors) != len(BEGINNING):
        raise ValueError("the state of incidents is damaged")
    return dump
