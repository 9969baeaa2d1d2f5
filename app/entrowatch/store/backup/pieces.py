"""The pieces. Their tags and the order of their fields are part of the backup file's format."""

from typing import Annotated

from msgspec import Meta, Struct

from entrowatch.store.keys import PARTITIONS


class Series(Struct, tag="series", array_like=True):
    """A series' records as they are stored, with the newest chunks of its history."""

    name: str
    live: bytes
    checkpoint: bytes
    chunks: list[bytes]


class History(Struct, tag="history", array_like=True):
    """The chunks that come just before the chunk `before`, in a series that is restored already."""

    name: str
    before: bytes
    chunks: list[bytes]


class Events(Struct, tag="events", array_like=True):
    """Ids and events: of the feed, or those in a partition's outbox that it does not have yet."""

    outbox: Annotated[int, Meta(ge=0, lt=PARTITIONS)] | None
    entries: list[tuple[bytes, bytes]]


class Key(Struct, tag="key", array_like=True):
    """Any other lasting key, such as those of alert delivery, as the commands that write it."""

    name: bytes
    commands: list[list[bytes]]


Piece = Series | History | Events | Key
