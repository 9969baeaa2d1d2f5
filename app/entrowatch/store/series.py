"""Reading and committing series, many to a call."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from entrowatch.store import keys, records
from entrowatch.store.connection import Argument, Connection, settle
from entrowatch.store.errors import Damaged
from entrowatch.store.exchange import ask, pack
from entrowatch.store.keys import PARTITIONS, SeriesKeys
from entrowatch.store.records import runs
from entrowatch.store.records.checkpoints import decode_checkpoint
from entrowatch.store.records.chunks import Chunk
from entrowatch.store.records.live import LONGEST_ENDING, Live, decode_endings, decode_live
from entrowatch.store.records.runs import Stored as Stored
from entrowatch.store.records.summary import HEAD, HEAD_BYTES
from entrowatch.store.scripts import Script
from entrowatch.structs import Records

FORGOTTEN = "forgotten"
"""The `type` of the notice that a deleted series leaves in the feed."""
ALL_CHUNKS = 2**31
ALL_POINTS = 2**36
NO_CHECKPOINT = b"-"

# Their reader trims the streams of signals. This bounds each while there is none.
_SIGNAL_ENTRIES = 20_000

_APPEND = Script.named("append")
_REWRITE = Script.named("rewrite")
_LOAD = Script.named("load")
_ENDS = Script.named("ends")
_HEADS = Script.named("heads")
_HISTORY = Script.named("history")
_FORGET = Script.named("forget")
_EACH = Script.named("each")


class Messages(NamedTuple):
    """What is committed along with a series' points, for others to read."""

    events: Sequence[bytes] = ()
    signals: bytes = b""
    """From `encode_frame`."""


class Appends(NamedTuple):
    """Entries as append.lua describes them; that of series `i` is at `bounds[i]:bounds[i + 1]`."""

    live_keys: list[bytes]
    partitions: list[int]
    entries: bytes
    bounds: Sequence[int]
    messages: Mapping[int, Messages]
    """By position, of the few series that have any."""


class Rewrite(NamedTuple):
    """A commit that replaces a series' live record, with whatever must change along with it."""

    series: str
    expected: int
    """The revision that the series must still have."""
    live: bytes
    checkpoint: bytes = b""
    """Empty to leave the stored one, `NO_CHECKPOINT` to delete it."""
    replaced_chunks: int = 0
    """So many of the newest chunks are dropped first."""
    keep_chunks: int = ALL_CHUNKS
    chunks: Sequence[bytes] = ()
    messages: Messages = Messages()


class Span(NamedTuple):
    series: str
    start: int
    end: int
    margin: int
    """Points wanted on each side beyond those between the two times."""


class _Countdown:
    def __init__(self, count: int, at_zero: Callable[[], None] | None) -> None:
        self._count, self._at_zero = count, at_zero

    def less(self, count: int) -> None:
        self._count -= count
        if self._count <= 0 and self._at_zero:
            self._at_zero()


class SeriesStore:
    """A read gives None for a series that is not stored, and a `Damaged` for a broken one."""

    def __init__(self, connection: Connection) -> None:
        self._redis = connection

    async def series_a_commit(self) -> int:
        """As many as a socket's buffer takes at once; more where partitions go separately."""
        return 4096 if await self._redis.is_cluster() else 700

    async def commit(
        self,
        appends: Appends,
        rewrites: Sequence[Rewrite],
        revision: int,
        sent: Callable[[], None] | None = None,
    ) -> list[int]:
        """Commit each series whole or not at all; returns the positions that were stale.

        Positions count the appends and then the rewrites. `sent` is called once all is on its way.
        """
        unsent = _Countdown(len(appends.live_keys) + len(rewrites), sent)
        if not rewrites:
            return await self._append(appends, revision, unsent)
        first, second = await settle(
            [self._append(appends, revision, unsent), self._rewrite(rewrites, revision, unsent)]
        )
        return first + [len(appends.live_keys) + position for position in second]

    async def rewrite(self, rewrites: Sequence[Rewrite], revision: int) -> list[int]:
        """`commit` with no appends."""
        return await self._rewrite(rewrites, revision, _Countdown(len(rewrites), None))

    async def _append(self, appends: Appends, revision: int, unsent: _Countdown) -> list[int]:
        token, (live, partitions, entries, bounds, _) = records.pack_revision(revision), appends

        async def commit(group: Sequence[int]) -> Any:
            part, touched = entries, live
            if len(group) < len(live):
                touched = [live[i] for i in group]
                part = b"".join([entries[bounds[i] : bounds[i + 1]] for i in group])
            streams, messages = _addressed(appends, group)
            args = [token, len(group), part, _SIGNAL_ENTRIES, *messages]
            return await self._redis.commit(
                _APPEND, touched + streams, args, partial(unsent.less, len(group))
            )

        return _stale(await self._redis.by_slot(partitions, commit))

    async def _rewrite(
        self, rewrites: Sequence[Rewrite], revision: int, unsent: _Countdown
    ) -> list[int]:
        series = [SeriesKeys.of(rewrite.series) for rewrite in rewrites]

        async def commit(group: Sequence[int]) -> Any:
            args: list[Argument] = [records.pack_revision(revision), _SIGNAL_ENTRIES]
            for rewrite in (rewrites[i] for i in group):
                events, signals = rewrite.messages
                args += (records.pack_revision(rewrite.expected), rewrite.series, rewrite.live)
                args += (rewrite.checkpoint, rewrite.replaced_chunks, rewrite.keep_chunks, signals)
                args += (len(rewrite.chunks), *rewrite.chunks, len(events), *events)
            touched = [key for i in group for key in _all_keys(series[i])]
            if any(rewrites[i].messages.signals for i in group):
                touched.append(keys.signals(series[group[0]].partition))
            return await self._redis.commit(
                _REWRITE, touched, args, partial(unsent.less, len(group))
            )

        return _stale(await self._redis.by_slot([one.partition for one in series], commit))

    async def forget(self, series: str, expected: int | None = None) -> bool:
        """Delete a series, but only at revision `expected` if that is given."""
        args = (
            records.pack_revision(records.new_revision()),
            series,
            json.dumps({"type": FORGOTTEN, "series": series}),
            b"" if expected is None else records.pack_revision(expected),
        )
        return bool(await self._redis.commit(_FORGET, _all_keys(SeriesKeys.of(series)), args))

    async def load(
        self, series: Sequence[SeriesKeys], points: Sequence[int]
    ) -> list[Stored | Damaged | None]:
        """Each series' checkpoint, its tail, and at least that many points before it."""

        async def read(group: Sequence[int]) -> Any:
            touched = [key for i in group for key in series[i].own]
            return await self._redis.run(
                _LOAD, touched, [runs.chunks_to_read(points[i]) for i in group]
            )

        found = await self._redis.each([one.partition for one in series], read)
        return [
            _stored(live, history, partial(runs.newest, wanted=wanted), checkpoint)
            for (live, checkpoint, history), wanted in zip(found, points, strict=True)
        ]

    async def spans(self, spans: Sequence[Span]) -> list[Stored | Damaged | None]:
        """At least the points of each span, as far as history still has them."""
        series = [SeriesKeys.of(span.series) for span in spans]

        async def read(group: Sequence[int]) -> Any:
            args: list[Argument] = []
            for span in (spans[i] for i in group):
                args += (span.start, span.end, runs.chunks_to_read(span.margin) - 1)
            touched = [key for i in group for key in (series[i].live, series[i].history)]
            return await self._redis.run(_HISTORY, touched, args)

        found = await self._redis.each([one.partition for one in series], read)
        return [
            _stored(live, history, partial(runs.around, start=start, end=end, margin=margin))
            for (live, history), (_, start, end, margin) in zip(found, spans, strict=True)
        ]

    async def live(self, series: Sequence[str]) -> list[Live | Damaged | None]:
        found = await self.ends([SeriesKeys.of(name) for name in series], [0] * len(series))
        return [_live(data) for data in found]

    async def heads(self, series: Sequence[SeriesKeys]) -> Records:
        """Unchecked: zeros for a series that is not stored, and scraps for one of format 1."""

        async def read(group: Sequence[int]) -> Any:
            return await self._redis.run(_HEADS, [series[i].live for i in group], [HEAD_BYTES - 1])

        found = await self._redis.each([one.partition for one in series], read)
        return np.frombuffer(b"".join([head.ljust(HEAD_BYTES, b"\0") for head in found]), HEAD)

    async def endings(self, series: Sequence[SeriesKeys]) -> Records:
        """Unchecked, and all zeros for a series that is gone or unreadable."""
        return decode_endings(await self.ends(series, [-LONGEST_ENDING] * len(series)))

    async def ends(self, series: Sequence[SeriesKeys], offsets: Sequence[int]) -> list[bytes]:
        """The bytes of each live record from an offset on; a negative one counts from the end."""

        async def read(group: Sequence[int]) -> Any:
            live = [series[i].live for i in group]
            return await self._redis.run(_ENDS, live, [offsets[i] for i in group])

        return await self._redis.each([one.partition for one in series], read)

    async def count(self) -> int:
        return sum(await self._each("SCARD", [keys.names(p) for p in range(PARTITIONS)]))

    async def names_revisions(self) -> list[bytes]:
        """For each partition, a token that changes whenever its set of names does."""
        if await self._redis.is_cluster():
            return await self._each("GET", _NAMES_REVISIONS)
        # Every query by selector begins with this, and one command is quicker than a script.
        found = await self._redis.call(partial(ask, _READ_NAMES_REVISIONS))
        return [revision or b"" for revision in found]

    async def names(self, partition: int) -> set[str]:
        async def scan(client: Any) -> set[str]:
            found = client.sscan_iter(keys.names(partition), count=5000)
            return {name.decode() async for name in found}

        return await self._redis.call(scan)

    async def _each(self, command: str, one_a_partition: Sequence[bytes]) -> list[Any]:
        async def read(group: Sequence[int]) -> Any:
            return await self._redis.run(_EACH, [one_a_partition[i] for i in group], [command])

        return await self._redis.each(range(PARTITIONS), read)


_NAMES_REVISIONS = [keys.names_revision(partition) for partition in range(PARTITIONS)]
_READ_NAMES_REVISIONS = pack(("MGET", *_NAMES_REVISIONS))


def _all_keys(series: SeriesKeys) -> tuple[bytes, ...]:
    shared = (keys.names, keys.names_revision, keys.outbox)
    return (*series.own, *(k(series.partition) for k in shared))


def _addressed(appends: Appends, group: Sequence[int]) -> tuple[list[bytes], list[Argument]]:
    """The streams that a group's messages go to, and the messages as append.lua takes them."""
    outboxes: dict[int, int] = {}
    args: list[Argument] = []
    signalled = False
    for position, i in enumerate(group if appends.messages else (), 1):
        if messages := appends.messages.get(i):
            for event in messages.events:
                at = outboxes.setdefault(appends.partitions[i], len(group) + len(outboxes) + 1)
                args += (position, at, event)
            if messages.signals:
                args += (position, 0, messages.signals)
                signalled = True
    streams = [keys.outbox(partition) for partition in outboxes]
    if signalled:
        # One reader takes all partitions' signals, so any stream that the script may touch will do.
        streams.append(keys.signals(appends.partitions[group[0]]))
    return streams, args


def _stale(replies: list[tuple[Sequence[int], list[int]]]) -> list[int]:
    return [group[position - 1] for group, positions in replies for position in positions]


def _live(data: bytes) -> Live | Damaged | None:
    try:
        return decode_live(data) if data else None
    except Damaged as damage:
        return damage


def _stored(
    data: bytes | int,
    history: list[bytes] | int,
    choose: Callable[[Live, list[Chunk]], Stored],
    checkpoint: bytes | int = b"",
) -> Stored | Damaged | None:
    if isinstance(data, int) or isinstance(history, int):
        return Damaged("one of its keys has the wrong type")
    live = _live(data)
    if not isinstance(live, Live):
        return live
    try:
        stored = choose(live, runs.consecutive(history))
    except Damaged as damage:
        return damage
    if checkpoint and isinstance(checkpoint, bytes):
        return stored._replace(checkpoint=decode_checkpoint(checkpoint))
    return stored
