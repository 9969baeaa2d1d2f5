"""Does a change matter? It may be an echo of the last, a habit, or less than the user asked for.

A change that may yet prove itself is held back: until it has lasted long enough, or until a trend
has gone far enough.
"""

from typing import Any

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.habits import is_known, note_change
from entrowatch.detection.auto.seasons import points_a_round, profile_error
from entrowatch.detection.findings import (
    FLATLINE,
    LEVEL_DOWN,
    LEVEL_UP,
    SHAPE,
    SPREAD_DOWN,
    SPREAD_UP,
    TREND,
    is_level,
)
from entrowatch.detection.robust import as_int64, median
from entrowatch.detection.state import PERSISTENCE, elapsed, entropy_ago, time_ago, value_ago

_SETTLING = 48
_RECHECK = 64


@kernel
def size_of(finding: Any) -> float:
    """By how much the series changed, in its own unit (for a trend, a point), with a sign."""
    if finding.kind == TREND:
        return float(finding.after_slope - finding.before_slope)
    if is_level(finding.kind):
        return float(finding.new_level - finding.old_level)
    if finding.kind in (SPREAD_UP, SPREAD_DOWN):
        return float(finding.after_spread - finding.before_spread)
    size = max(finding.before_spread, finding.after_spread)
    return float(size if finding.new_level >= finding.old_level else -size)


@inlined
def undoes(finding: Any, kind: int, size: float) -> bool:
    """Whether this finding takes back an earlier change of that kind and size."""
    return _family(finding.kind) == _family(kind) and abs(size_of(finding) + size) < abs(size) / 2


@inlined
def is_echo(state: Any, finding: Any) -> bool:
    """Whether this is only the last change still playing out."""
    previous = state.previous
    if not previous.detected:
        return False
    if state.repeats >= state.count - previous.detected + PERSISTENCE - 2:
        return True  # stuck ever since, so only the expectation can have moved
    since, size = finding.change_index - state.start, size_of(finding)
    lingers = points_a_round(state) / 2 if previous.standing else _SETTLING
    if previous.unmoved and since < lingers and is_level(finding.kind):
        # A job that failed to run ends when the cycle comes back to the series.
        unmoved = abs(finding.after_median - previous.level) < abs(size) / 2
        return bool(unmoved and abs(size) < 3 * abs(previous.size))
    if undoes(finding, previous.kind, previous.size):
        return bool(finding.kind == TREND and since < _SETTLING)
    if not is_level(finding.kind):
        return bool(since < 2 * PERSISTENCE or (finding.kind == TREND and since < _SETTLING))
    goes_on = size * previous.size > 0 and since < 2 * PERSISTENCE
    return bool(goes_on or (since < _SETTLING and abs(size) < abs(previous.size) / 6))


@inlined
def is_wanted(settings: Any, finding: Any) -> bool:
    """Whether the direction and size are what the user asked for. A trend's size is yet to come."""
    size = size_of(finding)
    if settings.direction:
        if finding.kind in (SHAPE, FLATLINE) and finding.new_level == finding.old_level:
            return False
        if (size > 0) != (settings.direction > 0):
            return False
    return bool(finding.kind == TREND or is_large_enough(settings, finding))


@inlined
def is_large_enough(settings: Any, finding: Any) -> bool:
    return abs(size_of(finding)) >= _least_size(settings, finding)


@kernel
def submit(state: Any, settings: Any, finding: Any, echo: bool) -> None:
    """Put a change up for release, unless it is of no interest."""
    held, size = state.held, size_of(finding)
    span = state.count - finding.change_index if finding.kind == TREND else 1
    if abs(size) * span < profile_error(state) and finding.kind != FLATLINE:
        return
    known = is_known(state, finding, size)
    habit = 0 if echo else note_change(state, finding, size)
    # The end of a habitual noisy or calm spell is as habitual as its start.
    previous = state.previous
    of_spread = _family(finding.kind) == _family(previous.kind) == SPREAD_UP
    ends_spell = previous.habitual and of_spread and finding.kind != previous.kind
    previous.habitual = habit > 0
    if state.holding and undoes(finding, held.kind, size_of(held)):
        state.holding = False
        if known or not state.held_as_habit:  # a habit does not end in a way never seen
            return
    if echo or ends_spell or not is_wanted(settings, finding):
        return
    is_return = previous.standing and undoes(finding, previous.kind, previous.size)
    displaces = state.holding and not state.held_as_habit
    if habit and (is_return or displaces or not is_level(finding.kind)):
        return
    hold(state, finding, max(settings.min_points, 2 * habit))
    state.held_as_habit = habit > 0


@kernel
def hold(state: Any, finding: Any, points: int) -> None:
    """Keep a change until it has lasted `points`, and met the settings' other demands."""
    _copy(finding, state.held)
    state.holding, state.hold_points = True, points
    state.held_level = recent_level(state, state.count - finding.change_index, finding.after_slope)


@kernel
def release(state: Any, settings: Any, finding: Any) -> bool:
    """Hand over the held change if it has now proved itself."""
    held = state.held
    length, size = state.count - held.change_index, size_of(held)
    early = (
        length < state.hold_points
        or elapsed(held.change_time, time_ago(state, 0)) < settings.min_time
    )
    if early and length % _RECHECK:
        return False
    if (
        is_level(held.kind)
        and held.detected_index < state.count - 1
        and _is_over(state, as_int64(3))
    ):
        state.holding = not _is_over(state, length // 2)  # a few points may mislead; many will not
        return False
    if early or (held.kind == TREND and abs(size) * length < _least_size(settings, held)):
        return False
    state.holding = False
    held.detected_index, held.detected_time = state.count - 1, time_ago(state, 0)
    held.after_entropy = entropy_ago(state, 0)
    _copy(held, finding)
    return True


@inlined
def _is_over(state: Any, points: int) -> bool:
    """Whether the latest points have given up most of the held change of level."""
    held = state.held
    level = state.held_level + held.after_slope * (state.count - 1 - held.detected_index)
    return bool((recent_level(state, points, held.after_slope) - level) / size_of(held) < -0.6)


@inlined
def _family(kind: int) -> int:
    return LEVEL_UP if kind == LEVEL_DOWN else SPREAD_UP if kind == SPREAD_DOWN else int(kind)


@inlined
def _least_size(settings: Any, finding: Any) -> float:
    return float(max(settings.min_change, settings.min_relative_change * abs(finding.old_level)))


@kernel
def recent_level(state: Any, points: int, slope: float) -> float:
    values = np.empty(min(points, 64))
    for i in range(len(values)):
        values[i] = value_ago(state, i) + slope * i
    return median(values)


@inlined
def _copy(source: Any, target: Any) -> None:
    target.type, target.kind, target.basis = source.type, source.kind, source.basis
    target.change_index, target.detected_index = source.change_index, source.detected_index
    target.change_time, target.detected_time = source.change_time, source.detected_time
    target.before_median, target.after_median = source.before_median, source.after_median
    target.before_spread, target.after_spread = source.before_spread, source.after_spread
    target.before_entropy, target.after_entropy = source.before_entropy, source.after_entropy
    target.before_slope, target.after_slope = source.before_slope, source.after_slope
    target.old_level, target.new_level = source.old_level, source.new_level
    target.score = source.score
