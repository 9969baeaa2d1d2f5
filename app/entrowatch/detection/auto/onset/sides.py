"""Filling in a finding: the two sides of a change, in the series' own unit."""

from entrowatch.compiled import kernel
from entrowatch.detection.auto.evidence.blocks import Scale
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.auto.expectation.resolution import is_mostly_still
from entrowatch.detection.auto.expectation.trend import STEEPEST, flat_values
from entrowatch.detection.auto.onset.kinds import deviations
from entrowatch.detection.findings import (
    CHANGE,
    EXPECTED,
    FLATLINE,
    MEANS,
    MEDIANS,
    SPREAD_DOWN,
    SPREAD_UP,
    TREND,
    Finding,
    has_moved,
    is_level,
    level_kind,
)
from entrowatch.detection.recent import (
    PERSISTENCE,
    Recent,
    entropy_ago,
    latest_value,
    seconds_ago,
    time_ago,
    values_before,
)
from entrowatch.detection.robust import (
    MEAN_DEVIATION_TO_SIGMA,
    clamp,
    mean,
    median,
    spread,
)
from entrowatch.structs import Floats

_BEFORE_POINTS = 100
_LAST_OVER_MEAN = 1.3
"""A run of means is a trend if its last lies this many times as far out as its average."""


@kernel
def describe_change(model: Model, recent: Recent, kind: int, length: int, finding: Finding) -> None:
    """Describe a change that began `length` points ago."""
    points = min(max(recent.regime, length + PERSISTENCE), length + _BEFORE_POINTS)
    values, slope = flat_values(recent, model.trend, points), model.trend.slope
    start, cycling = len(values) - length, model.cycles.in_use > 0
    stamp(recent, finding)
    finding.type, finding.basis = CHANGE, MEDIANS
    finding.kind, finding.span = kind, seconds_ago(recent, length)
    finding.change_index, finding.change_time = recent.count - length, time_ago(recent, length - 1)
    finding.before_entropy = entropy_ago(recent, length)
    latest = min(length, max(length // 2, 2 * PERSISTENCE))
    # Where the series is on the move, only the points just before say where it stood.
    near = min(length, start) if slope or cycling or model.correlation > 0.5 else start
    before, after = values_before(recent, length, near), values_before(recent, 0, latest)
    finding.old_level = finding.before_median = median(before)
    finding.new_level = finding.after_median = median(after)
    finding.before_slope = finding.after_slope = slope
    if cycling or abs(slope) * finding.span > model.level.band / 4:
        shift = median(values[len(values) - latest :]) - median(values[start - near : start])
        finding.old_level, finding.basis = finding.after_median - shift, EXPECTED
    elif abs(finding.before_median - finding.after_median) <= model.rounding:
        finding.old_level, finding.new_level, finding.basis = mean(before), mean(after), MEANS
    if is_level(finding) and finding.new_level != finding.old_level:
        finding.kind = level_kind(finding.new_level - finding.old_level)
    if kind == TREND:
        _describe_slopes(values, length, finding)
    _describe_spreads(values, length, finding)
    if kind == FLATLINE and not finding.before_spread:  # as it moved in rare steps
        finding.before_spread = model.resolution.step


@kernel
def describe_slow_change(
    scale: Scale, model: Model, recent: Recent, goes_on: bool, finding: Finding
) -> None:
    """Describe the run of a scale's means, which `goes_on` if the last one went the same way."""
    run, start = scale.run, scale.run_start
    stamp(recent, finding)
    finding.type, finding.basis = CHANGE, MEANS
    finding.kind = level_kind(run.size)
    finding.change_index, finding.change_time = start.index, start.time
    finding.before_entropy, finding.span = start.entropy, recent.clock - start.clock
    # A forecast only nears a constant, and would be quoted as a value that the series never had.
    old = start.last_mean if start.last_mean == start.mean_before_last else run.base
    finding.old_level = finding.before_median = old + model.seasonal
    finding.new_level = finding.after_median = run.base + run.size + model.seasonal
    # Single points show a slow departure, but not a rise in rare errors or in spikes.
    is_lively = not is_mostly_still(model.resolution)
    if is_lively and has_moved(finding.old_level, latest_value(recent, 0), run.size):
        finding.basis = EXPECTED if model.cycles.in_use else MEDIANS
        finding.before_median = start.value if model.cycles.in_use else finding.old_level
        finding.after_median = latest_value(recent, 0)
    finding.before_spread, finding.after_spread = model.level.usual_band, model.level.band
    finding.before_slope = finding.after_slope = 0.0
    is_rising = scale.mean - run.base == run.peak and run.peak / run.size > _LAST_OVER_MEAN
    if (is_rising or goes_on) and is_lively:  # Means of rare errors vary too much to tell.
        finding.kind = TREND
        finding.after_slope = clamp(2 * (run.peak - run.size) / finding.span, -STEEPEST, STEEPEST)


@kernel
def stamp(recent: Recent, finding: Finding) -> None:
    """Have it that the latest point is the one at which the finding was made."""
    finding.detected_index, finding.detected_time = recent.count - 1, recent.time
    finding.after_entropy = entropy_ago(recent, 0)


@kernel
def _describe_spreads(values: Floats, length: int, finding: Finding) -> None:
    if finding.kind in (SPREAD_UP, SPREAD_DOWN):
        # A median deviation is blind to a change in fewer than half of the points.
        old, new = deviations(values, length)
        finding.before_spread = old * MEAN_DEVIATION_TO_SIGMA
        finding.after_spread = new * MEAN_DEVIATION_TO_SIGMA
    else:
        start = len(values) - length
        finding.before_spread, finding.after_spread = spread(values[:start]), spread(values[start:])


@kernel
def _describe_slopes(values: Floats, length: int, finding: Finding) -> None:
    """Also takes the new slope out of the last `length` values, so that their spread is noise."""
    start, interval = len(values) - length, finding.span / length
    after = _slope(values[start + length // 4 :])  # Its first points may be from before the bend.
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
