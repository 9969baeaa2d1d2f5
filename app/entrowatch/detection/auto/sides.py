"""Filling in a finding: the two sides of a change, in the series' own unit."""

from typing import Any

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.baseline import residuals
from entrowatch.detection.auto.jumps import SPIKE_STEPS, usual_step
from entrowatch.detection.findings import (
    CHANGE,
    EXPECTED,
    LEVEL_DOWN,
    LEVEL_UP,
    MEANS,
    MEDIANS,
    SHAPE,
    SPIKE,
    TREND,
    is_level,
)
from entrowatch.detection.robust import Floats, as_int64, mean, median, spread
from entrowatch.detection.state import REACH, entropy_ago, part_ago, regime, time_ago

_BEFORE_POINTS = 100


@kernel
def describe_change(state: Any, length: int, kind: int, score: float, finding: Any) -> None:
    """Describe a change that began `length` points ago."""
    values = regime(state)
    n, slope = len(values), state.baseline.slope
    finding.type, finding.kind, finding.score = CHANGE, kind, score
    finding.change_index, finding.detected_index = state.count - length, state.count - 1
    finding.change_time, finding.detected_time = time_ago(state, length - 1), time_ago(state, 0)
    finding.before_entropy, finding.after_entropy = (
        entropy_ago(state, length),
        entropy_ago(state, 0),
    )
    # Where the series is on the move, only the points just before say where it stood.
    moving = slope != 0 or state.cycle_in_use or state.baseline.carry == 1
    near = min(length if moving else _BEFORE_POINTS, n - length)
    if state.cycle_in_use:
        near = min(near, REACH - length)
    before, after = (
        _as_sent(state, values[: n - length][-near:], length),
        _as_sent(state, values[n - length :], as_int64(0)),
    )
    finding.before_median, finding.after_median = median(before), median(after)
    finding.before_slope = finding.after_slope = slope
    if kind == TREND:
        finding.before_slope = _slope(values[: n - length]) if state.baseline.carry == 1 else slope
        finding.after_slope = _slope(values[n - length - 1 :])
    level = residuals(values, slope, 0.0)
    finding.before_spread = spread(level[max(n - length - _BEFORE_POINTS, 0) : n - length])
    finding.after_spread = spread(residuals(values[n - length :], finding.after_slope, 0.0))
    finding.old_level, finding.new_level = finding.before_median, finding.after_median
    finding.basis = MEDIANS
    if state.cycle_in_use or abs(slope) * length > finding.before_spread / 4:
        usual = level[max(n - length - max(length, 16), 0) : n - length]
        finding.old_level = finding.after_median - (median(level[n - length :]) - median(usual))
        finding.basis = EXPECTED
    elif abs(finding.before_median - finding.after_median) <= state.baseline.resolution:
        finding.old_level, finding.new_level, finding.basis = mean(before), mean(after), MEANS
    if is_level(kind) and finding.new_level != finding.old_level:
        finding.kind = LEVEL_UP if finding.new_level > finding.old_level else LEVEL_DOWN


@kernel
def describe_spike(state: Any, length: int, finding: Any) -> None:
    """Describe the excursion of `length` points that the latest point ended."""
    peak = state.excursion.peak
    score = min(abs(peak) / usual_step(state) / SPIKE_STEPS, 1e6)
    describe_change(state, length + 1, as_int64(SHAPE), score, finding)
    finding.type, finding.basis = SPIKE, MEDIANS
    finding.kind = LEVEL_UP if peak > 0 else LEVEL_DOWN
    finding.old_level, finding.new_level = finding.before_median, finding.before_median + peak
    finding.after_median = finding.new_level


@inlined
def _slope(values: Floats) -> float:
    """By least squares."""
    n = len(values)
    slope = 0.0
    for i in range(n):
        slope += (values[i] - values[0]) * ((i - (n - 1) / 2) * 12 / (n * (n * n - 1)))
    return slope


@kernel
def _as_sent(state: Any, values: Floats, ago: int) -> Floats:
    """Values that ended `ago` points before the latest, with their cycle put back."""
    result = np.empty(len(values))
    for i in range(len(values)):
        result[i] = values[i] + part_ago(state, ago + len(values) - 1 - i)
    return result
