"""Follows what other workers have appended to series that this one has cached."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.ingest.measure import Indexes, replay
from entrowatch.ingest.table import Table
from entrowatch.store.records import (
    ABSENT,
    CHUNK_POINTS,
    POINT,
    POINT_BYTES,
    SUMMARY,
    SUMMARY_BYTES,
    Bytes,
    crc32,
    ending_is_sound,
    put,
)

_CURRENT, _FOLLOWED, _LOST = range(3)


class _News(NamedTuple):
    """A row a series: its stored summary, our verdict, and where in `points` its new ones are."""

    summaries: Any
    summary_bytes: Bytes
    verdicts: Bytes
    points: Bytes
    bounds: Indexes


def follow(table: Table, slots: Indexes, ends: Sequence[bytes]) -> tuple[Indexes, bool]:
    """Bring slots up to date, given each live record from the end of our copy of its tail.

    Returns the slots that cannot be mended in this way, and whether any was behind.
    """
    data, summaries = np.frombuffer(bytearray().join(ends), np.uint8), np.zeros(len(slots), SUMMARY)
    points = np.empty(len(data) // POINT_BYTES, POINT)
    news = _News(
        summaries,
        summaries.view(np.uint8).reshape(-1, SUMMARY_BYTES),
        np.empty(len(slots), np.uint8),
        points.view(np.uint8),
        np.zeros(len(slots) + 1, np.int64),
    )
    _compare(table, slots, data, np.cumsum([0, *map(len, ends)]), news)
    replay(table, slots, points, news.bounds)
    followed = news.verdicts == _FOLLOWED
    table.summary_bytes[slots[followed]] = news.summary_bytes[followed]
    return slots[news.verdicts == _LOST], bool((news.verdicts != _CURRENT).any())


@kernel
def _compare(table: Table, slots: Indexes, ends: Bytes, bounds: Indexes, news: _News) -> None:
    for row in range(len(slots)):
        slot, end = slots[row], ends[bounds[row] : bounds[row + 1]]
        ours, theirs, cursor = table.summaries[slot], news.summaries[row], table.cursors[slot]
        theirs.revision = ABSENT
        if len(end) >= SUMMARY_BYTES:
            put(news.summary_bytes[row], 0, end[len(end) - SUMMARY_BYTES :])
        news.bounds[row + 1] = news.bounds[row]
        news.verdicts[row] = _CURRENT if theirs.revision == ours.revision else _LOST
        if news.verdicts[row] == _CURRENT or cursor.rebuilt or not _extends(ours, theirs, len(end)):
            continue
        added = end[: (theirs.points - ours.points) * POINT_BYTES]
        # The checksum runs over all points ever, so it also proves that our past is theirs.
        crc = crc32(added, cursor.crc)
        if ending_is_sound(end[len(added) :], crc):
            news.verdicts[row], cursor.crc = _FOLLOWED, crc
            put(table.tail_bytes[slot], ours.tail * POINT_BYTES, added)
            put(news.points, news.bounds[row] * POINT_BYTES, added)
            news.bounds[row + 1] += theirs.points - ours.points


@inlined
def _extends(ours: Any, theirs: Any, size: int) -> bool:
    """Whether they have only added to our tail, with our settings, and `size` bytes say so."""
    added = theirs.points - ours.points
    return bool(
        ours.version == theirs.version
        and ours.fingerprint == theirs.fingerprint
        and ours.origin == theirs.origin
        and 0 <= added <= CHUNK_POINTS - ours.tail
        and theirs.tail == ours.tail + added
        and size == added * POINT_BYTES + 2 * ours.bins + SUMMARY_BYTES
    )
