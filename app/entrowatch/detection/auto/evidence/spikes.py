"""Outliers that pass within a few points."""

from entrowatch.compiled import kernel
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.recent import PERSISTENCE

SPIKE_STEPS = 5.0
"""How many usual steps from the level a point must be to make a spike."""


class Spike:
    length: int  # 0 while there is none
    base: float
    peak: float
    step: float


@kernel
def spike_ended(spike: Spike, model: Model) -> int:
    """Take in the latest point. If it ended a spike, that spike's length."""
    if spike.length:
        away = model.flat - spike.base
        if away / spike.peak < 0.25 and abs(away) < abs(spike.peak):
            length, spike.length = spike.length, 0
            return length
        spike.peak = away if abs(away) > abs(spike.peak) else spike.peak
        spike.length = spike.length + 1 if spike.length < 2 * PERSISTENCE else 0
    elif model.noise.weight:
        base = model.value - model.part - model.trend.offset
        step = max(model.noise.step, model.noise.rounding, model.cycles.doubt, 1e-300)
        jump = model.flat - model.level.latest[1]
        if min(abs(model.flat - base), 2 * abs(jump)) > SPIKE_STEPS * step:
            spike.length, spike.base, spike.peak, spike.step = 1, base, model.flat - base, step
    return 0
