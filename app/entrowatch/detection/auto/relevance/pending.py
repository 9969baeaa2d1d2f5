"""A change that waits: until it has lasted long enough, or until a trend has gone far enough."""

import numpy as np

from entrowatch.compiled import kernel
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.auto.expectation.trend import flat_values
from entrowatch.detection.findings import (
    FLATLINE,
    MEANS,
    SHAPE,
    TREND,
    Finding,
    copy_finding,
    is_level,
    size_of,
)
from entrowatch.detection.recent import REACH, Recent, entropy_ago, time_ago, value_ago
from entrowatch.detection.robust import mean, median
from entrowatch.detection.settings import Packed
from entrowatch.structs import Floats

_RECHECK = 64
_GIVEN_UP = 0.6


class Pending:
    waiting: bool
    onset: float  # by the series' clock
    ordinary_seconds: float  # it must last longer than this
    level: float  # flat, when it was found
    before: float  # the median of the points before it, with their trend
    finding: Finding


@kernel
def is_wanted(settings: Packed, finding: Finding) -> bool:
    """Whether the direction and size are what the user asked for. A trend's size is yet to come."""
    if settings.direction:
        if finding.kind in (SHAPE, FLATLINE) and finding.new_level == finding.old_level:
            return False
        if (size_of(finding) > 0) != (settings.direction > 0):
            return False
    return finding.kind == TREND or is_large_enough(settings, finding, 1.0)


@kernel
def is_large_enough(settings: Packed, finding: Finding, growth: float) -> bool:
    least = max(settings.min_change, settings.min_relative_change * abs(finding.old_level))
    return abs(size_of(finding)) * growth >= least


@kernel
def hold(pending: Pending, model: Model, recent: Recent, finding: Finding, seconds: float) -> None:
    """Keep a change until it has lasted `seconds`, and met the settings' demands."""
    copy_finding(finding, pending.finding)
    pending.waiting, pending.ordinary_seconds = True, seconds if seconds > finding.span else 0.0
    pending.onset = recent.clock - finding.span
    length = recent.count - finding.change_index
    pending.level = _recent_level(pending, model, recent, length)
    pending.before = _centre_ago(pending, recent, min(length, REACH), _RECHECK)


@kernel
def release(
    pending: Pending, model: Model, recent: Recent, settings: Packed, finding: Finding
) -> bool:
    """Hand over the change if it has now proved itself."""
    held, now = pending.finding, time_ago(recent, 0)
    length, lasted = recent.count - held.change_index, recent.clock - pending.onset
    nanoseconds = np.uint64(now) - np.uint64(held.change_time)
    early = length < settings.min_points or bool(nanoseconds < np.uint64(settings.min_time))
    early = early or lasted < pending.ordinary_seconds
    if early and length % _RECHECK:
        return False
    if (
        is_level(held)
        and held.detected_index < recent.count - 1
        and _is_over(pending, model, recent, 3)
    ):
        # A few points may mislead; many will not.
        pending.waiting = not _is_over(pending, model, recent, length // 2)
        return False
    if early or (held.kind == TREND and not is_large_enough(settings, held, lasted / held.span)):
        return False
    pending.waiting = False
    # The drop of a sawtooth lasts only against its trend, or in the points just after it.
    kept = (_centre_ago(pending, recent, 0, min(length, _RECHECK)) - pending.before) / size_of(held)
    if pending.ordinary_seconds and is_level(held) and kept < 1 - _GIVEN_UP:
        return False
    copy_finding(held, finding)
    finding.detected_index, finding.detected_time = recent.count - 1, now
    finding.after_entropy = entropy_ago(recent, 0)
    return True


@kernel
def _is_over(pending: Pending, model: Model, recent: Recent, points: int) -> bool:
    """Whether the latest points have given up most of the change of level."""
    lost = pending.level - _recent_level(pending, model, recent, points)
    return lost / size_of(pending.finding) > _GIVEN_UP


@kernel
def _centre_ago(pending: Pending, recent: Recent, ago: int, points: int) -> float:
    values = np.empty(max(min(points, recent.seen - ago), 1))
    for i in range(len(values)):
        values[i] = value_ago(recent, ago + i)
    return _centre(pending, values)


@kernel
def _recent_level(pending: Pending, model: Model, recent: Recent, points: int) -> float:
    return _centre(pending, flat_values(recent, model.trend, min(max(points, 1), _RECHECK)))


@kernel
def _centre(pending: Pending, values: Floats) -> float:
    return mean(values) if pending.finding.basis == MEANS else median(values)
