"""A steady trend, in the series' unit a second, so that gaps and new intervals do not bend it."""

import math

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.expectation.noise import Noise, correlation_of
from entrowatch.detection.dependence import from_correlation
from entrowatch.detection.recent import KEPT, Recent, age, dated, gap_before, value_ago
from entrowatch.detection.robust import clamp, ordered, quantile
from entrowatch.structs import Floats

_SIGNIFICANCE = 3.5
"""Standard errors from no slope, to use one."""
_CONTRADICTION = 8.0
"""Standard errors from the known slope, to forget that."""
_STRETCHES_REMEMBERED = 8
STEEPEST = 1e288
_LARGEST = 1e300


class Trend:
    slope: float  # `estimate` once that is significant, else 0
    offset: float  # all that the slope has added; a value less this and its cycle is "flat"
    estimate: float
    weight: float  # the variance of the estimate is that of a point over this


@inlined
def extend_trend(trend: Trend, gap: float) -> None:
    if trend.slope:
        trend.offset = clamp(trend.offset + trend.slope * gap, -_LARGEST, _LARGEST)


@kernel
def flat_values(recent: Recent, trend: Trend, most: int) -> Floats:
    """Up to this many of the latest values less cycle and trend, oldest first."""
    n = min(most, dated(recent) if trend.slope else KEPT)
    values, offset = np.empty(n), trend.offset
    for ago in range(n):
        values[n - 1 - ago] = value_ago(recent, ago) - offset
        if trend.slope and ago < n - 1:
            offset -= trend.slope * gap_before(recent, ago)
    return values


@kernel
def adopt_slope(trend: Trend, slope: float) -> None:
    trend.slope = trend.estimate = clamp(slope, -STEEPEST, STEEPEST)
    trend.weight = 0.0


@kernel
def fit_trend(trend: Trend, recent: Recent, noise: Noise, fresh: int) -> None:
    """Average the slopes of many stretches, unless the latest plainly contradicts them."""
    n = min(age(recent), dated(recent))
    values, seconds = np.empty(n), np.zeros(n)
    for ago in range(n):
        values[n - 1 - ago] = value_ago(recent, ago)
        if ago:
            seconds[n - 1 - ago] = seconds[n - ago] - gap_before(recent, ago - 1)
    span, fresh = -seconds[0], min(fresh, n)
    slope, deviation = _median_slope(values, seconds)
    weight = span * span * fresh / 25
    if abs(slope - trend.slope) * math.sqrt(weight) > 2 * deviation or noise.carry:
        for i in range(n):
            values[i] -= slope * seconds[i]
        correlation = max(correlation_of(values, noise.rounding), noise.carry)
        deviation *= math.sqrt(from_correlation(correlation, float(n * n)))
    if abs(slope - trend.estimate) * math.sqrt(weight) > _CONTRADICTION * deviation:
        trend.weight = 0.0
    trend.weight += weight - trend.weight * fresh / (_STRETCHES_REMEMBERED * KEPT)
    trend.estimate += weight / trend.weight * (slope - trend.estimate)
    significant = abs(trend.estimate) * math.sqrt(trend.weight) > _SIGNIFICANCE * deviation
    # A median slope of exactly zero means tied values, which any tilt would tear apart.
    tied = abs(slope) * span <= noise.rounding
    trend.slope = trend.estimate if significant and not tied else 0.0


@kernel
def _median_slope(values: Floats, seconds: Floats) -> tuple[float, float]:
    """The median slope between points half the stretch apart, and the deviation of one point."""
    lag = (len(values) + 1) // 2
    slopes, apart = np.empty(len(values) - lag), 0.0
    for i in range(len(slopes)):
        span = max(seconds[i + lag] - seconds[i], 1e-9)
        slopes[i] = clamp((values[i + lag] - values[i]) / span, -STEEPEST, STEEPEST)
        apart += span / len(slopes)
    slopes = ordered(slopes)
    return quantile(slopes, 0.5), (quantile(slopes, 0.9) - quantile(slopes, 0.1)) * apart / 3.6
