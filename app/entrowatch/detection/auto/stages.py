"""Method `auto`: the order in which its stages see a point. docs/detection.md explains them."""

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.evidence.screen import calibrate, nomination, suspect
from entrowatch.detection.auto.evidence.slow import BLOCK_SECONDS, add_to_scale
from entrowatch.detection.auto.evidence.spikes import spike_ended
from entrowatch.detection.auto.expectation.model import observe, refit, slow_part
from entrowatch.detection.auto.onset.sides import describe_spike
from entrowatch.detection.auto.regimes import YOUNG, start_over
from entrowatch.detection.auto.relevance.importance import rate_finding
from entrowatch.detection.auto.relevance.pending import is_wanted
from entrowatch.detection.auto.relevance.verdict import watch_for_return
from entrowatch.detection.auto.searches import watch_moves, watch_ranks, watch_scale
from entrowatch.detection.findings import Finding
from entrowatch.detection.recent import KEPT, REACH, age
from entrowatch.detection.settings import Packed
from entrowatch.detection.state import State
from entrowatch.times import SECOND

_FIRST_FIT = 8


@inlined
def watch(
    state: State, settings: Packed, time: int, value: float, entropy: float, finding: Finding
) -> float:
    """Take a point and return its evidence in nats. A change is put up for release."""
    model, recent, evidence = state.model, state.recent, state.evidence
    starts_over = observe(model, recent, time, value, entropy)
    state.expected, state.band = model.value, model.band
    if starts_over:
        start_over(state)
    watch_for_return(state.relevance, model, recent)

    of_size = watch_moves(state, settings, finding)
    suspicion = suspect(evidence.screen, model, recent)
    of_rank = suspicion
    if suspicion > nomination(settings.threshold) or age(recent) < YOUNG or of_size:
        of_rank = watch_ranks(
            state, settings, of_size if evidence.departure.length else 0.0, finding
        )
    scales = (evidence.minutes, evidence.hours, evidence.days)
    for i in range(len(BLOCK_SECONDS)):
        if add_to_scale(scales[i], recent, value - slow_part(model), BLOCK_SECONDS[i]):
            watch_scale(state, settings, scales[i], BLOCK_SECONDS[i], finding)

    if recent.count >= evidence.refit_due and age(recent) >= _FIRST_FIT:
        _refit(state, settings, suspicion)
    return max(of_size, of_rank)


@kernel
def _refit(state: State, settings: Packed, suspicion: float) -> None:
    model, recent, evidence = state.model, state.recent, state.evidence
    # A change that is not yet proven must not be fitted away, so a fit waits for calm, if it can.
    calm = suspicion < nomination(settings.threshold) / 2 and not evidence.departure.length
    if not calm and recent.count < evidence.refit_due + min(age(recent) // 3, REACH):
        return
    undoubted = evidence.screen.due < model.fitted and recent.count - model.fitted < 3 * KEPT
    if age(recent) > 2 * KEPT and undoubted:
        evidence.refit_due = recent.count + KEPT
        return
    values = refit(model, recent, settings.period / SECOND)
    calibrate(evidence.screen, model.noise, values)
    evidence.refit_due = recent.count + len(values)


@kernel
def report_spike(state: State, settings: Packed, finding: Finding) -> bool:
    """Whether the latest point has ended a spike, which `finding` then describes."""
    spike, model, recent = state.evidence.spike, state.model, state.recent
    length = spike_ended(spike, model)
    if not 0 < length < age(recent) - 1:
        return False
    describe_spike(spike, model, recent, length, finding)
    rate_finding(state.relevance.shown, recent, finding)
    return is_wanted(settings, finding)
