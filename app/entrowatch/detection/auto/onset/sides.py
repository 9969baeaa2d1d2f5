"""Filling in a finding: the two sides of a change, in the series' own unit."""

import numpy as np

from entrowatch.compiled import kernel
from entrowatch.detection.auto.evidence.slow import APART, BLOCKS, DATED, Scale
from entrowatch.detection.auto.evidence.spikes import SPIKE_STEPS, Spike
from entrowatch.detection.auto.expectation.cycles import DAILY
from entrowatch.detection.auto.expectation.model import Model, slow_part
from entrowatch.detection.auto.expectation.trend import STEEPEST, flat_values
from entrowatch.detection.auto.onset.kinds import deviations
from entrowatch.detection.auto.onset.shapes import fit_shapes
from entrowatch.detection.findings import (
    CHANGE,
    EXPECTED,
    LEVEL_DOWN,
    LEVEL_UP,
    MEANS,
    MEDIANS,
    SHAPE,
    SPIKE,
    SPREAD_DOWN,
    SPREAD_UP,
    TREND,
    Finding,
    is_level,
)
from entrowatch.detection.recent import (
    PERSISTENCE,
    REACH,
    Recent,
    age,
    entropy_ago,
    seconds_ago,
    sent_ago,
    time_ago,
    value_ago,
)
from entrowatch.detection.robust import MEAN_DEVIATION_TO_SIGMA, clamp, mean, median, spread
from entrowatch.structs import Floats

_BEFORE_POINTS = 100


@kernel
def describe_change(model: Model, recent: Recent, kind: int, length: int, finding: Finding) -> None:
    """Describe a change that began `length` points ago."""
    values, slope = flat_values(recent, model.trend, age(recent)), model.trend.slope
    start, cycling = len(values) - length, model.cycles.in_use > 0
    _stamp(recent, finding)
    finding.kind, finding.span = kind, seconds_ago(recent, length)
    finding.change_index, finding.change_time = recent.count - length, time_ago(recent, length - 1)
    finding.before_entropy = entropy_ago(recent, length)
    # Where the series is on the move, only the points just before say where it stood.
    moving = slope != 0 or cycling or model.noise.carry == 1
    near = min(length if moving else _BEFORE_POINTS, REACH - length if cycling else start, start)
    before, after = _as_sent(recent, length, near, cycling), _as_sent(recent, 0, length, cycling)
    finding.before_median, finding.after_median = median(before), median(after)
    finding.before_spread = spread(values[max(start - _BEFORE_POINTS, 0) : start])
    finding.before_slope = finding.after_slope = slope
    if kind == TREND:
        _describe_slopes(values, length, model.noise.carry == 1, finding)
    finding.after_spread = spread(values[start:])
    if kind in (SPREAD_UP, SPREAD_DOWN):
        # A median deviation is blind to a change in fewer than half of the points.
        old, new = deviations(values, length, 0.0)
        finding.before_spread, finding.after_spread = (
            old * MEAN_DEVIATION_TO_SIGMA,
            new * MEAN_DEVIATION_TO_SIGMA,
        )
    finding.old_level, finding.new_level = finding.before_median, finding.after_median
    if cycling or abs(slope) * finding.span > finding.before_spread / 4:
        usual = median(values[max(start - max(length, 16), 0) : start])
        finding.old_level = finding.after_median - (median(values[start:]) - usual)
        finding.basis = EXPECTED
    elif abs(finding.before_median - finding.after_median) <= model.noise.rounding:
        finding.old_level, finding.new_level, finding.basis = mean(before), mean(after), MEANS
    if is_level(finding) and finding.new_level != finding.old_level:
        finding.kind = LEVEL_UP if finding.new_level > finding.old_level else LEVEL_DOWN


@kernel
def describe_spike(
    spike: Spike, model: Model, recent: Recent, length: int, finding: Finding
) -> None:
    """Describe the spike of `length` points that the latest point ended."""
    describe_change(model, recent, SHAPE, length + 1, finding)
    finding.type, finding.basis = SPIKE, MEDIANS
    finding.kind = LEVEL_UP if spike.peak > 0 else LEVEL_DOWN
    finding.score = min(abs(spike.peak) / spike.step / SPIKE_STEPS, 1e6)
    finding.old_level = finding.before_median
    finding.after_median = finding.new_level = finding.before_median + spike.peak


@kernel
def describe_slow_change(
    scale: Scale, seconds: float, model: Model, recent: Recent, finding: Finding
) -> None:
    """Describe a change in the means of a scale's blocks, which are `seconds` long."""
    means = np.empty(BLOCKS)
    for i in range(BLOCKS):
        means[i] = scale.means[i] + scale.usual * (BLOCKS - 1 - PERSISTENCE // 2 - i) / APART
    shapes = fit_shapes(means, PERSISTENCE, DATED)
    ramp = shapes.ramp > shapes.step
    blocks = shapes.ramp_length if ramp else shapes.step_length
    _stamp(recent, finding)
    finding.kind = TREND if ramp else LEVEL_UP if scale.size > 0 else LEVEL_DOWN
    finding.change_index, finding.change_time = scale.indexes[blocks], scale.times[blocks]
    finding.before_entropy, finding.span = scale.entropies[blocks], blocks * seconds
    finding.before_median = median(scale.means[:PERSISTENCE]) + slow_part(model)
    finding.new_level = finding.after_median = median(scale.means[APART:]) + slow_part(model)
    finding.old_level = finding.new_level - scale.size
    finding.before_spread, finding.after_spread = model.level.usual_band, model.level.band
    steady = abs(scale.usual) < scale.ordinary
    finding.basis = MEANS if steady and model.cycles.in_use < DAILY else EXPECTED
    if finding.basis == MEANS:
        finding.old_level = finding.before_median
    finding.before_slope = finding.after_slope = 0.0 if steady else scale.usual / APART / seconds
    if ramp:
        finding.after_slope = _slope(scale.means[BLOCKS - 1 - blocks :]) / seconds


@kernel
def _stamp(recent: Recent, finding: Finding) -> None:
    finding.type, finding.basis = CHANGE, MEDIANS
    finding.detected_index, finding.detected_time = recent.count - 1, time_ago(recent, 0)
    finding.after_entropy = entropy_ago(recent, 0)


@kernel
def _describe_slopes(values: Floats, length: int, wandering: bool, finding: Finding) -> None:
    """Also takes the new slope out of the last `length` values, so that their spread is noise."""
    start, interval = len(values) - length, finding.span / length
    after = _slope(values[start - 1 :])
    before = _slope(values[:start]) if wandering else 0.0
    finding.before_slope = clamp(finding.before_slope + before / interval, -STEEPEST, STEEPEST)
    finding.after_slope = clamp(finding.after_slope + after / interval, -STEEPEST, STEEPEST)
    for i in range(length):
        values[start + i] -= after * i


@kernel
def _slope(values: Floats) -> float:
    """By least squares, from one value to the next."""
    n = len(values)
    slope = 0.0
    for i in range(n):
        slope += (values[i] - values[0]) * ((i - (n - 1) / 2) * 12 / (n * (n * n - 1)))
    return slope


@kernel
def _as_sent(recent: Recent, ago: int, count: int, cycling: bool) -> Floats:
    """This many values, of which the last came `ago` points before the latest."""
    values = np.empty(count)
    for i in range(count):
        values[i] = sent_ago(recent, ago + i) if cycling else value_ago(recent, ago + i)
    return values
