"""The step in which a rounded or mostly constant series moves, when it moves at all."""

from entrowatch.compiled import inlined
from entrowatch.detection.recent import KEPT, PERSISTENCE, Recent, value_ago
from entrowatch.detection.robust import approach

_STEPS_REMEMBERED = 16.0
_STEPS_TO_KNOW = 3
_OUTLIER = 4.0
"""A step counts for no more than this many usual ones."""


class Resolution:
    step: float  # the mean of the steps that were not zero
    steps: int  # how many there have been
    spell: float  # the usual points from one step to the next
    unevenness: float  # the usual miss of that
    stepped_at: int  # the count of points at the last step
    stillness: float  # the share of points that repeat the one before


@inlined
def follow_resolution(resolution: Resolution, recent: Recent) -> None:
    share = max(1 / recent.count, 1 / KEPT)
    resolution.stillness = approach(resolution.stillness, 1.0 if recent.repeats else 0.0, share)
    if not recent.repeats:
        step = abs(value_ago(recent, 0) - value_ago(recent, 1))
        step = min(step, _OUTLIER * resolution.step) if resolution.steps else step
        resolution.steps += 1
        share = max(1 / resolution.steps, 1 / _STEPS_REMEMBERED)
        resolution.step = approach(resolution.step, step, share)
        spell, resolution.stepped_at = recent.count - resolution.stepped_at, recent.count
        resolution.unevenness = approach(
            resolution.unevenness, abs(spell - resolution.spell), share
        )
        resolution.spell = approach(resolution.spell, spell, share)


@inlined
def is_mostly_still(resolution: Resolution) -> bool:
    return resolution.stillness >= 0.5


@inlined
def is_overdue(resolution: Resolution, recent: Recent) -> bool:
    """Whether a series that steps like clockwork has just missed its second step in a row."""
    is_regular = (
        resolution.steps > _STEPS_REMEMBERED and 4 * resolution.unevenness < resolution.spell
    )
    return is_regular and recent.repeats == int(max(2.5 * resolution.spell, 2 * PERSISTENCE))


@inlined
def mean_step(resolution: Resolution) -> float:
    """From one point to the next, with the repeats counted in."""
    return resolution.step * (1 - resolution.stillness)


@inlined
def grain_of(resolution: Resolution) -> float:
    """The step of a series that is mostly still, and nothing for one that always moves."""
    return resolution.step * resolution.stillness


@inlined
def grain_between(resolution: Resolution, old: float, new: float) -> float:
    """How much of a move between two values may be rounding. From or to zero, nothing is."""
    is_known = resolution.steps > _STEPS_TO_KNOW and min(abs(old), abs(new)) > resolution.step / 2
    return grain_of(resolution) if is_known else 0.0
