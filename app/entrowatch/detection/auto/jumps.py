"""Abrupt changes: a step far beyond the series' usual steps, followed until it lasts or ends.

Ranks cannot tell a large step from a huge one, and in a wandering series a step is one odd point.
"""

import math
from typing import Any

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.baseline import residuals
from entrowatch.detection.auto.bursts import familiar_length, remember_burst
from entrowatch.detection.findings import LEVEL_DOWN, LEVEL_UP, TREND
from entrowatch.detection.robust import (
    MEAN_DEVIATION_TO_SIGMA,
    Floats,
    as_int64,
    lesser,
    median,
    middle_of,
)
from entrowatch.detection.state import PERSISTENCE, REACH, regime, value_ago

SPIKE_STEPS = 5.0
"""How many usual steps from the level a point must be to make a spike."""
_OPENING_STEPS = 3.0
_TAKEOVER = 1.2
"""A jump this many times the size of the current excursion begins a new one."""
_STILL_AWAY = 0.25
"""The share of its size that an excursion must keep to go on."""
_LONGEST_MOVE = 30
_RETURN_POINTS = 10
_USUAL_POINTS = 48
# Real steps have heavier tails than normal ones, however many of them have been seen.
_HEAVY_TAILS, _STEPS_KNOWN = 1.1, 100.0


@inlined
def usual_step(state: Any) -> float:
    return float(max(state.baseline.usual_step, state.baseline.resolution, 1e-300))


@inlined
def follow(state: Any, value: float) -> int:
    """Track the current excursion or begin one. If one ended with this point, its length."""
    excursion = state.excursion
    ended = _extend(state, value) if excursion.length else 0
    jump = value - value_ago(state, 1) - state.baseline.slope
    if not ended and abs(jump) > _OPENING_STEPS * usual_step(state):
        _begin(state, value, jump)
    return ended


@kernel
def _begin(state: Any, value: float, jump: float) -> None:
    excursion, slope = state.excursion, state.baseline.slope
    if state.count - state.start <= PERSISTENCE or not state.baseline.weight:
        return
    if excursion.length and abs(jump) < _TAKEOVER * abs(excursion.size):
        return
    before = np.empty(PERSISTENCE)
    for i in range(PERSISTENCE):
        before[i] = value_ago(state, i + 1) + slope * (i + 1)
    base = median(before)
    if abs(lesser(value - base, jump)) > _OPENING_STEPS * usual_step(state):
        excursion.base, excursion.size, excursion.peak = base, value - base, value - base
        excursion.length, excursion.lapses, excursion.due = 1, 0, PERSISTENCE


@kernel
def _extend(state: Any, value: float) -> int:
    excursion = state.excursion
    offset = value - excursion.base - state.baseline.slope * excursion.length
    if offset / excursion.size > _STILL_AWAY:
        excursion.length += 1
        excursion.lapses = 0
        excursion.size += (offset - excursion.size) / excursion.length
        if abs(offset) > abs(excursion.peak):
            excursion.peak = offset
        if excursion.length >= REACH - 2:
            remember_burst(state, excursion.size, as_int64(excursion.length))
            excursion.length = 0
        return 0
    if excursion.length >= 2 * PERSISTENCE and not excursion.lapses:
        excursion.length += 1
        excursion.lapses = 1
        return 0
    length = as_int64(excursion.length)
    remember_burst(state, excursion.size, length)
    excursion.length = 0
    return length


@inlined
def was_spike(state: Any) -> bool:
    return bool(abs(state.excursion.peak) > SPIKE_STEPS * usual_step(state))


@inlined
def still_moving(state: Any) -> bool:
    """Whether the excursion is still on its way, so that it is too soon to say where it leads."""
    excursion = state.excursion
    if not 1 < excursion.length < _LONGEST_MOVE:
        return False
    usual = usual_step(state)
    if _advance(state, excursion.length - 1) <= _OPENING_STEPS * usual:
        return False
    return _advance(state, max(excursion.length // 3, 2)) > _OPENING_STEPS / 2 * usual


@inlined
def kind_of_excursion(state: Any) -> int:
    """A trend if it has kept up its pace to the last; otherwise a change of level."""
    length = as_int64(state.excursion.length)
    if length >= _LONGEST_MOVE:
        least = max(_advance(state, length) / 8, 2 * _OPENING_STEPS * usual_step(state))
        if _advance(state, length // 4) > least:
            return TREND
    return LEVEL_UP if state.excursion.size > 0 else LEVEL_DOWN


@kernel
def _advance(state: Any, points: int) -> float:
    """How far the series has moved in the excursion's direction over the latest points."""
    rise = value_ago(state, 0) - value_ago(state, points) - points * state.baseline.slope
    return float(rise if state.excursion.size > 0 else -rise)


@inlined
def _is_return(state: Any, length: int, level: float, size: float) -> bool:
    """Whether the jump only led back towards where the series mostly was before."""
    before = np.empty(min(state.count - state.start - length, _USUAL_POINTS))
    for i in range(len(before)):
        before[i] = value_ago(state, length + i) + state.baseline.slope * (length + i)
    beyond = (level - median(before)) / size
    # A wandering series may have been anywhere, so it has only returned if it is close.
    return (abs(beyond) if state.baseline.carry else beyond) < 1 / 3


@kernel
def weigh(state: Any) -> tuple[float, int]:
    """The evidence in nats that the current excursion is a change, and its length.

    This is the entropy gain of the steps between points, taken as normal, when the jump is set
    apart from them. Only so much of the jump counts as has lasted.
    """
    excursion, slope = state.excursion, state.baseline.slope
    length = as_int64(excursion.length)
    latest = middle_of(
        value_ago(state, 0), value_ago(state, 1) + slope, value_ago(state, 2) + 2 * slope
    )
    lasting = lesser(excursion.size, latest - excursion.base - slope * (length - 1))
    early = value_ago(state, length - 2) - slope - excursion.base
    first = value_ago(state, length - 1) - excursion.base
    size = lesser(lasting, early if abs(early) > abs(first) else first)
    if _is_return(state, length, latest, lasting):
        excursion.length = 0
        return 0.0, length
    wait = familiar_length(state, lasting)
    if length < wait:
        excursion.due = wait
        return 0.0, length
    excursion.due = length + 1 + length // 4
    steps = min(abs(size) / usual_step(state), 1e6) / _HEAVY_TAILS
    points = min(state.baseline.weight, _STEPS_KNOWN)
    evidence = points / 2 * math.log1p(steps * steps / points)
    if abs(lasting) > state.baseline.resolution:
        level = residuals(regime(state), slope, 0.0)
        evidence = max(evidence, abruptness(level, length, lasting))
    return evidence, length


@inlined
def points_back(state: Any) -> int:
    """For how many points the series has been back where the last change found it, if enough.

    That level is known, so a return to it needs no search, and less proof than other changes.
    """
    previous, baseline = state.previous, state.baseline
    if not previous.may_return or baseline.carry or abs(previous.size) < 2 * usual_step(state):
        return 0
    age, length = state.count - state.start, 0
    while length < age - PERSISTENCE:
        level = previous.way_back + baseline.slope * (age - length)
        if (value_ago(state, length) - level) / previous.size > 1 / 3:
            return length if length >= _RETURN_POINTS else 0
        length += 1
    return 0


@kernel
def abruptness(values: Floats, length: int, lasting: float) -> float:
    """The entropy gain of the step at the onset, among steps between earlier blocks of points."""
    onset, block = len(values) - length, min(length, len(values) - length, 6)
    later = _trimmed_mean(values[onset - block : onset])
    step = abs(lesser(_trimmed_mean(values[onset : onset + block]) - later, lasting))
    count = onset // block - 1
    total = 0.0
    for i in range(count):
        earlier = _trimmed_mean(values[onset - (i + 2) * block : onset - (i + 1) * block])
        total += abs(later - earlier)
        later = earlier
    if total <= 0:
        return 0.0
    steps = min(step / (total / count * MEAN_DEVIATION_TO_SIGMA), 1e6)
    return count / 2 * math.log1p(steps * steps / count)


@kernel
def _trimmed_mean(values: Floats) -> float:
    low, high, total = np.inf, -np.inf, 0.0
    for value in values:
        low, high, total = min(low, value), max(high, value), total + value
    return (total - low - high) / (len(values) - 2)
