"""Where the flat series stands, and the band around that in which its points usually fall."""

from typing import Annotated

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.expectation.noise import Noise
from entrowatch.detection.recent import PERSISTENCE
from entrowatch.detection.robust import MEAN_DEVIATION_TO_SIGMA, approach, clamp, middle_of_five
from entrowatch.structs import Floats

_OUTLIER = 3.0
"""A point counts for no more than this many bands."""
_BAND_POINTS = 72.0
_SLOWEST = 0.1
"""The least share that a point has in the level."""
_EAGERNESS = 0.8
"""The share in a series that wanders freely."""


class Level:
    value: float
    middle: float  # the median of `latest`
    band: float  # of the last tens of points
    usual_band: float  # of the last day
    weight: float  # points behind the bands
    points: float  # behind `value`
    latest: Annotated[Floats, ("<f8", PERSISTENCE)]  # newest first


@inlined
def follow_level(level: Level, noise: Noise, flat: float, daily_share: float) -> None:
    for ago in range(PERSISTENCE - 1, 0, -1):
        level.latest[ago] = level.latest[ago - 1]
    level.latest[0] = flat
    level.middle = middle_of_five(level.latest)
    level.weight += 1
    level.points += 1
    limit = _OUTLIER * max(level.band, noise.step / 2) if noise.weight else np.inf
    miss = min(abs(flat - level.value), limit) * MEAN_DEVIATION_TO_SIGMA
    early_share = 1 / level.weight
    level.band = approach(level.band, miss, max(early_share, 1 / _BAND_POINTS))
    level.usual_band = approach(level.usual_band, miss, max(early_share, daily_share))
    # What most of the latest points agree on is no outlier.
    low, high = min(level.value - limit, level.middle), max(level.value + limit, level.middle)
    wandering = _EAGERNESS * noise.correlation**3
    share = max(wandering, _SLOWEST, 1 / level.points)
    level.value = approach(level.value, clamp(flat, low, high), share)


@kernel
def restart_level(level: Level, flat: float) -> None:
    level.value = level.middle = flat
    level.points = 1.0
    for ago in range(PERSISTENCE):
        level.latest[ago] = flat
