"""Ending one regime and beginning the next, which every stage has a part in."""

from entrowatch.compiled import kernel
from entrowatch.detection.auto.evidence.blocks import FAN, SCALES
from entrowatch.detection.auto.evidence.screen import suspend
from entrowatch.detection.auto.expectation.level import restart
from entrowatch.detection.auto.expectation.trend import flat_values
from entrowatch.detection.auto.onset.kinds import SHORTEST_TREND, Onset
from entrowatch.detection.auto.onset.sides import describe_change
from entrowatch.detection.auto.relevance.least_size import stands_out
from entrowatch.detection.auto.relevance.pending import is_large_enough
from entrowatch.detection.auto.relevance.verdict import judge
from entrowatch.detection.findings import TREND, Finding, is_level, size_of
from entrowatch.detection.recent import PERSISTENCE
from entrowatch.detection.robust import median, spread
from entrowatch.detection.settings import Packed
from entrowatch.detection.state import State

_NEW_NOISE = 0.5
"""The band begins at no less than this share of the spread of a regime's first points."""


@kernel
def conclude(state: State, settings: Packed, onset: Onset, nats: float, finding: Finding) -> None:
    """End the regime, and hand the change to the next stage."""
    model, recent, learnt = state.model, state.recent, state.relevance.learnt
    describe_change(model, recent, onset.kind, onset.length, finding)
    finding.score = nats / settings.threshold
    # A step too small to report may be the start of one that is not, so it is left to grow.
    if is_level(finding) and onset.length < SHORTEST_TREND:
        is_large = stands_out(learnt.restlessness, learnt.shown, model, recent, finding, 0)
        if not (is_large and is_large_enough(settings, size_of(finding), finding.old_level)):
            return
    if onset.kind == TREND:
        model.trend.slope = finding.after_slope
    begin_regime(state, onset.length)
    judge(state.relevance, model, recent, settings, finding, 0, model.level.value)
    excursion = state.relevance.excursion
    if excursion.ended == recent.count and excursion.is_reported:
        restart_scales(state, False)


@kernel
def begin_regime(state: State, length: int) -> None:
    """It begins with the last `length` points."""
    level, recent, evidence = state.model.level, state.recent, state.evidence
    recent.regime = min(length, recent.regime)
    latest = min(recent.regime, max(length // 2, PERSISTENCE))
    values = flat_values(recent, state.model.trend, latest)
    restart(level, median(values), latest)
    level.band = max(level.band, spread(values) * _NEW_NOISE)
    evidence.run.length, evidence.storm.excess, evidence.refit_due = 0, 0.0, recent.count
    suspend(evidence.screen)


@kernel
def allow_for_gap(state: State) -> None:
    """Unseen, the series may have drifted as far as its means ordinarily do in such a time."""
    level, missed = state.model.level, state.recent.gap / state.recent.interval
    for i in range(SCALES):
        if FAN ** (i + 1) <= missed:
            level.band = max(level.band, state.evidence.scales[i].level.usual_band)
    restart_scales(state, False)


@kernel
def restart_scales(state: State, has_new_course: bool) -> None:
    """What is known must not be found again in the means, nor widen their bands from now on."""
    for i in range(SCALES):
        state.evidence.scales[i].is_stale = True
        if has_new_course:
            state.evidence.scales[i].level.errors = 0.0
