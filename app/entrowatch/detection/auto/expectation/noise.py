"""What is left of cycle and trend: how far a point lies from the last, and how much it inherits."""

import math

import numpy as np

from entrowatch.compiled import kernel
from entrowatch.detection.dependence import persistence
from entrowatch.detection.recent import KEPT
from entrowatch.detection.robust import MEAN_DEVIATION_TO_SIGMA, ordered, quantile, squeezed
from entrowatch.structs import Floats

_MEMORY = 8 * KEPT
_FLOAT64, _FLOAT32 = 1e-13, 1e-6
_LEAST_CARRY = 0.5
"""Below this correlation nothing is carried over."""
_WANDERING = 0.9
"""Above this one, everything."""


class Noise:
    step: float  # the standard deviation of the steps between points
    rounding: float  # differences below this are floating-point error, not data
    correlation: float
    carry: float  # the part of a deviation that the next point inherits
    weight: float  # points behind these estimates


@kernel
def fit_noise(noise: Noise, values: Floats, fresh: int, offset: float, cycle_height: float) -> None:
    """Take in a regime's flat values, of which the last `fresh` have not been seen here."""
    share = min(len(values) / (noise.weight + fresh), 1.0)
    noise.weight = min(noise.weight + fresh, _MEMORY)
    size = min(max(abs(values[0]), abs(values[-1])), 1e3 * abs(values[len(values) // 2]))
    noise.rounding = max(_FLOAT64 * (size + abs(offset)), _FLOAT32 * cycle_height)
    noise.correlation += share * (correlation_of(values, noise.rounding) - noise.correlation)
    chance = math.sqrt(max(1 - noise.correlation**2, 0.0) / noise.weight)
    if noise.correlation - 2 * chance < _LEAST_CARRY:
        noise.carry = 0.0
    else:
        noise.carry = 1.0 if noise.correlation > _WANDERING else noise.correlation
    noise.step += max(share, fresh / (fresh + 64)) * (_usual_step(values) - noise.step)


@kernel
def less_carry(values: Floats, carry: float) -> Floats:
    """What each point adds to its inheritance. For a random walk these are its steps."""
    rest = np.empty(len(values))
    for i in range(1, len(values)):
        rest[i] = values[i] - carry * values[i - 1]
    rest[0] = rest[1] if carry else values[0]
    return rest


@kernel
def correlation_of(values: Floats, rounding: float) -> float:
    """The lag-1 correlation of the bulk of the values, corrected for a short stretch's bias."""
    stride = len(values) // 64 | 1
    sample = np.empty(len(values) // stride)
    for i in range(len(sample)):
        sample[i] = values[i * stride]
    sample = ordered(sample)
    if quantile(sample, 0.75) - quantile(sample, 0.25) <= rounding:
        return 0.0
    bulk = squeezed(values, quantile(sample, 0.1), quantile(sample, 0.9))
    correlation = persistence(bulk, len(values))[0]
    return min(correlation + (1 + 3 * correlation) / len(values), 0.995)


@kernel
def _usual_step(values: Floats) -> float:
    """The wildest steps are cut down to size."""
    limit, usual = np.inf, 0.0
    for _ in range(3):
        total = 0.0
        for i in range(1, len(values)):
            total += min(abs(values[i] - values[i - 1]), limit)
        usual = total / (len(values) - 1) * MEAN_DEVIATION_TO_SIGMA
        limit = 4 * usual
    return usual
