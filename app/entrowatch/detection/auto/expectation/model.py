"""The whole expectation: a value is its cycle's part, plus the trend, plus a level and noise."""

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.expectation.cycles import DAILY, Cycles, cycle_part, review_cycles
from entrowatch.detection.auto.expectation.level import Level, follow_level, restart_level
from entrowatch.detection.auto.expectation.noise import Noise, fit_noise
from entrowatch.detection.auto.expectation.resolution import Resolution, follow_resolution
from entrowatch.detection.auto.expectation.trend import Trend, extend_trend, fit_trend, flat_values
from entrowatch.detection.recent import (
    DAY,
    KEPT,
    Recent,
    age,
    forgetting,
    has_new_pace,
    measure_interval,
    remember,
)
from entrowatch.structs import Floats

_ORDINARY_SECONDS = 1.0 * DAY
_ORDINARY_POINTS = 400.0
_RELEARNING = 16.0
"""The weight, in points, that is left to what was learnt under other conditions."""


class Model:
    value: float  # what was expected of the latest point
    band: float
    part: float  # of that value, from the cycle
    flat: float  # the latest point less cycle and trend
    daily_share: float  # its share in what counts as ordinary
    fitted: int  # the count of points at the last fit
    level: Level
    trend: Trend
    noise: Noise
    resolution: Resolution
    cycles: Cycles


@inlined
def observe(model: Model, recent: Recent, time: int, value: float, entropy: float) -> bool:
    """Foretell a point and remember it. True if flat values no longer compare with older ones."""
    level, trend, cycles = model.level, model.trend, model.cycles
    first, was_in_use = recent.seen == 0, cycles.in_use
    extend_trend(trend, recent.gap)
    part = cycle_part(cycles, recent.gap, value, level.value + trend.offset, level.band)
    model.part = float(np.float32(part))  # as it is kept
    model.flat = value - model.part - trend.offset
    if not first:
        follow_resolution(model.resolution, recent, value)
    remember(recent, time, value, model.part, entropy)
    model.daily_share = forgetting(recent, _ORDINARY_SECONDS, _ORDINARY_POINTS)
    starts_over = first or cycles.in_use != was_in_use or has_new_pace(recent)
    if starts_over:
        _start_over(model, recent, cycles.in_use != was_in_use)
    model.value = level.value + trend.offset + model.part
    model.band = level.band + cycles.doubt
    if not starts_over:
        follow_level(level, model.noise, model.flat, model.daily_share)
    return starts_over


@inlined
def slow_part(model: Model) -> float:
    """The part of the latest value that is the day's or the week's. Shorter cycles average out."""
    return model.part if model.cycles.in_use >= DAILY else 0.0


@kernel
def _start_over(model: Model, recent: Recent, other_cycle: bool) -> None:
    recent.start = model.fitted = recent.count - 1
    restart_level(model.level, model.flat)
    model.level.weight = min(model.level.weight, _RELEARNING)
    model.noise.weight = min(model.noise.weight, _RELEARNING)
    if other_cycle:
        model.trend.weight = 0.0


@kernel
def refit(model: Model, recent: Recent, period: float) -> Floats:
    """Learn from the current regime, and return its flat values."""
    fresh = min(max(recent.count - max(model.fitted, recent.start), 1), KEPT)
    model.fitted = recent.count
    measure_interval(recent)
    fit_trend(model.trend, recent, model.noise, fresh)
    values = flat_values(recent, model.trend, age(recent))
    fit_noise(model.noise, values, fresh, model.trend.offset, model.cycles.height)
    review_cycles(model.cycles, recent, model.trend, period)
    return values
