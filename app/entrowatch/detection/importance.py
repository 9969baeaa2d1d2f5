"""How much a move matters: its size against the range of its series. All rankings use this."""

from typing import TypeVar

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.findings import FLATLINE
from entrowatch.detection.recent import DAY, Recent, forgetting, latest_value, seasonal_ago
from entrowatch.detection.robust import MEAN_DEVIATION_TO_SIGMA, TINY, approach
from entrowatch.structs import Floats

Sizes = TypeVar("Sizes", float, Floats)

LEAST_SHARE_OF_LEVEL = 0.05
"""However steady a series is, its range is taken to be at least this share of its level."""
LARGE = 2.0
"""The importance of a move far beyond the range. A flatline, which makes no move, gets this."""
_MOST_RANGES = 1000
"""A rise from nothing would otherwise be infinitely important."""
_MEMORY_SECONDS, _MEMORY_POINTS = 14 * DAY, 2000.0
_LEVEL_SECONDS, _LEVEL_POINTS = 2 * DAY, 500.0
_STRIDE, _LAG = 4, 16
"""Every fourth point is taken, and late, so that a change is not measured against itself."""


class Range:
    """Of the values as sent, with cycles, trends and earlier changes in it."""

    mean: float
    deviation: float  # the mean distance from `mean`
    samples: float
    level: float  # the mean of the last days, less the cycle
    level_samples: float


@inlined
def importance_of(size: Sizes, spread: Sizes, level: Sizes) -> Sizes:
    """1 for a move of twice the standard deviation `spread`, and about 1 more for each doubling."""
    width = np.maximum(2 * spread, LEAST_SHARE_OF_LEVEL * abs(level))  # `width_of`, for arrays too
    importance: Sizes = np.log2(1 + abs(size) / np.maximum(width, abs(size) / _MOST_RANGES + TINY))
    return importance


@inlined
def width_of(spread: float, level: float) -> float:
    """The move that has an importance of 1."""
    return max(2 * spread, LEAST_SHARE_OF_LEVEL * abs(level))


@inlined
def importance_of_kind(kind: int, size: float, spread: float, level: float) -> float:
    return LARGE if kind == FLATLINE else importance_of(size, spread, level)


@inlined
def spread_of(shown: Range, noise: float) -> float:
    """A standard deviation. The medians that `Range` follows hide some of the `noise`."""
    return max(shown.deviation * MEAN_DEVIATION_TO_SIGMA, noise)


@inlined
def follow_range(shown: Range, recent: Recent) -> None:
    if recent.count % _STRIDE == 0 and recent.count > _LAG + 2:
        _take_sample(shown, recent)


@kernel
def _take_sample(shown: Range, recent: Recent) -> None:
    value = latest_value(recent, _LAG)
    shown.samples += 1
    share = max(_STRIDE * forgetting(recent, _MEMORY_SECONDS, _MEMORY_POINTS), 1 / shown.samples)
    shown.level_samples += 1
    level_share = max(
        _STRIDE * forgetting(recent, _LEVEL_SECONDS, _LEVEL_POINTS), 1 / shown.level_samples
    )
    shown.level = approach(shown.level, value - seasonal_ago(recent, _LAG + 1), level_share)
    shown.mean = approach(shown.mean, value, share)
    shown.deviation = approach(shown.deviation, abs(value - shown.mean), share)
