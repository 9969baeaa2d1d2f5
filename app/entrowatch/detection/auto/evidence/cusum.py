"""Page's CUSUM on the errors of a level's forecast. It finds plain steps and bursts.

While the sum is above zero there is a run, and the level stands still. What one value can add is
capped, so that an outlier of any size is no change.
"""

from typing import Annotated

from entrowatch.compiled import inlined
from entrowatch.detection.auto.expectation.level import Level, forecast
from entrowatch.detection.robust import clamp

NOTABLE_BANDS = 5.0
"""A run that gets this many bands out is remembered, and may be told to incidents."""
_DWARFS = 3.0
"""A value this many times as far out as a slight run has gone begins a run of its own."""
_MOST_BANDS = 1e6


class Run:
    length: Annotated[int, "<i4"]  # values so far; 0 while there is no run
    outside: Annotated[int, "<i4"]  # those of them that added to the sum
    calm: Annotated[int, "<i4"]  # the latest ones in a row that did not
    first: Annotated[float, "<f4"]  # the error of the first, in bands
    evidence: float  # the sum, in nats as for noise with exponential tails
    base: float  # the forecast that the run left
    band: float  # that of its first value, with the sign of the run
    size: float  # the mean error of the values outside
    peak: float  # the largest


@inlined
def extend_run(
    run: Run, level: Level, value: float, band: float, slack: float, threshold: float, fewest: int
) -> float:
    """Take a value, and return its error.

    Errors within `slack` bands count against a change, and it takes `fewest` to reach `threshold`.
    """
    if run.length and not is_notable(run) and (value - run.base) / run.peak > _DWARFS:
        run.length = 0
    if not run.length:
        error = value - forecast(level)
        if abs(error) <= slack * band:
            return error
        run.base, run.band = forecast(level), band if error > 0 else -band
        run.first = abs(error) / band
        run.outside, run.evidence, run.size, run.peak = 0, 0.0, 0.0, 0.0
    error, most = value - run.base, threshold / fewest * (1 + 1e-9)
    gain = clamp(error / run.band - slack, -most, most)
    run.length += 1
    run.evidence = min(run.evidence + gain, threshold)
    run.calm = 0 if gain > 0 else run.calm + 1
    if gain > 0:
        run.outside += 1
        run.size += (error - run.size) / run.outside
        run.peak = error if abs(error) > abs(run.peak) else run.peak
    return error


@inlined
def is_notable(run: Run) -> bool:
    return run.length > 0 and run.peak / run.band >= NOTABLE_BANDS


@inlined
def nats_of(run: Run, threshold: float) -> float:
    """The evidence of a run that has reached the threshold, without the cap on each value."""
    return max(min(run.size / run.band, _MOST_BANDS) * run.outside / 2, threshold)


@inlined
def is_over(run: Run) -> bool:
    return run.length > 0 and run.evidence <= 0
