"""One sink's alerts: how far the feed has been read for it, what waits, and what was abandoned."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from entrowatch.store import keys
from entrowatch.store.connection import Argument, Connection
from entrowatch.store.events import Position
from entrowatch.store.scripts import Script
from entrowatch.times import MILLISECOND

_CURSOR = Script.named("alerts_cursor")
_ENQUEUE = Script.named("alerts_enqueue")
_ANNOUNCE = Script.named("alerts_announce")
_SETTLE = Script.named("alerts_settle")
_BACKLOG = Script.named("alerts_backlog")

_ABANDONED_KEPT = 10_000


class Alert(NamedTuple):
    entry: bytes
    """Its id in the stream that holds it."""
    event: bytes
    error: str | None = None
    """Why it was abandoned, if it was."""

    @property
    def since(self) -> int:
        """When it was queued, or abandoned."""
        return Position.parse(self.entry).milliseconds * MILLISECOND


class Backlog(NamedTuple):
    error: str | None
    """Why the last attempt failed, if it did."""
    lost: int
    waiting: int
    abandoned: int
    alerts: list[Alert]
    """The oldest that wait, then the newest that were abandoned."""


class DeliveryStore:
    def __init__(self, connection: Connection, sink: str) -> None:
        self._redis = connection
        self._keys = keys.SinkKeys.of(sink)

    async def cursor(self, start_ago: float) -> tuple[Position, int]:
        """The cursor and the queue's length. A new sink begins that many seconds in the past."""
        cursor, length = await self._redis.run(_CURSOR, self._keys[:2], [round(start_ago * 1000)])
        return Position.parse(cursor), length

    async def enqueue(
        self, after: Position, until: Position, events: Sequence[str], lost: int
    ) -> bool:
        """Queue the events from this stretch of the feed; false if that was done before."""
        args: list[Argument] = [str(after), str(until), lost, *events]
        return bool(await self._redis.run(_ENQUEUE, self._keys[:2], args))

    async def length(self) -> int:
        return int(await self._redis.call(lambda client: client.xlen(self._keys.queue)))

    async def oldest(self, count: int) -> list[Alert]:
        entries = await self._redis.call(lambda c: c.xrange(self._keys.queue, count=count))
        return [Alert(entry, fields[b"event"]) for entry, fields in entries]

    async def settle(self, alerts: Sequence[Alert], abandoned_for: str = "") -> int:
        """Take alerts off the queue, as delivered unless a reason is given; counts those found."""
        args: list[Argument] = [abandoned_for, _ABANDONED_KEPT, *(one.entry for one in alerts)]
        return int(await self._redis.run(_SETTLE, self._keys, args))

    async def note_failure(self, error: str) -> None:
        await self._redis.call(lambda client: client.hset(self._keys.state, "error", error))

    async def backlog(self, limit: int) -> Backlog:
        reply = await self._redis.run(_BACKLOG, self._keys, [limit])
        error, lost, waiting, queued, abandoned, dropped = reply
        alerts = [_alert(*entry) for entry in (*queued, *dropped)]
        return Backlog(error.decode() or None, int(lost), waiting, abandoned, alerts)


class Told(NamedTuple):
    """How far the log of incidents has been read for a sink, and which are open as it knows."""

    cursor: Position
    announced: bytes


class IncidentDeliveryStore(DeliveryStore):
    """Incidents have a queue of their own, so that none waits behind a storm of changes."""

    def __init__(self, connection: Connection, sink: str) -> None:
        super().__init__(connection, f"{sink}:incidents")

    async def announced(self) -> bytes:
        return await self._field("announced")

    async def announce(self, old: Told, new: Told, messages: Sequence[bytes], lost: int) -> bool:
        """Queue the messages that lead from one to the other; false if `old` no longer holds."""
        args: list[Argument] = [str(old.cursor), old.announced, str(new.cursor), new.announced]
        return bool(await self._redis.run(_ANNOUNCE, self._keys[:2], [*args, lost, *messages]))

    async def annotation(self, incident_id: str) -> str:
        """The id that Grafana gave to an open incident's annotation, or nothing."""
        return (await self._field(f"annotation:{incident_id}")).decode()

    async def keep_annotation(self, incident_id: str, annotation: str) -> None:
        """An empty one is forgotten."""
        key, field = self._keys.state, f"annotation:{incident_id}"
        await self._redis.call(
            lambda client: (
                client.hset(key, field, annotation) if annotation else client.hdel(key, field)
            )
        )

    async def _field(self, name: str) -> bytes:
        return await self._redis.call(lambda client: client.hget(self._keys.state, name)) or b""


def _alert(entry: bytes, fields: list[Any]) -> Alert:
    return Alert(entry, fields[1], fields[3].decode() if len(fields) > 2 else None)
