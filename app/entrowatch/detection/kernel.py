"""One step of the detector: a point goes in; a score, a finding or a signal come out."""

from entrowatch.compiled import inlined
from entrowatch.detection import paper
from entrowatch.detection.auto import stages as auto
from entrowatch.detection.auto.signalling.stage import note_change, signal_episode
from entrowatch.detection.findings import Finding
from entrowatch.detection.recent import remember
from entrowatch.detection.robust import LARGEST, clamp
from entrowatch.detection.settings import Packed
from entrowatch.detection.signals import Signal, say_present
from entrowatch.detection.state import STATE_VERSION, State

_BELOW_ALARM = 0.99


@inlined
def step(
    state: State, settings: Packed, time: int, value: float, entropy: float, finding: Finding
) -> tuple[float, bool]:
    """Take a finite value at a time later than the last, and the window's entropy or NaN.

    Returns the score, which reaches 1 only with a change, and whether `finding` now holds
    something to report. Otherwise it holds scraps.
    """
    state.version = STATE_VERSION
    remember(state.recent, time, clamp(value, -LARGEST, LARGEST), entropy)
    score = auto.watch(state, settings, finding) / settings.threshold
    is_change = state.relevance.pending.waiting and auto.release_change(state, settings, finding)
    if is_change:
        note_change(state, finding)
    if settings.paper:  # It replaces the events, but charts and incidents still need the rest.
        score, is_change = paper.watch(
            state.response, state.model, state.relevance.learnt, state.recent, settings, finding
        )
    if is_change:
        return finding.score, True
    is_spike = (
        settings.spikes and not settings.paper and auto.report_spike(state, settings, finding)
    )
    return clamp(score, 0.0, _BELOW_ALARM), is_spike


@inlined
def speak(state: State, settings: Packed, signal: Signal) -> bool:
    """After each step. True if the blank `signal` has been filled in."""
    state.presence.points += 1
    return signal_episode(state, settings, signal) or say_present(
        state.presence, state.recent.time, signal
    )
