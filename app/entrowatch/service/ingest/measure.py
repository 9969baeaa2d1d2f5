"""Kernels that take a cached series forward through points: rate, entropy, detector."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.entropy import histogram, slide
from entrowatch.detection.kernel import step
from entrowatch.detection.rates import rate
from entrowatch.service.ingest.table import Table
from entrowatch.store.records import (
    ABSENT,
    POINT_BYTES,
    SUMMARY_BYTES,
    Bytes,
    crc32,
    ending_is_sound,
    pack_entropy,
    put,
)

Indexes = NDArray[np.int64]
Floats = NDArray[np.float64]


@kernel
def measure(table: Table, slot: int, points: Any, findings: Any, scratch: Floats) -> int:
    """Fill in each point's entropy and score, and return how many `findings` were made.

    `findings` has room for one a point, and `scratch` for two numbers.
    """
    summary, cursor = table.summaries[slot], table.cursors[slot]
    state, settings = table.states[slot], table.settings[slot]
    window, seen, entropy = _window(table, slot), scratch[:1], scratch[1:]
    found = 0
    for i in range(len(points)):
        point = points[i]
        seen[0] = _observe(cursor, summary.counter, point.time, point.value)
        entropy[0], score = np.nan, 0.0
        if not np.isnan(seen[0]):
            slide(window, seen, entropy)
            score, hit = step(state, settings, point.time, seen[0], entropy[0], findings[found])
            found += hit
        point.entropy, point.score = pack_entropy(entropy[0]), score
        summary.time, summary.value = point.time, seen[0]
        summary.entropy, summary.score = entropy[0], score
    summary.points += len(points)
    return found


@kernel
def refill(table: Table, slot: int, points: Any, scratch: Floats) -> None:
    """Pass points that a checkpoint has seen through the window alone, which it does not hold."""
    cursor, window = table.cursors[slot], _window(table, slot)
    seen, entropy = scratch[:1], scratch[1:]
    for i in range(len(points)):
        seen[0] = _observe(cursor, table.summaries[slot].counter, points[i].time, points[i].value)
        if not np.isnan(seen[0]):
            slide(window, seen, entropy)


@kernel
def count_bins(table: Table, slot: int, counts: Indexes) -> None:
    """Fill in `counts`, and the window's range in the summary."""
    summary = table.summaries[slot]
    summary.low, summary.high = histogram(_window(table, slot), counts)


@kernel
def catch_up(
    table: Table, slots: Indexes, ends: Bytes, bounds: Indexes, spare: Table, findings: Any
) -> tuple[Indexes, int]:
    """Replay what other workers have appended to these series since we last saw them.

    `ends` holds each live record from the end of our copy of its tail. Returns the slots that
    cannot be mended in this way, and how many were not up to date.
    """
    lost, scratch = np.empty(len(slots), np.int64), np.empty(2)
    lost_count = behind = 0
    for i in range(len(slots)):
        slot, end = slots[i], ends[bounds[i] : bounds[i + 1]]
        whole = len(end) >= SUMMARY_BYTES
        spare.summaries[0].revision = ABSENT
        if whole:
            put(spare.summary_bytes[0], 0, end[len(end) - SUMMARY_BYTES :])
        if spare.summaries[0].revision != table.summaries[slot].revision:
            behind += 1
            if not (whole and _follow(table, slot, end, spare, findings, scratch)):
                lost[lost_count] = slot
                lost_count += 1
    return lost[:lost_count], behind


@kernel
def _follow(
    table: Table, slot: int, end: Bytes, spare: Table, findings: Any, scratch: Floats
) -> bool:
    ours, theirs, cursor = table.summaries[slot], spare.summaries[0], table.cursors[slot]
    added = theirs.points - ours.points
    size = added * POINT_BYTES
    if not (
        _same_settings(ours, theirs)
        and not cursor.rebuilt
        and 0 <= added <= table.tails.shape[1] - ours.tail
        and theirs.tail == ours.tail + added
        and len(end) == size + 2 * ours.bins + SUMMARY_BYTES
    ):
        return False
    # The checksum runs over all points ever, so it also proves that our past is theirs.
    crc = crc32(end[:size], cursor.crc)
    if not ending_is_sound(end[size:], crc):
        return False
    put(spare.tail_bytes[0], 0, end[:size])
    measure(table, slot, spare.tails[0][:added], findings, scratch)
    put(table.tail_bytes[slot], ours.tail * POINT_BYTES, end[:size])
    put(table.summary_bytes[slot], 0, spare.summary_bytes[0])
    cursor.crc = crc
    return True


@inlined
def _same_settings(ours: Any, theirs: Any) -> bool:
    return bool(
        ours.version == theirs.version
        and ours.fingerprint == theirs.fingerprint
        and ours.origin == theirs.origin
    )


@inlined
def _window(table: Table, slot: int) -> Floats:
    cursor = table.cursors[slot]
    return table.windows[cursor.window_at : cursor.window_at + cursor.window_words]


@inlined
def _observe(cursor: Any, counter: int, time: int, value: float) -> float:
    """What the detector gets to see of a point; NaN for a counter's first."""
    seen = value
    if counter:
        seen = rate(cursor.earlier_time, cursor.earlier, cursor.last_time, cursor.last, time, value)
        seen = np.nan if np.isnan(cursor.last) else seen
    cursor.earlier_time, cursor.earlier = cursor.last_time, cursor.last
    cursor.last_time, cursor.last = time, value
    return seen
