"""A level and the band around it, by exponential smoothing that outliers do not sway."""

from typing import Annotated

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.recent import PERSISTENCE
from entrowatch.detection.robust import MEAN_DEVIATION_TO_SIGMA, approach
from entrowatch.structs import Floats

_OUTLIER = 3.0
"""In learning, an error counts for no more than this many bands, as in Huber's estimator."""
_BAND_VALUES = 70.0
"""The band follows noise that grows and shrinks with the time of day."""
_USUAL_BAND_VALUES = 1000.0
_CALM = 0.25
"""A calm spell leaves the band this share of the way up to the usual one."""
_CAUTION = 10.0
"""A band that rests on only this many values is doubled."""


class Level:
    value: float
    earlier: Annotated[Floats, ("<f8", PERSISTENCE)]  # a ring of what `value` was
    oldest: int  # its place in that ring
    band: float  # the standard deviation of the forecast's errors, lately
    usual_band: float  # the same over a long time
    errors: float  # how many the bands rest on
    values: float  # how many `value` rests on


@inlined
def forecast(level: Level) -> float:
    """The level of five values ago, which a change that begins gently has not yet pulled along."""
    return float(level.earlier[np.uint64(level.oldest)])


@inlined
def ordinary_error(level: Level) -> float:
    band = max(level.band, level.band + (level.usual_band - level.band) * _CALM)
    return band * (1 + _CAUTION / (level.errors + 1))


@inlined
def learn_error(level: Level, error: float, least_band: float) -> None:
    """`least_band` lets a band grow that has shrunk to nothing."""
    level.errors += 1
    limit = _OUTLIER * max(level.band, least_band) if level.errors > PERSISTENCE else np.inf
    size, share = min(abs(error), limit) * MEAN_DEVIATION_TO_SIGMA, 1 / level.errors
    level.band = approach(level.band, size, max(share, 1 / _BAND_VALUES))
    level.usual_band = approach(level.usual_band, size, max(share, 1 / _USUAL_BAND_VALUES))


@inlined
def follow(level: Level, value: float, share: float) -> None:
    level.values += 1
    level.value = approach(level.value, value, max(share, 1 / level.values))
    level.earlier[np.uint64(level.oldest)] = level.value
    level.oldest = level.oldest + 1 if level.oldest < PERSISTENCE - 1 else 0


@kernel
def restart(level: Level, value: float, values: int) -> None:
    """Begin anew at the centre of that many values."""
    level.value, level.values = value, float(values)
    for i in range(PERSISTENCE):
        level.earlier[i] = value
