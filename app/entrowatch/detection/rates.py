"""Counters become rates a second, across restarts of their sender."""

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel
from entrowatch.times import SECOND

LOOKBACK = 2
"""A rate depends on this many points before its own, and no more."""

_LARGEST = float(np.finfo(np.float64).max)


@inlined
def rate(
    earlier_time: int, earlier: float, last_time: int, last: float, time: int, count: float
) -> float:
    """The rate at the newest of three readings; `earlier` is NaN if there are only two.

    A counter that fell was restarted at an unknown moment, so the rate before it stands in.
    """
    if count >= last:
        return _per_second(count - last, last_time, time)
    if last >= earlier:
        return _per_second(last - earlier, earlier_time, last_time)
    return _per_second(max(count, 0.0), last_time, time)


@kernel
def rates(times: NDArray[np.int64], counts: NDArray[np.float64]) -> NDArray[np.float64]:
    """The rate at each reading of a counter. The first has none and gets NaN."""
    result = np.full(len(counts), np.nan)
    for i in range(1, len(counts)):
        earlier = counts[i - 2] if i > 1 else np.nan
        result[i] = rate(times[i - 2], earlier, times[i - 1], counts[i - 1], times[i], counts[i])
    return result


@inlined
def _per_second(growth: float, start: int, end: int) -> float:
    # Unsigned, because two valid times can be further apart than a signed number holds.
    seconds = float(np.uint64(end) - np.uint64(start)) / SECOND
    return min(growth / seconds, _LARGEST)
