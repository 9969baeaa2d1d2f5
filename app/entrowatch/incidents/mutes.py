"""Mutes: series that reach no sink for a while, as during planned work."""

import os
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import msgspec

from entrowatch.config.selectors import Selector, labels_of, parse_selector
from entrowatch.formats.errors import TooLarge
from entrowatch.offload import in_turns, offload_search
from entrowatch.query.reader import NotFound
from entrowatch.store.connection import Connection
from entrowatch.store.notes import NoteStore
from entrowatch.times import format_time

MAX_MUTES = 1000
"""In force at one time. One that has ended stays until its room is needed."""


class Mute(NamedTuple):
    id: str
    match: str
    until: int
    comment: str
    created: int

    def to_dict(self) -> dict[str, object]:
        times = {"until": format_time(self.until), "created": format_time(self.created)}
        return self._asdict() | times


_DECODER = msgspec.json.Decoder(Mute)


class MuteSet:
    """The mutes as one read found them."""

    def __init__(self, mutes: Iterable[tuple[Mute, Selector]] = ()) -> None:
        self._mutes = sorted(mutes, key=lambda pair: pair[0].created)
        # Most mutes name a label's value, and only the series that have it need a closer look.
        self._by_label = defaultdict[tuple[str, str] | None, list[tuple[Mute, Selector]]](list)
        for mute, selector in self._mutes:
            exact = (m for m in selector.matchers if m.operator == "=" and m.value)
            self._by_label[next(((m.label, m.value) for m in exact), None)].append((mute, selector))

    def in_force(self, at: int) -> list[Mute]:
        return [mute for mute, _ in self._mutes if mute.until > at]

    async def covers(self, series: str, at: int) -> bool:
        if not self._mutes:
            return False
        labels = labels_of(series)
        for label in (None, *labels.items()):
            for mute, selector in self._by_label.get(label, ()):
                if mute.until > at and await selector.accepts_in_turn(labels):
                    return True
        return False

    async def covers_all(self, names: Sequence[str], at: int) -> bool:
        async for name in in_turns(names):
            if not await self.covers(name, at):
                return False
        return True


class Mutes:
    def __init__(self, connection: Connection) -> None:
        self._store = NoteStore(connection, "mutes", MAX_MUTES)
        self._revision = b""
        self._set = MuteSet()

    async def add(self, match: str, until: int, comment: str) -> Mute:
        """Raises `InvalidField` for a bad selector, and `TooLarge` if there is no room."""
        parse_selector(match)
        now = time.time_ns()
        mute = Mute(os.urandom(12).hex(), match.strip(), until, comment, now)
        if not await self._store.add(mute.id, msgspec.json.encode(mute), until, now):
            raise TooLarge(f"{MAX_MUTES:,} mutes are in force, which is the limit; remove some")
        return mute

    async def remove(self, mute_id: str) -> None:
        if not await self._store.remove(mute_id):
            raise NotFound(f"there is no mute {mute_id[:60]!r}")

    async def current(self) -> MuteSet:
        """With every mute that any worker has acknowledged."""
        revision, entries = await self._store.read(self._revision)
        if entries is not None:
            self._revision, self._set = revision, await offload_search(True, _parsed, entries)
        return self._set


def _parsed(entries: Sequence[bytes]) -> MuteSet:
    mutes = []
    for entry in entries:
        with suppress(ValueError):
            mute = _DECODER.decode(entry)
            mutes.append((mute, parse_selector(mute.match)))
    return MuteSet(mutes)
