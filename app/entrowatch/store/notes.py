"""What operators write down, markers or mutes: a bounded set of entries, each with a time."""

import os

from entrowatch.store.connection import Argument, Connection
from entrowatch.store.keys import NoteKeys
from entrowatch.store.scripts import Script

_ADD = Script.named("notes_add")
_REMOVE = Script.named("notes_remove")
_READ = Script.named("notes_read")


class NoteStore:
    def __init__(self, connection: Connection, kind: str, most: int) -> None:
        self._redis, self._keys, self._most = connection, NoteKeys.of(kind), most

    async def add(self, note_id: str, entry: bytes, time: int, expendable_before: int) -> bool:
        """False if the set is full, and no entry's time is before `expendable_before`."""
        args: list[Argument] = [_revision(), note_id, entry, time, self._most, expendable_before]
        return bool(await self._redis.commit(_ADD, self._keys, args))

    async def remove(self, note_id: str) -> bool:
        return bool(await self._redis.commit(_REMOVE, self._keys, [_revision(), note_id]))

    async def read(self, known_revision: bytes) -> tuple[bytes, list[bytes] | None]:
        """The revision, and all entries unless it is the known one."""
        revision, *entries = await self._redis.run(_READ, self._keys, [known_revision])
        return revision, entries[0] if entries else None


def _revision() -> str:
    return os.urandom(8).hex()
