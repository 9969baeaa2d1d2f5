"""What kind of change a split is, and where a change of that kind began."""

from typing import Any

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.findings import (
    FLATLINE,
    LEVEL_DOWN,
    LEVEL_UP,
    SHAPE,
    SPREAD_DOWN,
    SPREAD_UP,
    TREND,
)
from entrowatch.detection.robust import Floats, mean, median, ordered, quantile, squeezed
from entrowatch.detection.state import KEPT

STEADY_TREND = -1
"""In place of a kind: no change, but a trend that the baseline had not yet learnt."""
UNDECIDED = -2
"""In place of a kind: a few more points will tell a step from a ramp."""
LEAST_RANK_SHIFT = 0.15
"""How far the mean rank must move, on a scale of 0 to 1, for the level to have moved."""
_SPREAD_RATIO = 1.5
_SHORTEST_RAMP, _PATIENCE = 12, 24


@inlined
def classify(
    state: Any, level: Floats, rest: Floats, ranks: Floats, length: int, longest: int
) -> tuple[int, int]:
    """The kind, and the length as a fit of that kind places it.

    `level` is the values less the trend, `rest` also less the carry, and `ranks` those of `rest`.
    """
    onset = len(level) - length
    after = mean(ranks[onset:])
    shift, variance = after - mean(ranks[:onset]), 0.0
    for rank in ranks[onset:]:
        variance += (rank - after) ** 2 / length
    moved = abs(shift) > LEAST_RANK_SHIFT and shift * shift * length > 12 * variance
    if state.repeats >= length - 2 and not (moved and _jumped_there(state, level)):
        return FLATLINE, min(state.repeats + 1, longest)
    if not moved:
        old, new = _deviation(rest[:onset]), _deviation(rest[onset:])
        if max(old, new) <= _SPREAD_RATIO * min(old, new):
            return SHAPE, length
        return SPREAD_UP if new > old else SPREAD_DOWN, length
    if state.baseline.carry == 1:
        return TREND, length  # the steps are what moved
    kind, length = _fit_movement(state, level, length, longest)
    return LEVEL_DOWN if kind == LEVEL_UP and shift < 0 else kind, length


@inlined
def _jumped_there(state: Any, level: Floats) -> bool:
    """Whether the series jumped to the value that it now repeats, as against just stopping."""
    first = max(len(level) - 1 - state.repeats, 1)
    return bool(abs(level[first] - level[first - 1]) > 3 * state.baseline.usual_step)


@kernel
def _deviation(values: Floats) -> float:
    ascending = ordered(values)
    centre, total = quantile(ascending, 0.5), 0.0
    limit = 2 * (quantile(ascending, 0.9) - quantile(ascending, 0.1)) or np.inf
    for value in values:
        total += min(abs(value - centre), limit)
    return total / len(values)


@inlined
def _fit_movement(state: Any, level: Floats, length: int, longest: int) -> tuple[int, int]:
    """Whether a step, a ramp from some point on, or one straight line explains the most."""
    n = len(level)
    values = _without_outliers(level, length)
    centre = mean(values)
    total = step = ramp = line = step_sum = ramp_sum = 0.0
    step_length = ramp_length = length
    for m in range(1, n):
        total += (values[n - m] - centre) ** 2
        step_sum += values[n - m] - centre
        ramp_sum += step_sum
        ramp_total = m * (m + 1) / 2
        # The longest ramp, which this ends as, is the straight line.
        line = ramp_sum**2 / (ramp_total * (2 * m + 1) / 3 - ramp_total**2 / n)
        if line > ramp:
            ramp, ramp_length = line, m
        explained = step_sum**2 * n / (m * (n - m))
        if m <= longest and explained > step + 1e-9:
            step, step_length = explained, m
    noise = max(total - max(step, ramp), 0.0) / n
    if state.count - state.start <= KEPT:  # so young a regime may not know its slope yet
        if line > max(step, ramp - 6 * noise):
            return STEADY_TREND, length
        if line > max(step, ramp) - 7 * noise:
            return UNDECIDED, length
    if ramp > step + 2 * noise and ramp_length >= _SHORTEST_RAMP:
        return TREND, min(ramp_length, longest)
    if ramp > step - noise / 2 and length < _PATIENCE:
        return UNDECIDED, length
    return LEVEL_UP, step_length


@inlined
def _without_outliers(level: Floats, length: int) -> Floats:
    before = ordered(level[: len(level) - length])
    old, new = quantile(before, 0.5), median(level[len(level) - length :])
    margin = 1.8 * (quantile(before, 0.75) - quantile(before, 0.25)) + abs(new - old) / 2
    return squeezed(level, min(old, new) - margin, max(old, new) + margin)
