"""What kind of change the evidence shows, and where a change of that kind began."""

from typing import NamedTuple

import numpy as np

from entrowatch.compiled import kernel
from entrowatch.detection.auto.evidence.cusum import Run
from entrowatch.detection.auto.evidence.gain import Split, is_one_sided, longest_change
from entrowatch.detection.auto.onset.shapes import fit_shapes
from entrowatch.detection.findings import SHAPE, SPREAD_DOWN, SPREAD_UP, TREND, level_kind
from entrowatch.detection.recent import PERSISTENCE
from entrowatch.detection.robust import mean, median, ordered, quantile
from entrowatch.structs import Floats

STEADY_TREND, UNDECIDED = -1, -2
"""In place of a kind: no change, but a slope yet to be learnt; and a few more points will tell."""

_LEAST_SHIFT = 3.5
"""Standard errors by which the mean rank must move, for the level to have moved."""
_SPREAD_RATIO = 1.5
"""With less of a difference in spread, the change is one of shape."""
SHORTEST_TREND = 24
"""A series that stops climbing within this many points has made a step."""
_STILL_RISING = 1.0
"""A run is on its way while it gains its mean size over its length. A ramp gains twice that."""
_MARGIN = 6.0
"""A change must explain this many variances more than one straight line does."""
_RAMP_MARGIN = 2.0
"""And a ramp this many more than a step."""


class Onset(NamedTuple):
    """The last `length` points are a change of this `kind`."""

    kind: int
    length: int


@kernel
def onset_of_run(run: Run, values: Floats) -> Onset:
    """`values` are the flat values of the run, and of some time before it."""
    longest = longest_change(len(values))
    length = min(run.length, longest)
    shapes = fit_shapes(values, length, longest)
    part = max(length // 6, 2)
    advance = (median(values[-part:]) - median(values[-2 * part : -part])) / run.size
    if (
        shapes.ramp > shapes.step + _RAMP_MARGIN * shapes.noise
        and advance > _STILL_RISING * part / length
    ):
        return Onset(TREND if length >= SHORTEST_TREND else UNDECIDED, shapes.ramp_length)
    return Onset(level_kind(run.size), length)


@kernel
def onset_of_split(values: Floats, ranks: Floats, split: Split) -> Onset:
    """The ranks of the latest flat values differ from those before."""
    length, start = split.length, len(values) - split.length
    shift = mean(ranks[start:]) - mean(ranks[:start])
    variance = _variance_of_mean(ranks[start:]) + _variance_of_mean(ranks[:start])
    if shift * shift > _LEAST_SHIFT**2 * variance:
        onset = _step_or_ramp(values, length, level_kind(shift))
        # No straight line empties or fills the middle ranks alone.
        if onset.kind != STEADY_TREND or is_one_sided(split):
            return onset
    if start < 2 * SHORTEST_TREND:  # A spread takes more points to know than a level.
        return Onset(UNDECIDED, length)
    old, new = deviations(values, length)
    if max(old, new) <= _SPREAD_RATIO * min(old, new):
        return Onset(SHAPE, length)
    return Onset(SPREAD_UP if new > old else SPREAD_DOWN, length)


@kernel
def _variance_of_mean(values: Floats) -> float:
    centre, squares = mean(values), 0.0
    for value in values:
        squares += (value - centre) ** 2
    return squares / len(values) ** 2


@kernel
def deviations(values: Floats, length: int) -> tuple[float, float]:
    """The mean deviation before the last `length` values, and within them."""
    return _deviation(values[: len(values) - length]), _deviation(values[len(values) - length :])


@kernel
def _deviation(values: Floats) -> float:
    ascending = ordered(values)
    centre, total = quantile(ascending, 0.5), 0.0
    limit = 2 * (quantile(ascending, 0.9) - quantile(ascending, 0.1)) or np.inf
    for value in values:
        total += min(abs(value - centre), limit)
    return total / len(values)


@kernel
def _step_or_ramp(values: Floats, length: int, step_kind: int) -> Onset:
    step, step_length, ramp, ramp_length, line, noise = fit_shapes(
        values, length, longest_change(len(values))
    )
    if max(step, ramp) < line + _MARGIN * noise:
        return Onset(STEADY_TREND, length)
    if ramp > step + _RAMP_MARGIN * noise:
        return Onset(TREND if 2 * ramp_length >= SHORTEST_TREND else UNDECIDED, ramp_length)
    if (ramp > step and length < SHORTEST_TREND) or step_length < PERSISTENCE:
        return Onset(UNDECIDED, length)
    return Onset(step_kind, step_length)
