"""Kernels that take a cached series forward through points: rate, entropy, detector."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.entropy.window import histogram, slide
from entrowatch.detection.kernel import FINDING, step
from entrowatch.detection.rates import rate
from entrowatch.ingest.table import Table
from entrowatch.store.records import pack_entropy

Indexes = NDArray[np.int64]
Floats = NDArray[np.float64]


@kernel
def measure(
    table: Table, slots: Indexes, points: Any, bounds: Indexes, findings: Any, found: Indexes
) -> None:
    """Take `slots[i]` through `points[bounds[i]:bounds[i + 1]]`, filling in entropy and score.

    Its findings go to `findings[found[i]:found[i + 1]]`; there must be room for one a point.
    This is the service's only kernel that calls the detector, as each would compile a copy of it.
    """
    seen, entropy, count = np.empty(1), np.empty(1), 0
    for row in range(len(slots)):
        slot = slots[row]
        summary, cursor, window = table.summaries[slot], table.cursors[slot], _window(table, slot)
        state, settings = table.states[slot], table.settings[slot]
        for i in range(bounds[row], bounds[row + 1]):
            point, score = points[i], 0.0
            if _enter(window, cursor, summary.counter, point, seen, entropy):
                score, hit = step(state, settings, point.time, seen[0], entropy[0], findings[count])
                count += hit
            point.entropy, point.score = pack_entropy(entropy[0]), score
            summary.time, summary.value = point.time, seen[0]
            summary.entropy, summary.score = entropy[0], score
            summary.points += 1
        found[row + 1] = count


def replay(table: Table, slots: Indexes, points: Any, bounds: Indexes) -> None:
    """`measure` for points whose events are known."""
    findings, found = np.zeros(bounds[-1], FINDING), np.zeros(len(bounds), np.int64)
    measure(table, slots, points, bounds, findings, found)


@kernel
def refill(table: Table, slot: int, points: Any) -> None:
    """Pass points that a checkpoint has seen through the window alone, which it does not hold."""
    cursor, window = table.cursors[slot], _window(table, slot)
    seen, entropy = np.empty(1), np.empty(1)
    for i in range(len(points)):
        _enter(window, cursor, table.summaries[slot].counter, points[i], seen, entropy)


@kernel
def count_bins(table: Table, slot: int, counts: Indexes) -> None:
    """Fill in `counts`, and the window's range in the summary."""
    summary = table.summaries[slot]
    summary.low, summary.high = histogram(_window(table, slot), counts)


@inlined
def _window(table: Table, slot: int) -> Floats:
    cursor = table.cursors[slot]
    return table.windows[cursor.window_at : cursor.window_at + cursor.window_words]


@inlined
def _enter(
    window: Floats, cursor: Any, counter: int, point: Any, seen: Floats, entropy: Floats
) -> bool:
    """Put a point's value, or a counter's rate, into the window; a first reading has none."""
    time, value = point.time, point.value
    seen[0], entropy[0] = value, np.nan
    if counter:
        earlier_time, last_time = cursor.earlier_time, cursor.last_time
        seen[0] = rate(earlier_time, cursor.earlier, last_time, cursor.last, time, value)
    has_value = not (counter and np.isnan(cursor.last))
    cursor.earlier_time, cursor.earlier = cursor.last_time, cursor.last
    cursor.last_time, cursor.last = time, value
    if has_value:
        slide(window, seen, entropy)
    else:
        seen[0] = np.nan
    return has_value
