"""The memory of changes: one that the series keeps making, or makes by the clock, is a habit."""

from typing import Any

from entrowatch.compiled import inlined, kernel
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
from entrowatch.detection.robust import as_int64, clamp
from entrowatch.detection.state import HABITS, PERSISTENCE
from entrowatch.times import SECOND

_MINUTE = 60 * SECOND
_DAY_MINUTES = 1440
_ABRUPT_TOLERANCE, _GRADUAL_TOLERANCE = 20, 180
"""By how many minutes a change may miss the time of day of an earlier one."""
_OFTEN = 5
_RECENT = 4096
"""`_OFTEN` like changes within this many points are a habit."""
_INDEX_MASK = 2**31 - 1
_LARGEST = 1e38


@kernel
def note_change(state: Any, finding: Any, size: float) -> int:
    """Remember a change. If it is a habit, return how many points such a change has lasted."""
    size = clamp(size, -_LARGEST, _LARGEST)
    lasted = max(_if_frequent(state, finding, size), _if_by_the_clock(state, finding, size))
    i = state.next_habit
    state.habit_minutes[i] = finding.change_time // _MINUTE
    state.habit_indexes[i] = finding.change_index & _INDEX_MASK
    state.habit_sizes[i], state.habit_kinds[i] = size, finding.kind + 1
    state.next_habit = (i + 1) % HABITS
    return lasted


@kernel
def is_known(state: Any, finding: Any, size: float) -> bool:
    """Whether any remembered change is like this one."""
    known = False
    for i in range(HABITS):
        known |= _is_like(state, i, as_int64(finding.kind), clamp(size, -_LARGEST, _LARGEST))
    return known


@kernel
def forget_levels(state: Any) -> None:
    for i in range(HABITS):
        if is_level(state.habit_kinds[i] - 1):
            state.habit_kinds[i] = 0


@inlined
def _if_frequent(state: Any, finding: Any, size: float) -> int:
    like = longest = latest = later = 0
    for back in range(1, HABITS + 1):
        i = (state.next_habit - back) % HABITS
        ago = (finding.change_index - state.habit_indexes[i]) & _INDEX_MASK
        if ago < _RECENT and _is_like(state, i, as_int64(finding.kind), size):
            latest, longest = (latest, max(longest, ago - later)) if like else (ago, 0)
            like, later = like + 1, ago
    goes_on = latest <= 3 * longest
    return max(longest, latest) if like >= _OFTEN and goes_on else 0


@inlined
def _if_by_the_clock(state: Any, finding: Any, size: float) -> int:
    """A like change at this time of day within a week counts; one of level only if it passed."""
    if state.interval > 60 * _MINUTE:
        return 0
    of_level = is_level(finding.kind)
    minute = finding.change_time // _MINUTE
    delay = finding.detected_time // _MINUTE - minute
    close = min(max(delay, _ABRUPT_TOLERANCE), _GRADUAL_TOLERANCE)
    gradual = not of_level and finding.kind != FLATLINE
    moved = abs(finding.new_level - finding.old_level)
    undone_at = -1
    for back in range(1, HABITS + 1):
        i = (state.next_habit - back) % HABITS
        since = minute - state.habit_minutes[i]
        days = (since + _DAY_MINUTES // 2) // _DAY_MINUTES
        off_time = abs(since - days * _DAY_MINUTES) if 1 <= days <= 7 else _DAY_MINUTES
        # The first few points of a noisy spell can look like any kind of change.
        noisy_spell = state.habit_kinds[i] == SPREAD_UP + 1 and moved < 4 * state.habit_sizes[i]
        if noisy_spell and off_time <= close:
            return 4 * PERSISTENCE
        # A loose match needs support: it was only yesterday, or the series is known to cycle.
        loose = gradual and (days == 1 or state.cycle_in_use > 0)
        tolerance = _GRADUAL_TOLERANCE * (2 if state.cycle_in_use else 1) if loose else close
        if off_time <= tolerance and _is_like(state, i, as_int64(finding.kind), size):
            if not of_level:
                return 1
            if undone_at >= 0:
                return int((undone_at - state.habit_indexes[i]) & _INDEX_MASK)
        if of_level and _is_like(state, i, LEVEL_UP + LEVEL_DOWN - finding.kind, -size):
            undone_at = state.habit_indexes[i]
    return 0


@kernel
def _is_like(state: Any, i: int, kind: int, size: float) -> bool:
    known_kind, known_size = state.habit_kinds[i] - 1, state.habit_sizes[i]
    if kind in (SPREAD_UP, SPREAD_DOWN, SHAPE):
        # These are told apart, and sized, from few points.
        same = known_kind == kind or (max(kind, known_kind) == SHAPE and known_kind >= SPREAD_UP)
        return bool(same and abs(size) <= 10 * abs(known_size))
    if known_kind != kind or (kind == TREND and (known_size > 0) != (size > 0)):
        return False
    return bool(abs(known_size) / 2.5 <= abs(size) <= 2.5 * abs(known_size))
