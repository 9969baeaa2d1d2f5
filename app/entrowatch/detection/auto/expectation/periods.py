"""Finding the length of a short cycle from the autocorrelation of recent values."""

import numpy as np

from entrowatch.compiled import kernel
from entrowatch.detection.robust import mean, ordered, quantile, squeezed
from entrowatch.structs import Floats

_SHORTEST = 4
_LEAST_CORRELATION = 0.5


@kernel
def find_period(values: Floats) -> float:
    """The period in points, or 0. It is only a proposal: a cycle must still prove itself."""
    if len(values) < 32:
        return 0.0
    correlations = _autocorrelation(values)
    trough, best = 1.0, 0.0
    heights = np.zeros(len(correlations))
    for lag in range(1, len(correlations) - 1):
        here = correlations[lag]
        trough = min(trough, here)
        is_peak = correlations[lag - 1] < here >= correlations[lag + 1]
        if lag >= _SHORTEST and is_peak and min(here, here - trough) > _LEAST_CORRELATION:
            heights[lag] = here
            best = max(best, here)
    for lag in range(len(heights)):
        # Multiples of the period correlate as well as the period itself.
        if heights[lag] > 0.85 * best:
            return _refined(correlations, lag)
    return 0.0


@kernel
def _autocorrelation(values: Floats) -> Floats:
    """From squared differences, which vanish at the period however few cycles there are."""
    ascending = ordered(values)
    level = squeezed(values, quantile(ascending, 0.01), quantile(ascending, 0.99))
    n, centre = len(level), mean(level)
    sums, variance = np.zeros(n // 2 + 2), 1e-12
    for i in range(n):
        later, here = level[i:], level[i]
        variance += (here - centre) ** 2 / n
        for lag in range(min(len(sums), len(later))):
            sums[lag] += (here - later[lag]) * (here - later[lag])
    for lag in range(len(sums)):
        sums[lag] = 1 - sums[lag] / (2 * (n - lag) * variance)
    return sums


@kernel
def _refined(correlations: Floats, lag: int) -> float:
    """Place the period between whole lags, from the peak at its largest multiple."""
    period = float(lag)
    for multiple in range(1, (len(correlations) - 3) // lag + 1):
        at = min(int(period * multiple + 0.5), len(correlations) - 3)
        for _ in range(lag // 4):
            if correlations[at + 1] > correlations[at] and at < len(correlations) - 2:
                at += 1
            elif correlations[at - 1] > correlations[at]:
                at -= 1
        left, top, right = correlations[at - 1], correlations[at], correlations[at + 1]
        if top > max(left, right):
            period = (at + (right - left) / (2 * (2 * top - left - right))) / multiple
    whole = float(int(period + 0.5))
    return whole if abs(period - whole) < 0.003 * period else period
