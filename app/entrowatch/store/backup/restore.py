"""Writing pieces into an empty store. Every step can be repeated, so a broken import resumes."""

from collections.abc import Sequence
from itertools import chain, groupby

from entrowatch.store import keys, records
from entrowatch.store.backup.pieces import Events, History, Key, Piece, Series
from entrowatch.store.connection import Argument, Connection
from entrowatch.store.errors import Unusable
from entrowatch.store.events import START, EventStore
from entrowatch.store.keys import SeriesKeys
from entrowatch.store.scripts import Script
from entrowatch.store.series import SeriesStore

_SERIES = Script.named("restore_series")
_HISTORY = Script.named("restore_history")
_EVENTS = Script.named("restore_events")
_KEY = Script.named("restore_key")

_WRITES = {b"SET", b"HSET", b"SADD", b"RPUSH", b"ZADD", b"XADD"}


class Restore:
    def __init__(self, connection: Connection) -> None:
        self._redis = connection

    async def begin(self, backup_id: bytes, store_format: int) -> None:
        """Mark the store as incomplete. One that clashes is refused, untouched."""
        unfinished = await self._redis.call(lambda client: client.get(keys.IMPORTING))
        if unfinished is None:
            await self._check_empty()
            await self._redis.call(lambda client: client.set(keys.IMPORTING, backup_id))
        elif unfinished != backup_id:
            raise Unusable(
                "the store holds an unfinished import of another file; finish that one, "
                "or use an empty store"
            )
        await self._redis.call(lambda client: client.set(keys.FORMAT, store_format))

    async def finish(self) -> None:
        await self._redis.call(lambda client: client.delete(keys.IMPORTING))

    async def write(self, pieces: Sequence[Piece]) -> None:
        series = [piece for piece in pieces if isinstance(piece, Series)]
        for partition, group in groupby(series, lambda one: SeriesKeys.of(one.name).partition):
            await self._series(partition, list(group))
        for piece in pieces:
            match piece:
                case History(name, before, chunks):
                    history = SeriesKeys.of(name).history
                    await self._redis.commit(_HISTORY, [history], [before, *chunks])
                case Events(outbox, entries):
                    stream = keys.FEED if outbox is None else keys.outbox(outbox)
                    await self._redis.commit(_EVENTS, [stream], list(chain(*entries)))
                case Key():
                    await self._key(piece)

    async def _check_empty(self) -> None:
        series = await SeriesStore(self._redis).count()
        oldest_event, _ = await EventStore(self._redis, max_events=1).read(START)
        if series or oldest_event:
            held = f"{series:,} series" if series else "events"
            raise Unusable(
                f"the store already holds {held}; it is untouched, so import into an empty one"
            )

    async def _series(self, partition: int, group: Sequence[Series]) -> None:
        touched = [keys.names(partition), keys.names_revision(partition)]
        args: list[Argument] = [records.pack_revision(records.new_revision())]
        for one in group:
            touched += SeriesKeys.of(one.name).own
            args += (one.name, one.live, one.checkpoint, len(one.chunks), *one.chunks)
        if clash := await self._redis.commit(_SERIES, touched, args):
            raise Unusable(
                f"a running service has written {clash.decode()}; stop it, and use an empty store"
            )

    async def _key(self, key: Key) -> None:
        commands = {command[0] if command else b"" for command in key.commands}
        if not key.name.startswith(b"entrowatch:") or not commands <= _WRITES:
            raise Unusable("the backup holds something that Entrowatch did not write")
        args: list[Argument] = []
        for command in key.commands:
            args += (len(command), *command)
        await self._redis.commit(_KEY, [key.name], args)
