"""How large a change must be. Real series shift all the time, and the more so the more is asked."""

import math

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.expectation.cycles import DAILY
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.auto.expectation.resolution import grain_of, is_mostly_still
from entrowatch.detection.findings import (
    EXPECTED,
    FLATLINE,
    SPREAD_UP,
    TREND,
    Finding,
    is_level,
    is_unmoved,
    size_of,
)
from entrowatch.detection.importance import Range, spread_of, width_of
from entrowatch.detection.recent import DAY, HOUR, PERSISTENCE, Recent

_MEMORY_SECONDS = 14 * DAY
_PLAIN_BANDS = 4.0
"""A change of this many bands is counted even if it was too small to report."""
_CALM, _RESTLESS = 3.0, 10.0
"""Between so many changes in that time, the least size grows from nothing to its most."""
_SPREADS, _BANDS = 1.5, 6.0
"""That most is the lesser of these: in deviations of all values, and in bands."""
_GRAINS, _OF_LEVEL = 4.0, 0.01
"""But it is at least this many steps of a series that is mostly still, and this share of it."""
_GRADUAL = 6.0
"""A trend, a new shape or less noise must be this many times as large, as drift looks like them."""
_YOUTH_SECONDS, _WIDTHS_WHILE_YOUNG = 6 * HOUR, 2.5
"""A series that drifts or steps needs this long to show how far it usually goes."""
_YOUNG_SLOPE = 1000
"""A slope that has held for fewer points may be mere drift, which may as well turn round."""
_TREND_BANDS = 1.5
"""A slope or a short cycle is often wrong by this much."""
_CYCLE_ERROR = 0.15
"""A day or a week is often wrong by this share of its amplitude, if that is near the noise."""
_UNMISTAKABLE_BANDS = 12.0
"""So much is asked where only the expectation moved, and of a young and steady series."""


class Restlessness:
    changes: float  # a fading count of them
    counted_at: float  # by the series' clock


@kernel
def count_change(
    restlessness: Restlessness, model: Model, recent: Recent, size: float, is_large: bool
) -> None:
    is_replay = recent.clock <= restlessness.counted_at
    if not is_replay and (is_large or abs(size) > _PLAIN_BANDS * model.level.usual_band):
        restlessness.changes = _changes(restlessness, recent) + 1
        restlessness.counted_at = recent.clock


@kernel
def stands_out(
    restlessness: Restlessness,
    shown: Range,
    model: Model,
    recent: Recent,
    finding: Finding,
    scale: int,
) -> bool:
    if finding.kind == FLATLINE and is_mostly_still(model.resolution):
        return recent.clock > _YOUTH_SECONDS or not restlessness.changes
    spread, changes = spread_of(shown, finding.before_spread), _changes(restlessness, recent)
    least = _when_restless(model, finding, spread) * min((changes - _CALM) / (_RESTLESS - _CALM), 1)
    if not (is_level(finding) or finding.kind == SPREAD_UP or scale):
        least *= _GRADUAL
    youth = 1 - recent.clock / _YOUTH_SECONDS
    if_young = youth * _WIDTHS_WHILE_YOUNG * width_of(spread, finding.old_level)
    if _is_steady(model):  # Its first change is news, and so is any plain step.
        if_young = min(if_young, _UNMISTAKABLE_BANDS * model.level.band) if changes else 0.0
    least = max(least, if_young)
    return abs(size_of(finding)) >= max(least, _error_of(model, finding))


@inlined
def _error_of(model: Model, finding: Finding) -> float:
    """By how much a trend or a cycle may itself be wrong."""
    band, has_long_cycle = model.level.band, model.cycles.in_use >= DAILY
    if finding.basis != EXPECTED:
        return 0.0
    if is_unmoved(finding) and has_long_cycle:
        return _UNMISTAKABLE_BANDS * band
    of_cycle = _CYCLE_ERROR * model.cycles.amplitude * has_long_cycle
    of_slope = abs(finding.before_slope) * finding.span
    age = finding.change_index - model.trend.since
    points = finding.detected_index - finding.change_index
    is_move = is_level(finding) or finding.kind == TREND
    is_young = age < min(_YOUNG_SLOPE, model.trend.since)
    if is_move and of_slope and is_young and points >= 2 * PERSISTENCE:
        drift = band * math.sqrt(1 + model.level_share * points / PERSISTENCE)
        return _PLAIN_BANDS * drift + 2 * of_slope
    of_trend = _TREND_BANDS * band if is_level(finding) else _CYCLE_ERROR * of_slope * is_move
    return max(min(of_cycle, _PLAIN_BANDS * band), of_trend)


@inlined
def _when_restless(model: Model, finding: Finding, spread: float) -> float:
    least = min(_SPREADS * spread, _BANDS * model.level.usual_band)
    return max(least, _GRAINS * grain_of(model.resolution), _OF_LEVEL * abs(finding.old_level))


@inlined
def _is_steady(model: Model) -> bool:
    """Whether it is a constant, or noise around one."""
    steps = is_mostly_still(model.resolution) and model.resolution.steps > 0
    return not steps and model.correlation <= 0.5


@inlined
def _changes(restlessness: Restlessness, recent: Recent) -> float:
    age = max(recent.clock - restlessness.counted_at, 0.0)
    return restlessness.changes * math.exp(-age / _MEMORY_SECONDS)
