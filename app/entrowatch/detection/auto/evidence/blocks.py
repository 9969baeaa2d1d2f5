"""The same CUSUM on the means of 4, 16, 64 and 256 points.

Means show what single points do not: rare errors that become less rare, a slow
departure from the daily cycle, a leak under a sawtooth. Each scale learns its own band, so a
series may drift as far as it always does.
"""

import math

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.evidence.cusum import Run, extend_run, is_over
from entrowatch.detection.auto.expectation.level import (
    Level,
    follow,
    learn_error,
    restart,
)
from entrowatch.detection.recent import Recent, entropy_ago, latest_value
from entrowatch.detection.robust import TINY

SCALES, FAN = 4, 4
"""Each scale takes the means of `FAN` values of the one below."""
_SLACK = 4.0
"""Bands. More than for single points, since the drift of real series has heavier tails."""
_LEVEL_SHARE = 0.2
_BLOCKS_FOR_A_BAND = 20


class Mark:
    """The first point of a block, which may be older than all that `Recent` keeps."""

    index: int
    time: int
    clock: float
    entropy: float  # just before it
    value: float  # the same
    last_mean: float  # of the two blocks before it
    mean_before_last: float


class Scale:
    total: float  # of the values in the open block
    filled: int  # how many those are
    mean: float  # of the last block that was closed
    is_stale: bool  # a change was found on another scale, so the next mean is the level
    level: Level
    run: Run
    block_start: Mark
    run_start: Mark


@inlined
def add_to_block(scale: Scale, value: float) -> bool:
    """True if that has closed the block."""
    scale.total += value
    scale.filled += 1
    if scale.filled < FAN:
        return False
    scale.mean, scale.total, scale.filled = scale.total / FAN, 0.0, 0
    return True


@kernel
def mark_block(scale: Scale, recent: Recent) -> None:
    """Note that the latest point begins a block."""
    mark = scale.block_start
    mark.index, mark.time, mark.clock = recent.count - 1, recent.time, recent.clock
    mark.entropy, mark.value = entropy_ago(recent, 1), latest_value(recent, 1)
    mark.last_mean, mark.mean_before_last = scale.mean, mark.last_mean


@kernel
def weigh_block(scale: Scale, least_band: float, threshold: float, fewest: int) -> bool:
    """Take the mean of the block that has just been closed. True if it proves a change."""
    level, run = scale.level, scale.run
    if scale.is_stale or not level.values:
        if level.values:  # The jump may well be undone, which must not be found as another.
            level.band = max(level.band, abs(scale.mean - level.value) / _SLACK)
        restart(level, scale.mean, 1)
        scale.is_stale, run.length = False, 0
        return False
    band = max(level.band, level.usual_band, least_band, TINY)
    slack = _SLACK if level.errors >= _BLOCKS_FOR_A_BAND else math.inf
    error = extend_run(run, level, scale.mean, band, slack, threshold, fewest)
    if not run.length or is_over(run):
        learn_error(level, run.peak if run.length else error, least_band)
    if run.length == 1:
        start, mark = scale.run_start, scale.block_start
        start.index, start.time, start.clock = mark.index, mark.time, mark.clock
        start.entropy, start.last_mean = mark.entropy, mark.last_mean
        start.value, start.mean_before_last = mark.value, mark.mean_before_last
    if is_over(run):
        run.length = 0
    if not run.length:
        follow(level, scale.mean, _LEVEL_SHARE)
    return run.length > 0 and run.evidence >= threshold
