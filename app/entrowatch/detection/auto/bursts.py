"""The memory of bursts: how large and how long the series' passing excursions have been."""

from typing import Any

import numpy as np

from entrowatch.compiled import kernel
from entrowatch.detection.state import BURST_CLASSES

_LENGTHS = np.array([2, 3, 4, 5, 7, 10, 13, 17, 23, 30, 40])
_SIZE_MARGIN, _LENGTH_MARGIN = 2, 3
"""A shift is familiar until it is this many times as large, or as long, as two earlier bursts."""
_LARGEST = 1e38


@kernel
def remember_burst(state: Any, size: float, length: int) -> None:
    amount = min(abs(size), _LARGEST)
    for i in range(BURST_CLASSES):
        if length >= _LENGTHS[i]:
            two_largest = state.bursts[int(size > 0), i]
            two_largest[1] = max(two_largest[1], min(two_largest[0], amount))
            two_largest[0] = max(two_largest[0], amount)


@kernel
def familiar_length(state: Any, size: float) -> int:
    """How long a shift of this size must last before it is unlike the bursts seen so far."""
    length = 0
    for i in range(BURST_CLASSES):
        if state.bursts[int(size > 0), i, 1] * _SIZE_MARGIN > abs(size):
            length = _LENGTH_MARGIN * _LENGTHS[i]
    return length


@kernel
def fade_bursts(state: Any, factor: float) -> None:
    for direction in range(2):
        for i in range(BURST_CLASSES):
            for place in range(2):
                state.bursts[direction, i, place] *= factor
