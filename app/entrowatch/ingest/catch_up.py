"""Catching up with what other workers have appended to series that this one has cached."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.ingest.copies import Copies, Place
from entrowatch.store.records import (
    ABSENT,
    CHUNK_POINTS,
    POINT,
    POINT_BYTES,
    SUMMARY,
    SUMMARY_BYTES,
    Summary,
    crc32,
    ending_is_sound,
    put,
)
from entrowatch.structs import Bytes, Integers, Records

_CURRENT, _EXTENDED, _LOST = range(3)


class Missed(NamedTuple):
    """The points that the series in `slots[i]` has missed are at `bounds[i]:bounds[i + 1]`."""

    points: Records
    bounds: Integers
    lost: Integers
    """The slots whose records have changed in another way, and must be loaded anew."""
    any_behind: bool


def catch_up(copies: Copies, slots: Integers, ends: Sequence[bytes]) -> Missed:
    """Bring copies up to date, given each live record from the end of our copy of its tail."""
    data = np.frombuffer(bytearray().join(ends), np.uint8)
    points, theirs = np.empty(len(data) // POINT_BYTES, POINT), np.zeros(1, SUMMARY)
    verdicts, bounds = np.empty(len(slots), np.uint8), np.zeros(len(slots) + 1, np.int64)
    out = _Out(theirs, theirs.view(np.uint8), verdicts, points.view(np.uint8), bounds)
    _compare_each(copies, slots, data, np.cumsum([0, *map(len, ends)]), out)
    behind = bool((verdicts != _CURRENT).any())
    return Missed(points[: bounds[-1]], bounds, slots[verdicts == _LOST], behind)


class _Out(NamedTuple):
    summary: Records
    """Room for the stored summary that is being looked at."""
    summary_bytes: Bytes
    verdicts: Bytes
    points: Bytes
    bounds: Integers


@kernel
def _compare_each(copies: Copies, slots: Integers, ends: Bytes, cuts: Integers, out: _Out) -> None:
    theirs: Summary = out.summary[0]
    for row in range(len(slots)):
        slot, end = slots[row], ends[cuts[row] : cuts[row + 1]]
        ours: Summary = copies.summaries[slot]
        place: Place = copies.places[slot]
        theirs.revision = ABSENT
        if len(end) >= SUMMARY_BYTES:
            put(out.summary_bytes, 0, end[len(end) - SUMMARY_BYTES :])
        out.bounds[row + 1] = out.bounds[row]
        out.verdicts[row] = _CURRENT if theirs.revision == ours.revision else _LOST
        if out.verdicts[row] == _CURRENT or place.rebuilt or not _extends(ours, theirs, len(end)):
            continue
        added = end[: (theirs.points - ours.points) * POINT_BYTES]
        # The checksum runs over all points ever, so it also proves that our past is theirs.
        crc = crc32(added, place.crc)
        if ending_is_sound(end[len(added) :], crc):
            out.verdicts[row], place.crc = _EXTENDED, crc
            out.bounds[row + 1] += theirs.points - ours.points
            put(out.points, out.bounds[row] * POINT_BYTES, added)
            put(copies.tails[slot], ours.tail * POINT_BYTES, added)
            put(copies.summary_bytes[slot], 0, out.summary_bytes)


@inlined
def _extends(ours: Summary, theirs: Summary, size: int) -> bool:
    """Whether they have only added to our tail, with our settings, and `size` bytes say so."""
    added = theirs.points - ours.points
    return (
        ours.version == theirs.version
        and ours.fingerprint == theirs.fingerprint
        and ours.origin == theirs.origin
        and ours.declared == theirs.declared
        and 0 <= added <= CHUNK_POINTS - ours.tail
        and theirs.tail == ours.tail + added
        and size == added * POINT_BYTES + 2 * ours.bins + SUMMARY_BYTES
    )
