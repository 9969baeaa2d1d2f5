"""One step of the detector: a point goes in, a score and perhaps a finding come out."""

from entrowatch.compiled import kernel
from entrowatch.detection import paper
from entrowatch.detection.auto import stages as auto
from entrowatch.detection.auto.regimes import clear_scales
from entrowatch.detection.auto.relevance.importance import follow_range
from entrowatch.detection.auto.relevance.pending import release
from entrowatch.detection.auto.relevance.verdict import note_released
from entrowatch.detection.findings import FINDING, TREND, Finding
from entrowatch.detection.recent import advance_clock
from entrowatch.detection.robust import clamp
from entrowatch.detection.settings import Packed
from entrowatch.detection.state import STATE, STATE_VERSION, State

__all__ = ["FINDING", "STATE", "STATE_VERSION", "step"]

_LARGEST = 1e300
"""Values are cut off here, which leaves room to add and subtract them."""
_BELOW_ALARM = 0.99


@kernel
def step(
    state: State, settings: Packed, time: int, value: float, entropy: float, finding: Finding
) -> tuple[float, bool]:
    """Take a finite value at a time later than the last, and the window's entropy or NaN.

    Returns the score, which reaches 1 only with a change, and whether `finding` now holds
    something to report. Otherwise it holds scraps.
    """
    value, relevance = clamp(value, -_LARGEST, _LARGEST), state.relevance
    advance_clock(state.recent, time)
    if settings.paper:
        score = paper.watch(state, settings, time, value, entropy, finding)
    else:
        score = auto.watch(state, settings, time, value, entropy, finding) / settings.threshold
    follow_range(relevance.shown, state.recent)
    pending = relevance.pending
    if pending.waiting and release(pending, state.model, state.recent, settings, finding):
        note_released(relevance, finding)
        clear_scales(state, finding.kind == TREND)
        return finding.score, True
    spiked = settings.spikes and not settings.paper and auto.report_spike(state, settings, finding)
    return clamp(score, 0.0, _BELOW_ALARM), spiked
