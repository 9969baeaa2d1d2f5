"""A Poisson CUSUM on spikes. Each alone is no change, but a storm of them is."""

from typing import Annotated

from entrowatch.compiled import inlined
from entrowatch.detection.recent import REACH
from entrowatch.detection.robust import approach

_EXCESS = 8.0
"""A storm has this many spikes more than are allowed for."""
_LEAST_RATE = 0.1
"""Spikes a point that are allowed for. Even noise with very heavy tails has a third of this."""
_POINTS_REMEMBERED = 1000.0


class Storm:
    excess: float  # the sum, in spikes
    length: Annotated[int, "<i4"]  # points since it was last zero
    rate: Annotated[float, "<f4"]  # the usual spikes a point


@inlined
def extend_storm(storm: Storm, spikes: int, count: int) -> bool:
    """Take a point, at which so many spikes have ended. True if there is now a storm."""
    storm.excess = max(storm.excess + spikes - max(_LEAST_RATE, 3 * storm.rate), 0.0)
    storm.length = min(storm.length + 1, REACH) if storm.excess else 0
    storm.rate = approach(storm.rate, float(spikes), 1 / min(count, _POINTS_REMEMBERED))
    return storm.excess >= _EXCESS
