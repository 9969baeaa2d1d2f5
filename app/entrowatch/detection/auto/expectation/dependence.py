"""How many neighbouring points it takes to carry the information of one independent point."""

import math

import numpy as np

from entrowatch.compiled import kernel
from entrowatch.detection.robust import mean, ordered, quantile, squeezed
from entrowatch.structs import Floats

_BATCH = 24
_SAMPLE = 32
"""So many values are enough to tell where the bulk of them lies."""


@kernel
def correlation_of(values: Floats, rounding: float) -> float:
    """The lag-1 correlation of the bulk of the values, with Kendall's correction for few."""
    stride = len(values) // _SAMPLE | 1
    sample = np.empty(len(values) // stride)
    for i in range(len(sample)):
        sample[i] = values[i * stride]
    sample = ordered(sample)
    if quantile(sample, 0.75) - quantile(sample, 0.25) <= rounding:
        return 0.0
    bulk = squeezed(values, quantile(sample, 0.1), quantile(sample, 0.9))
    correlation = _moments(bulk, len(values))[0]
    return min(correlation + (1 + 3 * correlation) / len(values), 1.0)


@kernel
def dependence_of(correlation: float, points: float) -> float:
    """That of a first-order autoregression, less the correlation that chance would give."""
    sure = min(max(correlation - 1 / math.sqrt(points), 0.0), 0.99)
    return (1 + sure) / (1 - sure)


@kernel
def dependence_in(values: Floats, split: int) -> float:
    """By autoregression or by batch means, whichever shows more. The second sees slow drift."""
    correlation, ratio = _moments(values, split)
    chance = 2 * math.sqrt(_BATCH / len(values))
    by_batches = min(ratio, 1 + 2 * (ratio - 1 - chance))
    return max(dependence_of(correlation, float(len(values))), by_batches)


@kernel
def _moments(values: Floats, split: int) -> tuple[float, float]:
    """The lag-1 correlation, and the variance of batch sums over that of independent points.

    Each side of `split` is taken about its own mean, so a change there adds to neither.
    """
    squares = products = batch_squares = batch_expected = 0.0
    for side in (values[:split], values[split:]):
        n = len(side)
        centre, batch, previous = mean(side), 0.0, 0.0
        for i in range(n):
            deviation = side[i] - centre
            squares += deviation * deviation
            products += deviation * previous
            previous = deviation
            batch += deviation - (side[i - _BATCH] - centre if i >= _BATCH else 0.0)
            batch_squares += batch * batch if i >= _BATCH - 1 and n >= 2 * _BATCH else 0.0
        batch_expected += (n - _BATCH + 1) * _BATCH * (1 - _BATCH / n) if n >= 2 * _BATCH else 0.0
    if squares < 1e-9:
        return 0.0, 1.0
    variance = squares / len(values)
    return products / squares, batch_squares / batch_expected / variance if batch_expected else 1.0
