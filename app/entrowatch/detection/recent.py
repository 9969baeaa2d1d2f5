"""The latest points of a series, and its clock. Every stage reads them, and counts in seconds."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.robust import median
from entrowatch.structs import Floats, Integers
from entrowatch.times import SECOND, UNTIMED_STEP

KEPT = 240
"""How many values are kept: the longest stretch that is examined point by point."""
REACH = KEPT // 2
"""How many of them also have their time kept, which bounds how far back an onset can lie."""
PERSISTENCE = 5
"""The fewest points that make a regime. Anything shorter is a spike."""

MINUTE, HOUR, DAY = 60.0, 3600.0, 86_400.0
UNTIMED_SECONDS = MINUTE
"""Points without timestamps are taken to be this far apart."""
ENTROPY_UNITS = 10_000
_YOUTH = 6 * HOUR
_OTHER_PACE, _OTHER_PACE_GAPS = 3.0, 6


class Recent:
    count: int
    seen: int  # as `count`, unless the state was begun in the middle of a series
    head: int
    start: int  # the index at which the current regime began
    repeats: int  # of the last value
    last_value: float
    clock: float  # seconds since the first point
    gap: float  # before the last point
    interval: float  # the usual gap; 0 until it is known
    even_gaps: int  # equal gaps in a row
    odd_gaps: int  # gaps in a row that were far longer (+) or shorter (-) than usual
    values: Annotated[Floats, ("<f8", KEPT)]  # less the cycle in use
    times: Annotated[Integers, ("<i8", REACH)]
    parts: Annotated[NDArray[np.float32], ("<f4", REACH)]  # what the cycle took from each value
    entropies: Annotated[NDArray[np.uint16], ("<u2", REACH)]  # 0 while the window is unfilled


@inlined
def advance_clock(recent: Recent, time: int) -> None:
    gap = seconds_between(time_ago(recent, 0), time) if recent.seen else 0.0
    recent.even_gaps = recent.even_gaps + 1 if gap == recent.gap else 0
    recent.gap = gap
    recent.clock += gap


@inlined
def remember(recent: Recent, time: int, value: float, part: float, entropy: float) -> None:
    recent.repeats = recent.repeats + 1 if value == recent.last_value and recent.seen else 0
    recent.last_value = value
    recent.head = recent.head + 1 if recent.head < KEPT - 1 else 0
    recent.values[recent.head] = value - part
    at = recent.head if recent.head < REACH else recent.head - REACH
    recent.times[at], recent.parts[at] = time, part
    recent.entropies[at] = 1 + int(entropy * ENTROPY_UNITS + 0.5) if entropy >= 0 else 0
    recent.count += 1
    recent.seen += 1


@inlined
def has_new_pace(recent: Recent) -> bool:
    """Whether points have just begun to come much more, or much less, often."""
    if recent.gap > _OTHER_PACE * recent.interval:
        recent.odd_gaps = max(recent.odd_gaps, 0) + 1
    elif recent.gap * _OTHER_PACE < recent.interval:
        recent.odd_gaps = min(recent.odd_gaps, 0) - 1
    else:
        recent.odd_gaps = 0
    if abs(recent.odd_gaps) < _OTHER_PACE_GAPS or recent.interval == 0:
        return False
    recent.interval, recent.odd_gaps = recent.gap, 0
    return True


@kernel
def measure_interval(recent: Recent) -> None:
    gaps = np.empty(min(age(recent) - 1, 15))
    for ago in range(len(gaps)):
        gaps[ago] = gap_before(recent, ago)
    recent.interval = median(gaps)


@inlined
def forgetting(recent: Recent, seconds: float, points: float) -> float:
    """The latest point's share in a mean that spans this long, and at least this many points."""
    return min(recent.gap * (1 / seconds), 1 / points)


@kernel
def youth(recent: Recent) -> float:
    """From 1 to 0 over the first hours, in which a series cannot have shown how it drifts."""
    return max(1 - recent.clock / _YOUTH, 0.0)


@inlined
def age(recent: Recent) -> int:
    """The number of points in the current regime."""
    return recent.count - recent.start


@inlined
def value_ago(recent: Recent, ago: int) -> float:
    at = recent.head - ago
    return float(recent.values[at if at >= 0 else at + KEPT])


@inlined
def _dated_slot(recent: Recent, ago: int) -> int:
    at = recent.head - ago
    return at + REACH if at < 0 else at - REACH if at >= REACH else at


@inlined
def time_ago(recent: Recent, ago: int) -> int:
    return int(recent.times[_dated_slot(recent, ago)])


@kernel
def sent_ago(recent: Recent, ago: int) -> float:
    """A value with its cycle put back."""
    return value_ago(recent, ago) + float(recent.parts[_dated_slot(recent, ago)])


@kernel
def entropy_ago(recent: Recent, ago: int) -> float:
    units = recent.entropies[_dated_slot(recent, ago)]
    return (int(units) - 1) / ENTROPY_UNITS if units else np.nan


@inlined
def seconds_between(earlier: int, later: int) -> float:
    # Unsigned, because two valid times can be further apart than a signed number holds.
    nanoseconds = float(np.uint64(later) - np.uint64(earlier))
    return UNTIMED_SECONDS if nanoseconds == UNTIMED_STEP else nanoseconds / SECOND


@kernel
def gap_before(recent: Recent, ago: int) -> float:
    """Beyond `REACH` this is the oldest known gap, which is right for as many as are `dated`."""
    ago = min(ago, REACH - 2)
    return seconds_between(time_ago(recent, ago + 1), time_ago(recent, ago))


@kernel
def seconds_ago(recent: Recent, ago: int) -> float:
    seconds = 0.0
    for later in range(ago):
        seconds += gap_before(recent, later)
    return seconds


@inlined
def dated(recent: Recent) -> int:
    """How many of the kept points have a known time."""
    return min(max(recent.even_gaps, REACH), KEPT)
