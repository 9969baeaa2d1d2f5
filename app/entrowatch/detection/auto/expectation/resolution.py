"""The step in which a rounded or mostly constant series moves, when it moves at all."""

import math

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.recent import DAY, Recent, forgetting
from entrowatch.detection.robust import approach, clamp

_MEMORY_SECONDS, _MEMORY_POINTS = 2 * DAY, 2000.0
_STEPS_REMEMBERED = 16.0
_STEPS_TO_KNOW = 3.5
"""The latest step counts too, so three must have come before it."""
_FINE_STEPS_TO_KNOW = 1.5
_FINE = 0.01
"""Steps below this share of the level are known sooner, as little is lost by passing over one."""


class Resolution:
    step: float  # about the geometric mean of the steps that were not zero
    steps: float  # how many there have been of late
    stillness: float  # the share of points that repeat the last
    grain: float  # what counts as one step just now; 0 if the series shows none


@inlined
def follow_resolution(resolution: Resolution, recent: Recent, value: float) -> None:
    """Call this before the value is remembered."""
    step = abs(value - recent.last_value)
    share = max(1 / recent.seen, 1 / 256)
    resolution.stillness = approach(resolution.stillness, 0.0 if step else 1.0, share)
    resolution.steps = approach(
        resolution.steps, 0.0, forgetting(recent, _MEMORY_SECONDS, _MEMORY_POINTS)
    )
    if step and resolution.stillness > 0.05:
        _note_step(resolution, step)
    needed = _FINE_STEPS_TO_KNOW if resolution.step < _FINE * abs(value) else _STEPS_TO_KNOW
    resolution.grain = resolution.step * resolution.stillness if resolution.steps > needed else 0.0


@kernel
def _note_step(resolution: Resolution, step: float) -> None:
    resolution.steps += 1
    if resolution.steps < 1.25:
        resolution.step = step
        return
    ratio = clamp(step / resolution.step, 1e-9, 4.0)
    resolution.step *= math.exp(math.log(ratio) / min(resolution.steps, _STEPS_REMEMBERED))


@inlined
def grain_between(resolution: Resolution, old: float, new: float) -> float:
    """The grain for a move between two levels as sent. From or to zero, nothing is rounding."""
    return resolution.grain if min(abs(old), abs(new)) > resolution.step / 2 else 0.0
