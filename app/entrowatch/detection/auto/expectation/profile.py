"""A seasonal profile: by how much the series rises from each slot of a period to the next.

Rises are learnt, not heights, so that a step or an incident touches only the slots at its edges.
The phase moves with the points' times, so gaps and uneven timestamps do not shift it.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.robust import LARGEST_SINGLE, clamp, lesser

SHORT_SLOTS, DAY_SLOTS, WEEK_SLOTS = 60, 144, 168
ALL_SLOTS = SHORT_SLOTS + DAY_SLOTS + WEEK_SLOTS
_FEWEST_SLOTS = 4
_ROUNDS_REMEMBERED = 6.0
_OUTLIER = 6.0
"""A miss of more than this many usual ones is an outlier."""
_REPEATS = 3
"""An outlier is an incident, and is not learnt, until it has come in this many rounds in a row."""
_MISSES_REMEMBERED = 100
MOST_SKIPPED = 3
"""Across more slots without a point, no rise is learnt."""


class Slots:
    """Of all profiles, end to end."""

    rises: Annotated[NDArray[np.float32], ("<f4", ALL_SLOTS)]
    outliers: Annotated[NDArray[np.int8], ("<i1", ALL_SLOTS)]  # in a row, with a sign


class Profile:
    first: Annotated[int, "<i4"]  # where its slots begin in `Slots`
    slots: Annotated[int, "<i4"]  # 0 while unused
    slots_a_second: float
    rounds: Annotated[int, "<i4"]  # completed so far
    slot: Annotated[int, "<i4"]  # the current one
    position: float  # within it, 0 to 1
    left: float  # the heights of the slot before, of this one, and of the next
    middle: float
    right: float
    slope: float  # within this slot, in height a slot
    at_edge: bool  # the profile jumps or bends here, as at the start of a job
    mean_rise: float  # which is trend, and no part of the cycle
    amplitude: float
    usual_miss: float  # of a learnt rise
    points: Annotated[int, "<i4"]  # in this slot
    residual_sum: float  # of their values less the profile
    last_residual: float  # their mean in the last slot that had points
    skipped: Annotated[int, "<i4"]  # slots without points since that one


@kernel
def lay_out(profile: Profile, slots: Slots, count: int, period: float) -> None:
    """Start learning afresh, with the latest point in the first slot."""
    profile.slots = count if count >= _FEWEST_SLOTS else 0
    profile.slots_a_second = count / period if count else 0.0
    profile.position, profile.skipped, profile.at_edge = 0.5, MOST_SKIPPED + 1, False
    profile.slot = profile.rounds = profile.points = 0
    profile.left = profile.middle = profile.right = profile.slope = profile.mean_rise = 0.0
    profile.amplitude = profile.usual_miss = profile.residual_sum = 0.0
    for at in range(profile.first, profile.first + count):
        slots.rises[at], slots.outliers[at] = 0.0, 0


@inlined
def height(profile: Profile) -> float:
    return profile.middle + (profile.position - 0.5) * profile.slope


@kernel
def learn_slot(profile: Profile, slots: Slots) -> None:
    """Take in the points of the slot that is being left."""
    residual = profile.residual_sum / profile.points
    if profile.skipped <= MOST_SKIPPED:
        miss = residual - profile.last_residual - profile.mean_rise * (1 + profile.skipped)
        _learn_rise(profile, slots, clamp(miss, -LARGEST_SINGLE, LARGEST_SINGLE))
    profile.last_residual, profile.skipped = residual, -1


@kernel
def _learn_rise(profile: Profile, slots: Slots, miss: float) -> None:
    """Average an ordinary miss in, and take a repeated outlier whole."""
    at = profile.first + profile.slot
    earlier = profile.rounds - (profile.slot == 0)
    limit = _OUTLIER * profile.usual_miss + 1e-5 * profile.amplitude
    ordinary = clamp(miss, -limit, limit) if earlier > 1 else miss
    outlier = (miss > ordinary) - (miss < ordinary)
    if outlier * slots.outliers[at] > 0:
        outlier += slots.outliers[at]
    rise = 0.0 if outlier else miss / min(earlier + 1.0, _ROUNDS_REMEMBERED)
    if abs(outlier) >= _REPEATS:
        rise, outlier = miss, 0
    slots.rises[at] = clamp(slots.rises[at] + rise, -LARGEST_SINGLE, LARGEST_SINGLE)
    slots.outliers[at] = outlier
    if earlier:
        seen = min((earlier - 1) * profile.slots + profile.slot + 1, _MISSES_REMEMBERED)
        profile.usual_miss += (abs(ordinary) - profile.usual_miss) / seen


@kernel
def move_on(profile: Profile, slots: Slots) -> bool:
    """Go to the slot that `position` has reached. True if that begins a new round."""
    moved = math.floor(clamp(profile.position, -1e18, 1e18))
    profile.position = clamp(profile.position - moved, 0.0, 1.0)
    profile.skipped = min(profile.skipped + abs(moved), MOST_SKIPPED + 1)
    profile.residual_sum, profile.points, is_new_round = 0.0, 0, False
    # Whole rounds add nothing to the height.
    for _ in range(moved if 0 <= moved <= profile.slots else profile.slots + moved % profile.slots):
        profile.slot += 1
        if profile.slot == profile.slots:
            _close_round(profile, slots)
            is_new_round = True
        profile.left = profile.middle
        profile.middle += slots.rises[profile.first + profile.slot] - profile.mean_rise
    if profile.rounds:
        _look_ahead(profile, slots)
    return is_new_round


@inlined
def _look_ahead(profile: Profile, slots: Slots) -> None:
    following = profile.slot + 1 if profile.slot + 1 < profile.slots else 0
    before = profile.middle - profile.left
    after = slots.rises[profile.first + following] - profile.mean_rise
    # The gentler of the two slopes (minmod), so that an edge does not leak into its neighbours.
    profile.right, profile.slope = profile.middle + after, lesser(before, after)
    bend = abs(after - before)
    profile.at_edge = bend > max(_OUTLIER * profile.usual_miss, abs(profile.slope))


@kernel
def _close_round(profile: Profile, slots: Slots) -> None:
    """Take the trend out, so that the next round ends where it begins."""
    total = 0.0
    for at in range(profile.first, profile.first + profile.slots):
        total += slots.rises[at]
    profile.mean_rise = total / profile.slots
    reached = low = high = 0.0
    for at in range(profile.first, profile.first + profile.slots):
        reached += slots.rises[at] - profile.mean_rise
        low, high = min(low, reached), max(high, reached)
    profile.amplitude, profile.middle, profile.slot = high - low, 0.0, 0
