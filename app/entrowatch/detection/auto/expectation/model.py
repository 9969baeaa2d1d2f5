"""The whole expectation, as in Holt-Winters: a cycle's part, a trend, a level, and noise."""

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.expectation.cycles import Cycles, review_cycles, seasonal_part
from entrowatch.detection.auto.expectation.dependence import correlation_of, dependence_of
from entrowatch.detection.auto.expectation.level import Level, forecast, ordinary_error, restart
from entrowatch.detection.auto.expectation.resolution import (
    Resolution,
    follow_resolution,
    grain_between,
)
from entrowatch.detection.auto.expectation.trend import (
    Trend,
    extend_trend,
    fit_trend,
    flat_values,
)
from entrowatch.detection.recent import Recent, measure_interval, value_ago
from entrowatch.detection.robust import TINY
from entrowatch.structs import Floats

_SLOWEST, _FASTEST = 0.1, 0.6
"""A point's share in the level: of independent noise, and of a random walk."""
FITTED_POINTS = 2000.0
"""The correlation and the dependence are means over this many points."""
_FEWEST_FOR_A_SLOPE = 40
"""A regime with fewer points keeps the slope of the last."""
_GRAINS = 0.5
"""The least band, in steps of the series' resolution."""
_FLOAT64, _FLOAT32 = 1e-13, 1e-6
"""The share of a value that arithmetic may have got wrong, in each precision."""


class Model:
    seasonal: float  # the cycle's part of the latest point
    flat: float  # that point less cycle and trend
    level: Level  # of the flat values
    level_share: float  # a point's share in it
    rounding: float  # differences below this are floating-point error, not data
    correlation: float  # of neighbouring flat values
    fitted: float  # how many points that rests on
    trend: Trend
    resolution: Resolution
    cycles: Cycles


@inlined
def observe(model: Model, recent: Recent) -> bool:
    """Take cycle and trend out of the latest point. True if another cycle has come into use."""
    value, trend, was_in_use = value_ago(recent, 0), model.trend, model.cycles.in_use
    extend_trend(trend, recent.gap)
    level = model.level.value + trend.offset
    part = float(np.float32(seasonal_part(model.cycles, recent, value, level)))
    is_other_cycle = model.cycles.in_use != was_in_use
    if is_other_cycle:
        # Flat values go on where they were. The slope may have stood in for the cycle.
        trend.offset, trend.slope = trend.offset + model.seasonal - part, 0.0
    recent.seasonal[np.uint64(recent.head)] = model.seasonal = part
    model.flat = value - model.seasonal - trend.offset
    if recent.count > 1:
        follow_resolution(model.resolution, recent)
    else:
        restart(model.level, model.flat, 0)
    return is_other_cycle


@inlined
def as_sent(model: Model, flat: float) -> float:
    """A flat value with the present cycle and trend put back."""
    return flat + model.trend.offset + model.seasonal


@inlined
def band_for(model: Model, value: float) -> float:
    """The standard deviation against which this value is judged."""
    grain = grain_between(model.resolution, as_sent(model, forecast(model.level)), value)
    least = max(_GRAINS * grain, model.rounding, TINY)
    return max(ordinary_error(model.level), least)


@kernel
def refit(model: Model, recent: Recent, period: float) -> Floats:
    """Learn from the current regime, and return its flat values."""
    measure_interval(recent)
    if recent.regime >= min(_FEWEST_FOR_A_SLOPE, recent.count):
        fit_trend(model.trend, recent, dependence_of(model.correlation, model.fitted + 1))
    values = flat_values(recent, model.trend, recent.regime)
    size = abs(values[len(values) // 2]) + abs(model.trend.offset)
    model.rounding = max(_FLOAT64 * size, _FLOAT32 * model.cycles.amplitude)
    model.fitted = min(model.fitted + len(values), FITTED_POINTS)
    correlation = correlation_of(values, model.rounding)
    model.correlation += (correlation - model.correlation) * len(values) / model.fitted
    model.level_share = max(_SLOWEST, _FASTEST * model.correlation**3)
    review_cycles(model.cycles, recent, model.trend, period)
    return values
