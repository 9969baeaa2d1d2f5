"""One cycle: a profile of the series over a period, learnt slot by slot and round by round.

The phase moves with the points' times, so gaps and uneven timestamps do not shift it.
"""

import math
from typing import Any

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.robust import clamp, lesser

LARGEST = 1e36
"""Profiles are held in float32."""

_FEWEST_SLOTS = 4
_ROUNDS_REMEMBERED = 6
_SURPRISE = 4.0
"""A miss this many times the usual one is not averaged in."""
_UNSEEN, _ORDINARY = 0, 4
"""`surprises` holds `_ORDINARY` plus the signed number of rounds in a row that a slot surprised."""


@kernel
def lay_out(state: Any, cycle: Any, period: float) -> None:
    """Start learning afresh, with the latest point in the middle of the first slot."""
    slots = int(min(period / state.interval + 0.5, cycle.capacity))
    cycle.slots = slots if slots >= _FEWEST_SLOTS else 0
    cycle.slots_per_ns = slots / period if slots else 0.0
    cycle.position = 0.5
    cycle.slot = cycle.rounds = cycle.run = cycle.credit = 0
    cycle.trusted = cycle.found = False
    cycle.level = cycle.round_level = clamp(state.last_value, -LARGEST, LARGEST)
    cycle.slot_sum, cycle.slot_points, cycle.judged_points = 0.0, 1, 0
    cycle.left = cycle.middle = cycle.right = cycle.drift = cycle.last_rise = 0.0
    cycle.usual_miss = cycle.amplitude = cycle.lead = cycle.lead_weight = 0.0
    for i in range(cycle.first, cycle.first + cycle.capacity):
        state.profile[i], state.surprises[i] = 0.0, _UNSEEN


@inlined
def forecast(state: Any, cycle: Any, gap: float, value: float) -> float:
    """Move on by `gap` nanoseconds; return the profile there, and note the value for learning."""
    cycle.position += gap * cycle.slots_per_ns
    if cycle.position >= 1:
        _next_slot(state, cycle)
    offset = cycle.position - 0.5
    # The gentler of the two slopes, so that an edge does not leak into the slots beside it.
    within = offset * lesser(cycle.middle - cycle.left, cycle.right - cycle.middle)
    cycle.slot_sum += value - cycle.level - within
    cycle.slot_points += 1
    return float(cycle.middle + within)


@kernel
def _next_slot(state: Any, cycle: Any) -> None:
    _learn(state, cycle, cycle.slot_sum / cycle.slot_points)
    cycle.slot_sum, cycle.slot_points = 0.0, 0
    moved = int(min(cycle.position, 1e18))
    cycle.position = min(cycle.position - moved, 1.0)
    cycle.level += cycle.drift * min(moved, cycle.slots)
    slot = cycle.slot + moved
    left = cycle.middle
    if slot >= cycle.slots:
        slot %= cycle.slots
        left += _end_round(state, cycle)
    cycle.slot = slot
    if moved > 1:
        left = _known(state, cycle, slot - 1 if slot else cycle.slots - 1, left)
    cycle.left = left
    cycle.middle = _known(state, cycle, slot, left)
    cycle.right = _known(state, cycle, slot + 1 if slot + 1 < cycle.slots else 0, cycle.middle)


@inlined
def _known(state: Any, cycle: Any, slot: int, otherwise: float) -> float:
    at = cycle.first + slot
    return float(state.profile[at] if state.surprises[at] != _UNSEEN else otherwise)


@inlined
def _learn(state: Any, cycle: Any, seen: float) -> None:
    """Average an ordinary miss in. Ignore a surprise, until it has come round after round."""
    at = cycle.first + cycle.slot
    if state.surprises[at] == _UNSEEN:
        state.profile[at], state.surprises[at] = clamp(seen, -LARGEST, LARGEST), _ORDINARY
        return
    miss = clamp(seen - state.profile[at], -LARGEST, LARGEST)
    if cycle.rounds == 1 and cycle.slot < 8:
        # The first comparisons set the level and the usual miss.
        cycle.level += miss / (cycle.slot + 1)
        cycle.usual_miss += (abs(miss) - cycle.usual_miss) / cycle.slot if cycle.slot else 0.0
        return
    limit = _SURPRISE * cycle.usual_miss + 1e-5 * cycle.amplitude
    ordinary = clamp(miss, -limit, limit)
    if miss == ordinary or abs(cycle.run) < 3:  # a run of surprises is a step, not noise
        cycle.usual_miss += (abs(ordinary) - cycle.usual_miss) / 64
        cycle.level += ordinary * 2 / max(cycle.slots, 16)
    if miss == ordinary:
        state.profile[at] += miss / min(cycle.rounds + 1, _ROUNDS_REMEMBERED)
        state.surprises[at] = _ORDINARY
        cycle.run = int(cycle.run / 2)
    else:
        _surprised(state, cycle, at, miss)
    if cycle.found and cycle.amplitude:
        steepness = (cycle.right - cycle.left) / 2 / cycle.amplitude
        cycle.lead += clamp(miss / cycle.amplitude, -1.0, 1.0) * steepness
        cycle.lead_weight += steepness * steepness


@inlined
def _surprised(state: Any, cycle: Any, at: int, miss: float) -> None:
    sign = 1 if miss > 0 else -1
    rounds_running = max((state.surprises[at] - _ORDINARY) * sign, 0) + 1
    state.surprises[at] = _ORDINARY + sign * rounds_running
    if rounds_running >= (3 if cycle.trusted and cycle.rounds > 3 else 2):
        state.profile[at] = clamp(state.profile[at] + miss, -LARGEST, LARGEST)
        state.surprises[at] = _ORDINARY
        return
    run = max(cycle.run * sign, 0) + 1
    cycle.run = sign * run
    cycle.run_miss += (miss - cycle.run_miss) / min(run, 8)
    if 2 * run > cycle.slots:
        # What holds for most of a round is a new level, and no part of the cycle.
        cycle.level += cycle.run_miss
        cycle.run = 0


@inlined
def _end_round(state: Any, cycle: Any) -> float:
    """Learn the drift and correct the period. Return by how much the last slot was moved."""
    profile = state.profile[cycle.first : cycle.first + cycle.slots]
    rise = clamp(cycle.level - cycle.round_level, -LARGEST, LARGEST)
    tilt = 0.0
    if cycle.rounds == 0:
        rise = profile[cycle.slots - 1] - profile[0]
    else:
        # Only a rise that two rounds agree on is a trend; one alone may be a step.
        trend = lesser(rise, cycle.last_rise)
        cycle.drift = trend / cycle.slots
        if cycle.rounds == 1:
            tilt = trend  # the first round took the trend for part of the profile
    low, high = math.inf, -math.inf
    for i in range(cycle.slots):
        profile[i] = clamp(profile[i] - tilt * i / cycle.slots, -LARGEST, LARGEST)
        low, high = min(low, profile[i]), max(high, profile[i])
    cycle.amplitude = high - low
    cycle.level += tilt
    cycle.last_rise, cycle.round_level = rise, cycle.level
    cycle.rounds = min(cycle.rounds + 1, 1000)
    if cycle.lead_weight > 0:
        lead = clamp(cycle.lead / cycle.lead_weight, -1.0, 1.0)
        cycle.position += lead / 2
        cycle.slots_per_ns *= 1 + lead / cycle.slots / min(cycle.rounds + 1, 10)
    cycle.lead = cycle.lead_weight = 0.0
    return -tilt
