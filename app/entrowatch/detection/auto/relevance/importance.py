"""How much a change matters: its size against all that the series has shown."""

import math

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.findings import Finding, size_of
from entrowatch.detection.recent import DAY, REACH, Recent, sent_ago
from entrowatch.detection.robust import MEAN_DEVIATION_TO_SIGMA, approach, middle_of

_MEMORY_SECONDS, _MEMORY_POINTS = 14 * DAY, 2000
_STRIDE, _LAG = 4, 16
"""Every fourth point is taken, and late, so that a change is not measured against itself."""
_OF_OLD_LEVEL, _OF_NEW_LEVEL = 0.05, 0.001
"""However steady a series is, its range is taken to be at least this share of its level."""
_FEWEST_POINTS = REACH


class Range:
    """Of the values as sent, with cycles, trends and earlier changes in it."""

    mean: float
    deviation: float
    weight: float


@inlined
def follow_range(shown: Range, recent: Recent) -> None:
    if recent.seen % _STRIDE == 0 and recent.seen > _LAG + 2:
        _widen(shown, recent)


@kernel
def _widen(shown: Range, recent: Recent) -> None:
    value = middle_of(
        sent_ago(recent, _LAG), sent_ago(recent, _LAG + 1), sent_ago(recent, _LAG + 2)
    )
    shown.weight += 1
    share = max(
        min(_STRIDE * recent.gap / _MEMORY_SECONDS, _STRIDE / _MEMORY_POINTS), 1 / shown.weight
    )
    shown.mean = approach(shown.mean, value, share)
    shown.deviation = approach(shown.deviation, abs(value - shown.mean), share)


@kernel
def width(shown: Range, finding: Finding) -> float:
    """Two standard deviations."""
    return 2 * max(shown.deviation * MEAN_DEVIATION_TO_SIGMA, finding.before_spread)


@kernel
def rate_finding(shown: Range, recent: Recent, finding: Finding) -> None:
    """Set its importance: 1 for the size of the series' range, and one more for each doubling."""
    least = _OF_OLD_LEVEL * abs(finding.old_level) + _OF_NEW_LEVEL * abs(finding.new_level)
    size = abs(size_of(finding))
    finding.importance = math.log2(
        1 + size / max(width(shown, finding), least, size / 1000, 1e-300)
    )
    # Until it has seen a day, it cannot know what the series does each day.
    first_day = recent.clock - finding.span < DAY
    finding.learning = first_day or finding.change_index < _FEWEST_POINTS
