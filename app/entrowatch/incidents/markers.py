"""Markers: a deploy or the like, which incidents name and charts draw."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress

import msgspec

from entrowatch.detection.incidents.report import Marker
from entrowatch.query.reader import NotFound
from entrowatch.store.connection import Connection
from entrowatch.store.notes import NoteStore
from entrowatch.times import LATEST, format_time

MAX_MARKERS = 5000
"""Beyond this many, the one with the earliest time is dropped."""

_DECODER = msgspec.json.Decoder(tuple[str, int, str, dict[str, str]])


class Markers:
    def __init__(self, connection: Connection) -> None:
        self._store = NoteStore(connection, "markers", MAX_MARKERS)
        self._revision = b""
        self._markers: list[Marker] = []

    async def add(self, text: str, time: int, labels: Mapping[str, str]) -> Marker:
        """Equal markers are one, so a retry that gives the time has no effect."""
        labels = {name: value for name, value in sorted(labels.items()) if value}
        identity = hashlib.blake2b(msgspec.json.encode((time, text, labels)), digest_size=12)
        marker = Marker(identity.hexdigest(), time, text, labels)
        await self._store.add(marker.id, msgspec.json.encode(marker), time, 2 * LATEST)
        return marker

    async def remove(self, marker_id: str) -> None:
        if not await self._store.remove(marker_id):
            raise NotFound(f"there is no marker {marker_id[:60]!r}")

    async def all(self) -> Sequence[Marker]:
        """Oldest first. It is the very same list until a marker is added or removed."""
        revision, entries = await self._store.read(self._revision)
        if entries is not None:
            markers = []
            for entry in entries:
                with suppress(msgspec.DecodeError):
                    markers.append(Marker(*_DECODER.decode(entry)))
            markers.sort(key=lambda marker: (marker.time, marker.id))
            self._revision, self._markers = revision, markers
        return self._markers

    async def between(self, start: int, end: int) -> list[Marker]:
        return [marker for marker in await self.all() if start <= marker.time <= end]


def marker_json(marker: Marker) -> dict[str, object]:
    return marker._asdict() | {"time": format_time(marker.time)}
