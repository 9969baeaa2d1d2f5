"""What kind of change the evidence shows, and where a change of that kind began."""

from typing import NamedTuple

import numpy as np

from entrowatch.compiled import kernel
from entrowatch.detection.auto.evidence.departure import LONGEST_MOVE, Departure
from entrowatch.detection.auto.evidence.ranks import LEAST_RANK_SHIFT, Examination, longest_change
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.auto.expectation.noise import less_carry
from entrowatch.detection.auto.expectation.trend import flat_values
from entrowatch.detection.auto.onset.shapes import fit_shapes
from entrowatch.detection.findings import (
    FLATLINE,
    LEVEL_DOWN,
    LEVEL_UP,
    SHAPE,
    SPREAD_DOWN,
    SPREAD_UP,
    TREND,
)
from entrowatch.detection.recent import KEPT, PERSISTENCE, Recent, age
from entrowatch.detection.robust import mean, ordered, quantile
from entrowatch.structs import Floats

STEADY_TREND = -1
"""In place of a kind: no change, but a trend that had not yet been learnt."""
UNDECIDED = -2
"""In place of a kind: a few more points will tell."""
_SPREAD_RATIO = 1.5
_SHORTEST_RAMP, _PATIENCE = 12, 24
_MOST_OF_REGIME = 0.62
_FLAT_POINTS = 10


class Onset(NamedTuple):
    """The last `length` points are a change of this `kind`."""

    kind: int
    length: int


@kernel
def onset_of_departure(departure: Departure, model: Model, recent: Recent, moving: bool) -> Onset:
    length = departure.length
    if moving and length < LONGEST_MOVE:
        return Onset(UNDECIDED, length)
    if moving:
        values = flat_values(recent, model.trend, min(age(recent), 4 * length))
        return Onset(TREND, fit_shapes(values, length, longest_change(values)).ramp_length)
    return Onset(LEVEL_UP if departure.size > 0 else LEVEL_DOWN, length)


@kernel
def onset_of_split(values: Floats, found: Examination, model: Model, recent: Recent) -> Onset:
    """`values` are the flat values that were examined."""
    length, ranks = found.length, found.ranks
    start = len(values) - length
    after = mean(ranks[start:])
    shift, variance = after - mean(ranks[:start]), 0.0
    for rank in ranks[start:]:
        variance += (rank - after) ** 2 / length
    moved = abs(shift) > LEAST_RANK_SHIFT and shift * shift * length > 12 * variance
    if recent.repeats >= length - 2 and not (moved and _jumped_there(values, model, recent)):
        length = min(recent.repeats + 1, longest_change(values))
        return Onset(FLATLINE if length >= _FLAT_POINTS else UNDECIDED, length)
    if not moved and not found.bounded:
        old, new = deviations(values, length, model.noise.carry)
        if max(old, new) <= _SPREAD_RATIO * min(old, new):
            return Onset(SHAPE, length)
        return Onset(SPREAD_UP if new > old else SPREAD_DOWN, length)
    if found.bounded and not moved:
        return Onset(LEVEL_UP if shift > 0 else LEVEL_DOWN, length)
    if model.noise.carry == 1:
        return Onset(TREND, length)  # the steps are what moved
    return _step_or_ramp(values, length, LEVEL_UP if shift > 0 else LEVEL_DOWN, age(recent) <= KEPT)


@kernel
def _jumped_there(values: Floats, model: Model, recent: Recent) -> bool:
    """Whether the series jumped to the value that it now repeats, as against just stopping."""
    first = max(len(values) - 1 - recent.repeats, 1)
    return bool(abs(values[first] - values[first - 1]) > 3 * model.noise.step)


@kernel
def deviations(values: Floats, length: int, carry: float) -> tuple[float, float]:
    """The mean deviation before the last `length` values, and within them."""
    rest = less_carry(values, carry)
    return _deviation(rest[: len(rest) - length]), _deviation(rest[len(rest) - length :])


@kernel
def _deviation(values: Floats) -> float:
    ascending = ordered(values)
    centre, total = quantile(ascending, 0.5), 0.0
    limit = 2 * (quantile(ascending, 0.9) - quantile(ascending, 0.1)) or np.inf
    for value in values:
        total += min(abs(value - centre), limit)
    return total / len(values)


@kernel
def _step_or_ramp(values: Floats, length: int, step_kind: int, young: bool) -> Onset:
    step, step_length, ramp, ramp_length, line, noise = fit_shapes(
        values, length, longest_change(values)
    )
    if young:  # so young a regime may not know its slope yet
        if line > max(step, ramp - 6 * noise):
            return Onset(STEADY_TREND, length)
        if line > max(step, ramp) - 7 * noise:
            return Onset(UNDECIDED, length)
    if ramp > step + 2 * noise and ramp_length >= _SHORTEST_RAMP:
        # There must have been a course for the series to leave.
        return Onset(
            TREND if ramp_length < _MOST_OF_REGIME * len(values) else STEADY_TREND, ramp_length
        )
    if (ramp > step - noise / 2 and length < _PATIENCE) or step_length < PERSISTENCE:
        return Onset(UNDECIDED, length)
    return Onset(step_kind, step_length)
