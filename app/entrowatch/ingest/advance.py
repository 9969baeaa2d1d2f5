"""The kernels of a commit: admit each series' points, measure them, and encode what to append."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.entropy.window import MAX_BINS
from entrowatch.detection.kernel import FINDING
from entrowatch.ingest.measure import Floats, Indexes, count_bins, measure
from entrowatch.ingest.outcomes import Outcome
from entrowatch.ingest.table import Table
from entrowatch.store.records import (
    ABSENT,
    CHUNK_POINTS,
    POINT,
    POINT_BYTES,
    SUMMARY_BYTES,
    Bytes,
    crc32,
    put,
    put_ending,
    put_number,
)
from entrowatch.times import NO_TIME, UNTIMED_STEP

_ENTRY_HEAD = 15


class Arrivals(NamedTuple):
    """A round's points, grouped by series and in the order to take them."""

    times: NDArray[np.int64]
    values: Floats
    outcomes: NDArray[np.uint8]
    now: int
    horizon: int
    """Later times are too far in the future."""


class Progress(NamedTuple):
    """What `advance` made of some series. Those of row `i` are at `bounds[i]:bounds[i + 1]`."""

    points: Any
    point_bytes: Bytes
    sources: Indexes
    """For each accepted point, its position among the arrivals."""
    point_bounds: Indexes
    findings: Any
    finding_bounds: Indexes
    entries: Bytes
    """For append.lua. A series that needs a rewrite has none."""
    entry_bounds: Indexes

    @classmethod
    def allocate(cls, series: int, points: int, bins: int) -> "Progress":
        accepted = np.empty(points, POINT)
        appended = min(points, series * CHUNK_POINTS) * POINT_BYTES
        bounds = np.zeros((3, series + 1), np.int64)
        return cls(
            accepted,
            accepted.view(np.uint8),
            np.empty(points, np.int64),
            bounds[0],
            np.zeros(points, FINDING),
            bounds[1],
            np.empty(appended + series * (_ENTRY_HEAD + SUMMARY_BYTES) + 2 * bins, np.uint8),
            bounds[2],
        )


def advance(
    table: Table, slots: Indexes, starts: Indexes, ends: Indexes, arrivals: Arrivals, revision: int
) -> Progress:
    """Take `slots[i]` through the arrivals `starts[i]:ends[i]`, as if the commit will succeed."""
    bins = int(table.summaries["bins"][slots].sum())
    out = Progress.allocate(len(slots), int((ends - starts).sum()), bins)
    _admit_all(table.cursors, slots, starts, ends, arrivals, out)
    measure(table, slots, out.points, out.point_bounds, out.findings, out.finding_bounds)
    _encode_all(table, slots, arrivals.now, revision, out)
    return out


@kernel
def _admit_all(
    cursors: Any, slots: Indexes, starts: Indexes, ends: Indexes, arrivals: Arrivals, out: Progress
) -> None:
    for row in range(len(slots)):
        cursor, at = cursors[slots[row]], out.point_bounds[row]
        out.point_bounds[row + 1] = _admit(cursor, arrivals, starts[row], ends[row], out, at)


@kernel
def _encode_all(table: Table, slots: Indexes, now: int, revision: int, out: Progress) -> None:
    counts, at = np.empty(MAX_BINS, np.int64), 0
    for row in range(len(slots)):
        slot, first, last = slots[row], out.point_bounds[row], out.point_bounds[row + 1]
        summary = table.summaries[slot]
        if last > first:
            summary.received, summary.silent = now, 0
        uneventful = out.finding_bounds[row] == out.finding_bounds[row + 1]
        if uneventful and _can_append(summary, table.cursors[slot], last - first):
            added = out.point_bytes[first * POINT_BYTES : last * POINT_BYTES]
            at = _append(table, slot, added, revision, counts[: summary.bins], out.entries, at)
        out.entry_bounds[row + 1] = at


@inlined
def _admit(cursor: Any, arrivals: Arrivals, start: int, end: int, out: Progress, at: int) -> int:
    """Settle each arrival's outcome and put the accepted at `out.points[at:]`; returns their end.

    An `OUT_OF_ORDER` is provisional: history may show it to be a duplicate or a conflict.
    """
    begun = not np.isnan(cursor.last)
    last_time, last = cursor.last_time, cursor.last
    for i in range(start, end):
        time, value = arrivals.times[i], arrivals.values[i]
        if not np.isfinite(value):
            outcome = Outcome.MISSING
        elif time == NO_TIME:
            outcome = Outcome.ACCEPTED
            time = max(arrivals.now, last_time + UNTIMED_STEP)
        elif begun and time == last_time:
            outcome = Outcome.DUPLICATE if value == last else Outcome.CONFLICT
        elif begun and time < last_time:
            outcome = Outcome.OUT_OF_ORDER
        else:
            outcome = Outcome.FUTURE if time > arrivals.horizon else Outcome.ACCEPTED
        arrivals.outcomes[i] = outcome.value
        if outcome == Outcome.ACCEPTED:
            out.points[at].time, out.points[at].value, out.sources[at] = time, value, i
            begun, last_time, last = True, time, value
            at += 1
    return at


@inlined
def _can_append(summary: Any, cursor: Any, added: int) -> bool:
    """Whether the stored record can take these points in place. `summary` counts them already."""
    tail_start = summary.points - added - summary.tail
    room = CHUNK_POINTS - (tail_start - cursor.phase) % CHUNK_POINTS
    fits = summary.revision != ABSENT and summary.tail + added <= room
    return bool(not cursor.rebuilt and (added == 0 or fits))


@inlined
def _append(
    table: Table, slot: int, added: Bytes, revision: int, counts: Indexes, out: Bytes, at: int
) -> int:
    summary, cursor = table.summaries[slot], table.cursors[slot]
    offset = summary.tail * POINT_BYTES
    at = _put_digits(out, put_number(out, at, summary.revision, 8), offset)
    if len(added) == 0:
        return put_number(out, at, 0, 2)
    at = put_number(out, at, len(added) + 2 * len(counts) + SUMMARY_BYTES, 2)
    put(table.tail_bytes[slot], offset, added)
    cursor.crc = crc32(added, cursor.crc)
    summary.tail += len(added) // POINT_BYTES
    summary.revision = revision
    count_bins(table, slot, counts)
    return put_ending(out, put(out, at, added), counts, table.summary_bytes[slot], cursor.crc)


@inlined
def _put_digits(out: Bytes, at: int, number: int) -> int:
    """Write a number below 10,000 in decimal, after the count of its digits."""
    digits = 1 + (number >= 10) + (number >= 100) + (number >= 1000)
    out[at] = digits
    for place in range(digits, 0, -1):
        out[at + place] = ord("0") + number % 10
        number //= 10
    return at + 1 + digits
