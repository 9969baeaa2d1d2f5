"""A worker's copy of the event feed, read once from Redis for all of its subscribers."""

import asyncio
import itertools
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import msgspec

from entrowatch.store.events import PAGE, START, Entry, EventStore, Position
from entrowatch.store.keys import SeriesKeys
from entrowatch.store.series import FORGOTTEN
from entrowatch.times import parse_time

_POSITION = attrgetter("position")
_SWEEPS_A_TRIM = 30


@dataclass(slots=True)
class Notice:
    """One entry of the feed."""

    position: Position
    type: str
    series: str
    id: str = ""
    change_time: int = 0
    json: str = ""
    """The event with its cursor. Empty if there is nothing to show, as for a forgotten series."""

    def event(self) -> dict[str, Any]:
        event: dict[str, Any] = msgspec.json.decode(self.json)
        return event


class Feed:
    """A subscriber is only a position in this copy, so a slow one costs nothing and delays none."""

    def __init__(self, store: EventStore, max_events: int) -> None:
        self._store, self._max_events = store, max_events
        self._notices: list[Notice] = []
        self._by_series: dict[str, list[Notice]] = {}
        self._by_id: dict[str, Notice] = {}
        self._grown = asyncio.Event()
        self._sweeps = itertools.count(1)

    @property
    def end(self) -> Position:
        return self._notices[-1].position if self._notices else START

    def find(self, event_id: str) -> Notice | None:
        return self._by_id.get(event_id)

    def of_series(self, series: str) -> Sequence[Notice]:
        """A series' events, oldest first."""
        return self._by_series.get(series, ())

    def series_with_events(self) -> Iterable[str]:
        return self._by_series.keys()

    def last_change(self, series: str) -> Notice | None:
        return next((n for n in reversed(self.of_series(series)) if n.type == "change"), None)

    def after(self, position: Position, limit: int | None = None) -> list[Notice]:
        """Entries in order, those with nothing to show included."""
        start = bisect_right(self._notices, position, key=_POSITION)
        return self._notices[start : None if limit is None else start + limit]

    def has_gap_after(self, position: Position) -> bool:
        """Whether events that followed this position have expired, or it is not of this feed."""
        if position > self.end:
            return True
        oldest = self._notices[0].position if self._notices else START
        return position < oldest and position.number + 1 != oldest.number

    async def grown_past(self, position: Position) -> None:
        while self.end <= position:
            await self._grown.wait()

    async def catch_up(self) -> None:
        """Have every event that the feed in Redis has now."""
        while True:
            known = self.end
            oldest, entries = await self._store.read(known)
            self._expire(
                bisect_left(self._notices, oldest, key=_POSITION)
                if oldest
                else bisect_right(self._notices, known, key=_POSITION)
            )
            self._add(entries)
            if len(entries) < PAGE:
                return

    async def publish(self, series: Iterable[str]) -> None:
        """Bring the events just committed for these series into the feed, and into this copy."""
        await self._store.relay({SeriesKeys.of(name).partition for name in series})
        await self.catch_up()

    async def follow(self) -> None:
        """Wait a moment for new events, and take them."""
        self._add(await self._store.wait(self.end))

    async def sweep(self) -> None:
        await self._store.sweep()
        if next(self._sweeps) % _SWEEPS_A_TRIM == 0:
            await self._store.trim_outboxes()

    def _add(self, entries: list[Entry]) -> None:
        end = self.end
        for notice in _notices((position, data) for position, data in entries if position > end):
            if notice.position.number == 1 or notice.position.number > self.end.number + 1:
                # The store was emptied, or events expired before we could read them. A gap can
                # only be told at the start of the copy, so what came before it goes.
                self._expire(len(self._notices))
            self._notices.append(notice)
            if notice.type == FORGOTTEN:
                for forgotten in self._by_series.pop(notice.series, ()):
                    del self._by_id[forgotten.id]
                    forgotten.json = ""
            elif notice.id in self._by_id:
                notice.json = ""  # A failover made the same event be committed or relayed again.
            elif notice.json:
                self._by_id[notice.id] = notice
                self._by_series.setdefault(notice.series, []).append(notice)
        self._expire(len(self._notices) - self._max_events)
        if self.end != end:
            self._grown.set()
            self._grown = asyncio.Event()

    def _expire(self, count: int) -> None:
        if count <= 0:
            return
        for notice in self._notices[:count]:
            if notice.json:
                del self._by_id[notice.id], self._by_series[notice.series][0]
                if not self._by_series[notice.series]:
                    del self._by_series[notice.series]
        del self._notices[:count]


def _notices(entries: Iterable[Entry]) -> Iterator[Notice]:
    for position, data in entries:
        try:
            event = msgspec.json.decode(data)
            notice = Notice(position, str(event["type"]), str(event["series"]))
            if notice.type != FORGOTTEN:
                notice.id, notice.change_time = str(event["id"]), parse_time(event["change_time"])
                notice.json = msgspec.json.encode(event | {"cursor": str(position)}).decode()
        except (ValueError, KeyError, TypeError):
            # One damaged entry must not stop the feed.
            notice = Notice(position, "damaged", "")
        yield notice
