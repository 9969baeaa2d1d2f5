"""The latest points of a series, and its clock. Every stage reads them, and counts in seconds."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.robust import median, middle_of
from entrowatch.structs import Floats
from entrowatch.times import SECOND, UNTIMED_STEP

KEPT = 240
"""How many points are kept: the longest stretch that is examined point by point."""
REACH = KEPT // 2
"""How far back an onset can lie. Only so many points have their exact time and their entropy."""
PERSISTENCE = 5
"""The fewest points that make a change. Anything shorter is a spike."""

MINUTE, HOUR, DAY = 60.0, 3600.0, 86_400.0
UNTIMED_SECONDS = MINUTE
"""Points without timestamps are taken to be this far apart."""
ENTROPY_UNITS = 10_000


class Recent:
    count: int  # points so far
    regime: int  # points since the last change
    repeats: int  # points in a row that equal the one before
    time: int  # of the latest point, in nanoseconds
    clock: float  # seconds since the series' first point
    gap: float  # seconds before the latest point
    interval: float  # the usual gap, in seconds; 0 until it is known
    head: int  # where the latest point stands in the rings below
    values: Annotated[Floats, ("<f8", KEPT)]  # as sent
    seasonal: Annotated[NDArray[np.float32], ("<f4", KEPT)]  # the cycle's part of each value
    gaps: Annotated[NDArray[np.uint64], ("<u8", REACH)]  # nanoseconds; they compress, unlike times
    older_gaps: Annotated[NDArray[np.float32], ("<f4", REACH)]  # seconds
    entropies: Annotated[NDArray[np.uint16], ("<u2", REACH)]  # 0 while the window is unfilled


@inlined
def remember(recent: Recent, time: int, value: float, entropy: float) -> None:
    # Unsigned, because two valid times can be further apart than a signed number holds.
    gap = np.uint64(time) - np.uint64(recent.time) if recent.count else np.uint64(0)
    recent.time, recent.gap = time, _seconds(gap)
    recent.clock += recent.gap
    recent.repeats = recent.repeats + 1 if recent.count and value == value_ago(recent, 0) else 0
    recent.head = recent.head + 1 if recent.head < KEPT - 1 else 0
    at = _near_slot(recent, 0)
    recent.values[np.uint64(recent.head)] = value
    recent.older_gaps[at], recent.gaps[at] = _seconds(recent.gaps[at]), gap
    recent.entropies[at] = 1 + int(entropy * ENTROPY_UNITS + 0.5) if entropy >= 0 else 0
    recent.count += 1
    recent.regime += 1


@kernel
def measure_interval(recent: Recent) -> None:
    gaps = np.empty(min(recent.count - 1, 3 * PERSISTENCE))
    for ago in range(len(gaps)):
        gaps[ago] = gap_ago(recent, ago)
    recent.interval = median(gaps)


@inlined
def follows_gap(recent: Recent) -> bool:
    """Whether several points are missing before the latest."""
    return 0 < PERSISTENCE * recent.interval < recent.gap


@inlined
def forgetting(recent: Recent, seconds: float, points: float) -> float:
    """The latest point's share in a mean that spans this long, and at least this many points."""
    return min(recent.gap * (1 / seconds), 1 / points)


@inlined
def value_ago(recent: Recent, ago: int) -> float:
    return float(recent.values[_slot(recent, ago)])


@inlined
def latest_value(recent: Recent, ago: int) -> float:
    """Where the series stood then, if one of its last three points may be a spike."""
    return middle_of(value_ago(recent, ago), value_ago(recent, ago + 1), value_ago(recent, ago + 2))


@inlined
def seasonal_ago(recent: Recent, ago: int) -> float:
    return float(recent.seasonal[_slot(recent, ago)])


@inlined
def gap_ago(recent: Recent, ago: int) -> float:
    """The seconds before that point."""
    at = _near_slot(recent, ago)
    return _seconds(recent.gaps[at]) if ago < REACH else float(recent.older_gaps[at])


@kernel
def entropy_ago(recent: Recent, ago: int) -> float:
    units = recent.entropies[_near_slot(recent, ago)]
    return (int(units) - 1) / ENTROPY_UNITS if units else np.nan


@kernel
def time_ago(recent: Recent, ago: int) -> int:
    time = np.uint64(recent.time)
    for later in range(ago):
        time -= recent.gaps[_near_slot(recent, later)]
    return int(np.int64(time))


@kernel
def seconds_ago(recent: Recent, ago: int) -> float:
    seconds = 0.0
    for later in range(ago):
        seconds += gap_ago(recent, later)
    return seconds


@kernel
def values_before(recent: Recent, ago: int, count: int) -> Floats:
    """This many values as sent, the newest first, which came `ago` points before the latest."""
    values = np.empty(count)
    for i in range(count):
        values[i] = value_ago(recent, ago + i)
    return values


@inlined
def _slot(recent: Recent, ago: int) -> np.uint64:
    """Unsigned indexes spare numba a test for negative ones."""
    at = recent.head - ago
    return np.uint64(at if at >= 0 else at + KEPT)


@inlined
def _near_slot(recent: Recent, ago: int) -> np.uint64:
    at = int(_slot(recent, ago))
    return np.uint64(at if at < REACH else at - REACH)


@inlined
def _seconds(nanoseconds: np.uint64) -> float:
    return UNTIMED_SECONDS if nanoseconds == UNTIMED_STEP else float(nanoseconds) / SECOND
