"""The more often a series changes, the larger a change must be against the series' range."""

import math

from entrowatch.compiled import kernel
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.auto.relevance.importance import Range, width
from entrowatch.detection.findings import TREND, Finding, size_of
from entrowatch.detection.recent import DAY, HOUR, Recent, youth

_HOURS = 6 * HOUR
_FREE = 1.0
"""So many changes within those hours are not held against the next."""
_FOR_EACH_IN_HOURS = 0.3
_MOST_FOR_HOURS = 1.3
_WEEKS = 14 * DAY
_FOR_ROOT_IN_WEEKS = 0.11
_MOST_FOR_WEEKS = 0.33
_BANDS = 6.0
_SLOW_TO_PROVE = 14.0
_BANDS_FOR_EACH = 1.2
_FREE_BANDS = 4.0
_FREE_ROOT = 2.5
_MOST_BANDS = 7.0
_FREE_IN_WEEKS = 2.0
_OF_LEVEL_FOR_EACH = 0.002
_MOST_OF_LEVEL = 0.01
_GRADUAL = 1.5
"""A gradual change needs this many times as much, as drift looks like one."""
_TREND = 6.0
_WHILE_YOUNG = 1.0
"""The importance that is asked of a drifting or stepping series in its first minutes."""


class Restlessness:
    """Fading counts of changes, reported or not."""

    in_hours: float
    in_weeks: float
    counted_at: float


@kernel
def count_change(counts: Restlessness) -> None:
    counts.in_hours += 1
    counts.in_weeks += 1


@kernel
def stands_out(
    counts: Restlessness,
    shown: Range,
    model: Model,
    recent: Recent,
    finding: Finding,
    gradual: bool,
) -> bool:
    """Whether a change is large enough for how the series has behaved over weeks."""
    counts.in_hours *= math.exp((counts.counted_at - recent.clock) / _HOURS)
    counts.in_weeks *= math.exp((counts.counted_at - recent.clock) / _WEEKS)
    counts.counted_at = recent.clock
    share = min(
        _FOR_ROOT_IN_WEEKS * math.sqrt(max(counts.in_weeks - _FREE_ROOT, 0.0)), _MOST_FOR_WEEKS
    )
    of_level = min(_OF_LEVEL_FOR_EACH * (counts.in_weeks - _FREE_IN_WEEKS), _MOST_OF_LEVEL)
    least = max(
        min(share * width(shown, finding), _BANDS * model.level.usual_band),
        of_level * abs(finding.old_level),
    )
    if finding.detected_index - finding.change_index >= _SLOW_TO_PROVE:
        bands = min(_BANDS_FOR_EACH * (counts.in_weeks - _FREE_BANDS), _MOST_BANDS)
        least = max(least, bands * model.level.usual_band / (_GRADUAL if gradual else 1.0))
    return abs(size_of(finding)) >= least * (
        (_TREND if finding.kind == TREND else _GRADUAL) if gradual else 1.0
    )


@kernel
def stands_out_now(
    counts: Restlessness, shown: Range, model: Model, recent: Recent, finding: Finding
) -> bool:
    """The same for the last few hours. A series that is younger gets no benefit of the doubt."""
    unsteady = model.noise.carry > 0 or model.resolution.grain > 0
    if unsteady and finding.importance < _WHILE_YOUNG * youth(recent):
        return False
    share = min(_FOR_EACH_IN_HOURS * (counts.in_hours - _FREE), _MOST_FOR_HOURS)
    return abs(size_of(finding)) >= share * width(shown, finding)
