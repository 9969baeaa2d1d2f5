"""Statistics that outliers do not sway. NumPy's own take numba many seconds to compile."""

import math

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.structs import Floats

TINY = 1e-300
"""Stands in for a divisor of zero."""
LARGEST = 1e290
"""Values are cut off here, which leaves room to add them up."""
LARGEST_SINGLE = 1e33
"""The same for what is held in float32."""
MEAN_DEVIATION_TO_SIGMA = math.sqrt(math.pi / 2)
_MEDIAN_DEVIATION_TO_SIGMA = 1.4826


@kernel
def ordered(values: Floats) -> Floats:
    """A sorted copy, by a merge sort whose inner loop has no branch to mispredict."""
    n = len(values)
    source, target = np.empty(n), np.empty(n)
    for i in range(n):
        source[i] = values[i]
    width = 1
    while width < n:
        for low in range(0, n, 2 * width):
            _merge(source, target, low, min(low + width, n), min(low + 2 * width, n))
        source, target = target, source
        width *= 2
    return source


@inlined
def _merge(source: Floats, target: Floats, low: int, middle: int, high: int) -> None:
    """From both ends at once while it can, since each step waits for the one before it."""
    left, right, last_left, last_right = low, middle, middle - 1, high - 1
    both = min(middle - low, high - middle)
    for i in range(both):
        first, second = source[np.uint64(left)], source[np.uint64(right)]
        target[np.uint64(low + i)] = min(first, second)
        left, right = left + (first <= second), right + (first > second)
        first, second = source[np.uint64(last_left)], source[np.uint64(last_right)]
        target[np.uint64(high - 1 - i)] = max(first, second)
        last_left, last_right = last_left - (first > second), last_right - (first <= second)
    for out in range(low + both, high - both):
        takes_right = left > last_left or (right <= last_right and source[right] < source[left])
        target[out] = source[right if takes_right else left]
        left, right = left + 1 - takes_right, right + takes_right


@inlined
def quantile(ascending: Floats, share: float) -> float:
    """Symmetric in `share`, so that a mirrored series gives mirrored results."""
    at = share * (len(ascending) - 1)
    return float(ascending[int(at + 0.499)] / 2 + ascending[int(at + 0.501)] / 2)


@kernel
def median(values: Floats) -> float:
    return quantile(ordered(values), 0.5)


@kernel
def mean(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total / len(values)


@kernel
def spread(values: Floats) -> float:
    """A standard deviation from the median deviation, or if that is zero from the mean one."""
    centre = median(values)
    deviations = np.empty(len(values))
    for i in range(len(values)):
        deviations[i] = abs(values[i] - centre)
    typical, average = median(deviations), mean(deviations)
    if typical > 1e-6 * average:
        return typical * _MEDIAN_DEVIATION_TO_SIGMA
    return average * MEAN_DEVIATION_TO_SIGMA


@kernel
def squeezed(values: Floats, low: float, high: float) -> Floats:
    """The values mapped so that `low` and below is 0, and `high` and above is 1."""
    result = np.empty(len(values))
    scale = 1 / (high - low) if high - low > TINY else 0.0
    for i in range(len(values)):
        result[i] = (clamp(values[i], low, high) - low) * scale
    return result


@inlined
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inlined
def lesser(first: float, second: float) -> float:
    """What two signed amounts agree on: the one nearer zero, or zero if their signs differ."""
    return clamp(first, min(second, 0.0), max(second, 0.0))


@inlined
def middle_of(first: float, second: float, third: float) -> float:
    return clamp(first, min(second, third), max(second, third))


@inlined
def approach(mean: float, target: float, share: float) -> float:
    """A step of a running mean. It arrives in the end, as subnormal numbers are slow."""
    distance = target - mean
    return mean + distance * share if abs(distance) > 1e-290 else target
