"""Whether a step, a ramp from some point on, or one straight line explains a stretch best."""

from typing import NamedTuple

from entrowatch.compiled import kernel
from entrowatch.detection.robust import mean, median, ordered, quantile, squeezed
from entrowatch.structs import Floats


class Shapes(NamedTuple):
    """The sum of squares that each explains, the points since its onset, and a point's variance."""

    step: float
    step_length: int
    ramp: float
    ramp_length: int
    line: float
    noise: float


@kernel
def fit_shapes(stretch: Floats, length: int, longest: int) -> Shapes:
    """About the last `length` points have moved; a step can have at most `longest`."""
    n = len(stretch)
    values = _without_outliers(stretch, length)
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
    return Shapes(step, step_length, ramp, min(ramp_length, longest), line, noise)


@kernel
def _without_outliers(values: Floats, length: int) -> Floats:
    before = ordered(values[: len(values) - length])
    old, new = quantile(before, 0.5), median(values[len(values) - length :])
    margin = 2 * (quantile(before, 0.75) - quantile(before, 0.25)) + abs(new - old) / 2
    if old == new:  # as with rare errors, where the outliers are the change
        margin = abs(mean(values[len(values) - length :]) - old)
    return squeezed(values, min(old, new) - margin, max(old, new) + margin)
