"""What is expected of the next point, cycles aside: a steady trend, and a share of the last one."""

import math
from typing import Any

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.dependence import from_correlation, persistence
from entrowatch.detection.robust import (
    MEAN_DEVIATION_TO_SIGMA,
    Floats,
    ordered,
    quantile,
    squeezed,
)
from entrowatch.detection.state import KEPT

MEMORY = 8 * KEPT
"""The number of points over which estimates are averaged."""
_ROUNDING, _FLOAT32 = 1e-13, 1e-6
_LEAST_CARRY, _WANDERING = 0.5, 0.9
"""Below the first correlation nothing is carried over; above the second, everything."""
_SIGNIFICANCE, _CONTRADICTION = 3.5, 8.0
"""In standard errors: from no slope, to use one; from the known slope, to forget that."""


@kernel
def fit(state: Any, values: Floats, fresh: int, cycle_height: float) -> None:
    """Update the baseline from a regime's values, of which the last `fresh` are new to it."""
    baseline = state.baseline
    share = min(len(values) / (baseline.weight + fresh), 1.0)
    baseline.weight = min(baseline.weight + fresh, MEMORY)
    size = max(abs(values[0]), abs(values[-1]))
    baseline.resolution = max(
        _ROUNDING * min(size, 1e3 * abs(values[len(values) // 2])), _FLOAT32 * cycle_height
    )
    _fit_slope(state, values, fresh)
    level = residuals(values, baseline.slope, 0.0)
    baseline.correlation += share * (
        _correlation(level, baseline.resolution) - baseline.correlation
    )
    chance = math.sqrt(max(1 - baseline.correlation**2, 0.0) / baseline.weight)
    sure = baseline.correlation - 2 * chance
    baseline.carry = (
        0.0
        if sure < _LEAST_CARRY
        else 1.0
        if baseline.correlation > _WANDERING
        else baseline.correlation
    )
    step = _usual_step(level)
    baseline.usual_step += max(share, fresh / (fresh + 64)) * (step - baseline.usual_step)


@kernel
def residuals(values: Floats, slope: float, carry: float) -> Floats:
    """What trend and carry leave unexplained, with the trend taken as zero at the last point."""
    n = len(values)
    result = np.empty(n)
    for i in range(n):
        result[i] = residual(values[i], values[max(i - 1, 0)], slope, carry, i - n + 1)
    if carry and n > 1:
        result[0] = result[1]
    return result


@inlined
def residual(value: float, previous: float, slope: float, carry: float, position: int) -> float:
    return value - carry * previous - (1 - carry) * slope * position


@kernel
def _measure_slope(values: Floats) -> tuple[float, float]:
    """The median slope between points half the stretch apart, and the spread of one point."""
    lag = (len(values) + 1) // 2
    rises = np.empty(len(values) - lag)
    for i in range(len(rises)):
        rises[i] = values[i + lag] - values[i]
    rises = ordered(rises)
    middle = quantile(rises, 0.5)
    return middle / lag, (quantile(rises, 0.9) - quantile(rises, 0.1)) / 3.6


@inlined
def _fit_slope(state: Any, values: Floats, fresh: int) -> None:
    """Average the slopes of many stretches, unless the latest plainly contradicts them."""
    baseline = state.baseline
    slope, noise = _measure_slope(values)
    weight = len(values) ** 2 * fresh / 25  # the variance of the slope is noise² / weight
    if abs(slope - baseline.slope) * math.sqrt(weight) > 2 * noise or baseline.carry:
        correlation = _correlation(residuals(values, slope, 0.0), baseline.resolution)
        noise *= math.sqrt(from_correlation(max(correlation, baseline.carry), len(values) ** 2))
    if abs(slope - baseline.slope_estimate) * math.sqrt(weight) > _CONTRADICTION * noise:
        baseline.slope_weight = 0.0
    baseline.slope_weight += weight
    baseline.slope_estimate += weight / baseline.slope_weight * (slope - baseline.slope_estimate)
    baseline.slope_weight = min(baseline.slope_weight, KEPT**2 * MEMORY / 25)
    rise = abs(baseline.slope_estimate) * math.sqrt(baseline.slope_weight)
    # A median slope of exactly zero means tied values, which any tilt would tear apart.
    tied = abs(slope) * len(values) <= baseline.resolution
    baseline.slope = baseline.slope_estimate if rise > _SIGNIFICANCE * noise and not tied else 0.0


@kernel
def _correlation(values: Floats, resolution: float) -> float:
    """The lag-1 correlation of the bulk of the values, corrected for a short stretch's bias."""
    sample = ordered(_thinned(values))
    low, high = quantile(sample, 0.1), quantile(sample, 0.9)
    if quantile(sample, 0.75) - quantile(sample, 0.25) <= resolution:
        return 0.0
    correlation = persistence(squeezed(values, low, high), len(values))[0]
    return min(correlation + (1 + 3 * correlation) / len(values), 0.995)


@inlined
def _thinned(values: Floats) -> Floats:
    stride = len(values) // 64 | 1
    sample = np.empty(len(values) // stride)
    for i in range(len(sample)):
        sample[i] = values[i * stride]
    return sample


@inlined
def _usual_step(values: Floats) -> float:
    """The standard deviation of the steps between points, with the wildest cut down to size."""
    limit = np.inf
    usual = 0.0
    for _ in range(3):
        total = 0.0
        for i in range(1, len(values)):
            total += min(abs(values[i] - values[i - 1]), limit)
        usual = total / (len(values) - 1) * MEAN_DEVIATION_TO_SIGMA
        limit = 4 * usual
    return usual
