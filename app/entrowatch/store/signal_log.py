"""The signals that commits leave in each partition, until grouping has taken them in."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from entrowatch.store import keys
from entrowatch.store.connection import Connection
from entrowatch.store.events import Position
from entrowatch.store.keys import PARTITIONS
from entrowatch.store.scripts import Script

_READ = Script.named("outboxes")
_TRIM = Script.named("trim_signals")
# An entry can hold the signals of some thousand series.
_PAGE = 25

BEGINNING = (b"0-0",) * PARTITIONS


class SignalPage(NamedTuple):
    entries: list[bytes]
    cursors: tuple[bytes, ...]
    """For each partition, the id of the last entry that has been read."""
    more: bool


class SignalLog:
    def __init__(self, connection: Connection) -> None:
        self._redis = connection

    async def read(self, cursors: Sequence[bytes]) -> SignalPage:
        async def read(group: Sequence[int]) -> Any:
            streams = [keys.signals(partition) for partition in group]
            return await self._redis.run(_READ, streams, [_PAGE, *(cursors[p] for p in group)])

        pages = await self._redis.each(range(PARTITIONS), read)
        return SignalPage(
            [fields[1] for page in pages for _, fields in page],
            tuple(page[-1][0] if page else at for page, at in zip(pages, cursors, strict=True)),
            any(len(page) == _PAGE for page in pages),
        )

    async def trim(self, cursors: Sequence[bytes]) -> None:
        """Drop all entries up to these."""

        async def trim(group: Sequence[int]) -> Any:
            last = (Position.parse(cursors[partition]) for partition in group)
            kept = [str(Position(milliseconds, number + 1)) for milliseconds, number in last]
            return await self._redis.run(_TRIM, [keys.signals(p) for p in group], kept)

        await self._redis.by_slot(range(PARTITIONS), trim)
