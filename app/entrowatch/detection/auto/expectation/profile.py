"""One cycle: by how much the series rises from each slot of a period to the next.

Rises are learnt, not heights, so that a step or an incident touches only the slots at its edges.
Each slot also keeps its usual miss: the band within which the rounds differ there. The phase moves
with the points' times, so gaps and uneven timestamps do not shift it.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.robust import clamp, lesser

SHORT_SLOTS, DAY_SLOTS, WEEK_SLOTS = 60, 144, 168
ALL_SLOTS = SHORT_SLOTS + DAY_SLOTS + WEEK_SLOTS
LARGEST = 1e33
"""Rises are held in float32."""
FEWEST_SLOTS = 4

_ROUNDS_REMEMBERED = 6.0
_SURPRISE = 4.0
"""A miss counts for no more than this many usual ones, unless the next round repeats it."""
_ORDINARY_MISSES = 2.0
"""Up to this many of the cycle's usual miss, a slot's is noise like any other's."""
_FEW_ROUNDS = 4.0
"""And this many more over the number of rounds, as few rounds say little."""
_EDGE = 4.0
"""At an edge, the profile is this many times as steep as beside it."""
_MOST_SKIPPED = 3
_CODES_AN_OCTAVE, _LOWEST_OCTAVE = 64, -256


class Slots:
    """Of all cycles, end to end."""

    rises: Annotated[NDArray[np.float32], ("<f4", ALL_SLOTS)]
    misses: Annotated[NDArray[np.int16], ("<i2", ALL_SLOTS)]  # logarithms: see `encode_miss`
    surprises: Annotated[NDArray[np.int8], ("<i1", ALL_SLOTS)]  # the sign of the last round's


class Profile:
    position: float  # within the current slot, 0 to 1
    slots_a_second: float
    left: float  # the heights around the current slot
    middle: float
    right: float
    drift: float  # the mean rise, which is trend and no part of the cycle
    rest_sum: float  # of the current slot's values less the profile
    last_rest: float  # the mean of these in the last slot that had points
    usual_rest: float  # follows the same over a twelfth of the period, or two hours
    amplitude: Annotated[float, "<f4"]
    usual_miss: Annotated[float, "<f4"]
    doubt: Annotated[float, "<f4"]  # by how much the rounds differ here, beyond noise
    lead: Annotated[float, "<f4"]  # slots by which the series runs ahead, times `lead_weight`
    lead_weight: Annotated[float, "<f4"]
    points: Annotated[int, "<i4"]  # in the current slot
    first: Annotated[int, "<i2"]  # where its slots begin in `Slots`
    slots: Annotated[int, "<i2"]  # 0 while unused
    slot: Annotated[int, "<i2"]
    skipped: Annotated[int, "<i2"]  # slots without points before this one
    rounds: Annotated[int, "<i2"]
    at_edge: bool
    found: bool  # its period was found in the data, and may need correcting


@kernel
def lay_out(profile: Profile, slots: Slots, first: int, count: int, period: float) -> None:
    """Start learning afresh, with the next point in the first slot."""
    profile.first, profile.slots = first, count if count >= FEWEST_SLOTS else 0
    profile.slots_a_second = count / period if count else 0.0
    profile.position, profile.skipped = 0.5, _MOST_SKIPPED + 1
    profile.slot = profile.rounds = profile.points = 0
    profile.left = profile.middle = profile.right = profile.drift = profile.rest_sum = 0.0
    profile.amplitude = profile.usual_miss = profile.doubt = 0.0
    profile.lead = profile.lead_weight = 0.0
    profile.at_edge = profile.found = False
    for at in range(first, first + count):
        slots.rises[at], slots.misses[at], slots.surprises[at] = 0.0, 0, 0


@inlined
def forecast(profile: Profile, slots: Slots, gap: float, value: float) -> float:
    """Move on by `gap` seconds; return the profile there, and note the value for learning."""
    profile.position += gap * profile.slots_a_second
    if profile.position >= 1:
        _move_on(profile, slots)
    # The gentler of the two slopes, so that an edge does not leak into the slots beside it.
    slope = lesser(profile.middle - profile.left, profile.right - profile.middle)
    part = profile.middle + (profile.position - 0.5) * slope
    profile.rest_sum += value - part
    profile.points += 1
    return part


@kernel
def _move_on(profile: Profile, slots: Slots) -> None:
    seen = profile.points > 0
    if seen:
        rest = profile.rest_sum / profile.points
        if profile.skipped <= _MOST_SKIPPED:
            miss = rest - profile.last_rest - profile.drift * (1 + profile.skipped)
            _learn(profile, slots, clamp(miss, -LARGEST, LARGEST))
        if profile.found:
            _note_lead(profile, rest - profile.usual_rest)
        profile.last_rest, profile.rest_sum, profile.points = rest, 0.0, 0
    moved = int(min(profile.position, 1e18))
    profile.position = min(profile.position - moved, 1.0)
    profile.skipped = min(moved - 1, _MOST_SKIPPED + 1) if seen else _MOST_SKIPPED + 1
    # Whole rounds add nothing to the height.
    for _ in range(moved if moved <= profile.slots else profile.slots + moved % profile.slots):
        profile.slot += 1
        if profile.slot == profile.slots:
            _end_round(profile, slots)
        profile.left = profile.middle
        profile.middle += slots.rises[profile.first + profile.slot] - profile.drift
    if profile.rounds:
        look_around(profile, slots)


@kernel
def look_around(profile: Profile, slots: Slots) -> None:
    """Note what the slots beside the current one hold."""
    here, after = profile.first + profile.slot, _beside(profile, 1)
    profile.right = profile.middle + slots.rises[after] - profile.drift
    steepest = max(abs(profile.middle - profile.left), abs(profile.right - profile.middle))
    outside = min(
        abs(slots.rises[_beside(profile, -1)] - profile.drift),
        abs(slots.rises[_beside(profile, 2)] - profile.drift),
    )
    profile.at_edge = steepest > _EDGE * max(outside, profile.usual_miss)
    miss = _decode_miss(max(slots.misses[here], slots.misses[after]))
    chance = _ORDINARY_MISSES + _FEW_ROUNDS / profile.rounds
    profile.doubt = max(miss - chance * profile.usual_miss, 0.0)


@inlined
def _beside(profile: Profile, offset: int) -> int:
    slot = profile.slot + offset
    wrap = profile.slots if slot < 0 else -profile.slots if slot >= profile.slots else 0
    return profile.first + slot + wrap


@kernel
def _learn(profile: Profile, slots: Slots, miss: float) -> None:
    """Average an ordinary miss in. A surprise is an incident, unless the last round had it too."""
    at = profile.first + profile.slot
    earlier = profile.rounds - (profile.slot == 0)
    if earlier == 0:
        slots.rises[at] = miss
        return
    own = _decode_miss(slots.misses[at])
    limit = _SURPRISE * max(own, profile.usual_miss) + 1e-5 * profile.amplitude
    ordinary = clamp(miss, -limit, limit) if earlier > 1 else miss
    surprise = (miss > ordinary) - (miss < ordinary)
    if surprise and surprise == slots.surprises[at]:
        rise, own, surprise = miss, abs(miss) / 3, 0
    else:
        # At an edge the usual miss is wide, and even a share of it would shift all that follows.
        counted = 0.0 if surprise and profile.at_edge else ordinary
        rise = counted / min(earlier + 1.0, _ROUNDS_REMEMBERED)
        own += (abs(ordinary) - own) / min(float(earlier), _ROUNDS_REMEMBERED)
    slots.rises[at] = clamp(slots.rises[at] + rise, -LARGEST, LARGEST)
    slots.misses[at], slots.surprises[at] = encode_miss(own), surprise
    seen = min((earlier - 1) * profile.slots + profile.slot + 1, 128)
    cut = _SURPRISE * profile.usual_miss if seen > 8 and profile.usual_miss else LARGEST
    profile.usual_miss += (min(abs(ordinary), cut) - profile.usual_miss) / seen


@kernel
def encode_miss(miss: float) -> int:
    if miss <= 0:
        return 0
    return int(clamp((math.log2(miss) - _LOWEST_OCTAVE) * _CODES_AN_OCTAVE + 0.5, 0.0, 32767.0))


@inlined
def _decode_miss(code: int) -> float:
    return math.exp((code / _CODES_AN_OCTAVE + _LOWEST_OCTAVE) * math.log(2.0)) if code else 0.0


@kernel
def _note_lead(profile: Profile, rest: float) -> None:
    """A series that runs ahead lies above the profile where that rises."""
    if profile.amplitude:
        steepness = (profile.right - profile.left) / 2 / profile.amplitude
        profile.lead += clamp(rest / profile.amplitude, -1.0, 1.0) * steepness
        profile.lead_weight += steepness * steepness


@kernel
def _end_round(profile: Profile, slots: Slots) -> None:
    """Take the trend out, so that the next round ends where it begins, and correct the period."""
    total = 0.0
    for at in range(profile.first, profile.first + profile.slots):
        total += slots.rises[at]
    profile.drift = total / profile.slots
    height = low = high = 0.0
    for at in range(profile.first, profile.first + profile.slots):
        height += slots.rises[at] - profile.drift
        low, high = min(low, height), max(high, height)
    profile.amplitude, profile.middle = high - low, 0.0
    profile.slot, profile.rounds = 0, min(profile.rounds + 1, 1000)
    if profile.lead_weight > 0:
        lead = clamp(profile.lead / profile.lead_weight * 1.0, -1.0, 1.0)
        profile.position += lead / 2
        profile.slots_a_second *= 1 + lead / profile.slots / min(profile.rounds + 1, 10)
    profile.lead = profile.lead_weight = 0.0
