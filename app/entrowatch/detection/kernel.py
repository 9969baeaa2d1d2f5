"""One step of the detector: a point goes in, a score and perhaps a finding come out."""

from typing import Any

from entrowatch.compiled import kernel
from entrowatch.detection import paper
from entrowatch.detection.auto import stages as auto
from entrowatch.detection.findings import FINDING
from entrowatch.detection.relevance import release
from entrowatch.detection.robust import clamp
from entrowatch.detection.state import STATE, STATE_VERSION, remember

__all__ = ["FINDING", "STATE", "STATE_VERSION", "step"]

_LARGEST = 1e300
"""Values are cut off here, which leaves room to add and subtract them."""
_BELOW_ALARM = 0.99


@kernel
def step(
    state: Any, settings: Any, time: int, value: float, entropy: float, finding: Any
) -> tuple[float, bool]:
    """Take a finite value at a time later than the last, and the window's entropy or NaN.

    `state`, `settings` and `finding` are records. Returns the score, which reaches 1 only with a
    change, and whether `finding` now holds something to report. Otherwise it holds scraps.
    """
    value = clamp(value, -_LARGEST, _LARGEST)
    state.repeats = state.repeats + 1 if value == state.last_value and state.count else 0
    state.last_value = value
    part = 0.0 if settings.paper else auto.cycle_part(state, time, value)
    remember(state, time, value - part, part, entropy)
    if settings.paper:
        score, spiked = paper.watch(state, settings, finding), False
    else:
        suspicion, spiked, doubtful = auto.glance(state, settings, value - part, finding)
        score = suspicion / settings.threshold
        if doubtful:
            score = auto.look_closer(state, settings, suspicion, finding)
    if not spiked and state.holding and release(state, settings, finding):
        return finding.score, True
    return min(score, _BELOW_ALARM), spiked
