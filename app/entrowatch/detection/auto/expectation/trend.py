"""A steady trend, in the series' unit a second, so that gaps and new intervals do not bend it."""

import math

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.recent import KEPT, Recent, gap_ago, seasonal_ago, value_ago
from entrowatch.detection.robust import LARGEST, clamp, ordered, quantile
from entrowatch.structs import Floats

STEEPEST = 1e288
_SIGNIFICANCE = 4.0
"""Standard errors from no slope, to use one."""


class Trend:
    slope: float
    since: int  # the count of points when a fit last found it to have a new direction
    offset: float  # all that the slope has added; a value less this and its cycle is "flat"


@inlined
def extend_trend(trend: Trend, seconds: float) -> None:
    if trend.slope:
        trend.offset = clamp(trend.offset + trend.slope * seconds, -LARGEST, LARGEST)


@kernel
def flat_values(recent: Recent, trend: Trend, most: int) -> Floats:
    """Up to this many of the latest values less cycle and trend, oldest first."""
    n = min(most, KEPT, recent.count)
    values, offset = np.empty(n), trend.offset
    for ago in range(n):
        values[n - 1 - ago] = value_ago(recent, ago) - seasonal_ago(recent, ago) - offset
        if trend.slope:
            offset -= trend.slope * gap_ago(recent, ago)
    return values


@kernel
def fit_trend(trend: Trend, recent: Recent, dependence: float) -> None:
    """Theil's incomplete method: the median slope between points half the regime apart.

    `dependence` is how many points carry the information of one.
    """
    n = min(recent.regime, KEPT)
    lag = (n + 1) // 2
    slopes, seconds = np.empty(n - lag), 0.0
    for ago in range(lag):
        seconds += gap_ago(recent, ago)
    for ago in range(n - lag):
        rise = value_ago(recent, ago) - value_ago(recent, ago + lag)
        rise -= seasonal_ago(recent, ago) - seasonal_ago(recent, ago + lag)
        slopes[ago] = clamp(rise / max(seconds, 1e-9), -STEEPEST, STEEPEST)
        seconds += gap_ago(recent, ago + lag) - gap_ago(recent, ago)
    slopes = ordered(slopes)
    slope, scatter = quantile(slopes, 0.5), quantile(slopes, 0.75) - quantile(slopes, 0.25)
    # For normal noise the standard error of a median is about its quartile range over √n.
    error = scatter * math.sqrt(dependence / len(slopes))
    if abs(slope) > _SIGNIFICANCE * error:
        trend.since = trend.since if slope * trend.slope > 0 else recent.count
        trend.slope = slope
    elif abs(slope - trend.slope) >= _SIGNIFICANCE * error / 2:
        trend.slope = 0.0
