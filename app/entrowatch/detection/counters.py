"""Whether a series that is only named like a counter is one, going by its readings.

A counter falls only when its sender restarts, which is rare and takes it back to about nothing.
The verdict at each reading depends on the readings so far, and not on how they were batched.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import kernel
from entrowatch.structs import Floats, Records, dtype_of

TALLY_VERSION = 1
"""Raise this with any change to the record or to the verdicts."""

# A counter that has restarted holds one interval's growth. This allows for a larger one than seen.
_RISES_AFTER_RESTART = 3
_LEAST_PARTIAL_FALLS, _RISES_A_PARTIAL_FALL = 4, 10
_LEAST_PROMPT_FALLS, _RISES_A_PROMPT_FALL = 8, 1.7
# Far from both ratios above, so that a verdict stands for long.
_RISES_A_RESTART = 50


class Tally:
    """All zeros when fresh."""

    rises: int
    falls: int
    partial_falls: int
    """Those to a value that a restart does not explain."""
    prompt_falls: int
    """Those right after another move. They give away a gauge that stays near zero."""
    largest_rise: float
    moved: bool
    gauge: bool


TALLY = dtype_of(Tally)


class Stretch(NamedTuple):
    """The readings `start:end` came while their series was taken for this kind."""

    start: int
    end: int
    counter: bool


@kernel
def note_reading(tally: Tally, last: float, reading: float) -> None:
    """`last` is the reading before, or NaN."""
    if reading > last:
        tally.rises += 1
        tally.largest_rise = max(tally.largest_rise, reading - last)
    elif reading < last:
        tally.falls += 1
        tally.partial_falls += not 0 <= reading <= _RISES_AFTER_RESTART * tally.largest_rise
        tally.prompt_falls += tally.moved
    tally.moved = reading > last or reading < last
    if tally.gauge:
        tally.gauge = tally.rises <= _RISES_A_RESTART * tally.falls
    else:
        partial = max(_LEAST_PARTIAL_FALLS, tally.rises / _RISES_A_PARTIAL_FALL)
        prompt = max(_LEAST_PROMPT_FALLS, tally.rises / _RISES_A_PROMPT_FALL)
        tally.gauge = tally.partial_falls >= partial or tally.prompt_falls >= prompt


def stretches(readings: Floats) -> list[Stretch]:
    """Cut finite readings after each one that changes the verdict. The last stretch has today's."""
    gauge = np.zeros(len(readings) + 1, np.bool_)
    # Most counters never fall, and so need no kernel.
    if (readings[1:] < readings[:-1]).sum() >= _LEAST_PARTIAL_FALLS:
        _verdicts(np.zeros(1, TALLY), np.array(readings, np.float64), gauge)
    cuts = [0, *(np.flatnonzero(gauge[1:] != gauge[:-1]) + 1).tolist(), len(readings)]
    return [Stretch(start, end, not gauge[start]) for start, end in pairwise(cuts)]


@kernel
def _verdicts(tallies: Records, readings: Floats, gauge: NDArray[np.bool_]) -> None:
    """`gauge[i]` gets the verdict after `i` readings."""
    tally: Tally = tallies[0]
    for i in range(1, len(readings)):
        note_reading(tally, readings[i - 1], readings[i])
        gauge[i + 1] = tally.gauge
