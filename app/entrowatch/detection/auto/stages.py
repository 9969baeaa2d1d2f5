"""Method `auto`: the order in which its stages see a point. docs/detection.md explains them."""

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.evidence.cusum import is_notable, is_over
from entrowatch.detection.auto.evidence.screen import calibrate
from entrowatch.detection.auto.expectation.model import observe, refit
from entrowatch.detection.auto.onset.sides import describe_change
from entrowatch.detection.auto.regimes import allow_for_gap, begin_regime, restart_scales
from entrowatch.detection.auto.relevance.excursion import is_back
from entrowatch.detection.auto.relevance.pending import is_wanted, release
from entrowatch.detection.auto.relevance.precedents import note_precedent
from entrowatch.detection.auto.relevance.verdict import (
    end_excursion,
    rate_finding,
)
from entrowatch.detection.auto.searches import (
    NOMINATION,
    watch_blocks,
    watch_errors,
    watch_ranks,
    watch_repeats,
    watch_spikes,
)
from entrowatch.detection.findings import (
    MEDIANS,
    SHAPE,
    SPIKE,
    TREND,
    Finding,
    is_level,
    level_kind,
    size_of,
)
from entrowatch.detection.importance import follow_range
from entrowatch.detection.recent import KEPT, PERSISTENCE, follows_gap, seconds_ago
from entrowatch.detection.settings import Packed
from entrowatch.detection.state import State
from entrowatch.times import SECOND

_FIRST_FIT = 8
_SPIKE_BANDS = 6.0


@inlined
def watch(state: State, settings: Packed, finding: Finding) -> float:
    """Take the latest point and return its evidence in nats. A change is put up for release."""
    model, recent, evidence = state.model, state.recent, state.evidence
    spikes = _forget_run(state) if is_over(evidence.run) else 0
    if observe(model, recent):
        begin_regime(state, 1)
        restart_scales(state, True)
        state.relevance.learnt.shown.level_samples = 0.0
    if follows_gap(recent):
        allow_for_gap(state)
    if not evidence.scales[1].run.length:  # A slow change must not be measured against itself.
        follow_range(state.relevance.learnt.shown, recent)
    of_errors = watch_errors(state, settings, finding)
    of_ranks = watch_ranks(state, settings, finding)
    watch_spikes(state, settings, spikes, finding)
    watch_repeats(state, settings, finding)
    watch_blocks(state, settings, finding)
    _watch_for_return(state)
    if recent.count >= evidence.refit_due and recent.regime >= _FIRST_FIT:
        _refit(state, settings, of_errors <= 0 and of_ranks < NOMINATION * settings.threshold / 2)
    return max(of_errors, of_ranks)


@kernel
def _forget_run(state: State) -> int:
    """It came to nothing, which is worth remembering too. Returns the spikes that it counts for."""
    run, recent, spikes = state.evidence.run, state.recent, 0
    if is_notable(run) and run.length < KEPT:
        onset = recent.clock - seconds_ago(recent, run.length + 1)
        seconds = recent.clock - seconds_ago(recent, run.calm + 1) - onset
        precedents, spikes = state.relevance.learnt.precedents, min(run.outside, 2)
        note_precedent(precedents, recent, level_kind(run.size), onset, run.size, seconds, False)
    run.length = 0
    return spikes


@inlined
def _watch_for_return(state: State) -> None:
    """A series may also creep back, with no change to mark it."""
    excursion = state.relevance.excursion
    if excursion.is_open:
        level = state.model.level.value
        if excursion.scale:
            level = state.evidence.scales[excursion.scale - 1].level.value
        if is_back(level - excursion.home, excursion.size):
            state.relevance.was_large &= excursion.is_reported  # Means may yet show it to last.
            end_excursion(state.relevance, state.recent, state.recent.clock, excursion.is_unmoved)


@kernel
def _refit(state: State, settings: Packed, is_calm: bool) -> None:
    """A change that is not yet proven must not be fitted away, so a fit waits for calm a while."""
    recent, evidence = state.recent, state.evidence
    if is_calm or recent.count >= evidence.refit_due + min(recent.regime, KEPT) // 3:
        values = refit(state.model, recent, settings.period / SECOND)
        calibrate(evidence.screen, state.model, values)
        evidence.refit_due = recent.count + len(values)


@kernel
def release_change(state: State, settings: Packed, finding: Finding) -> bool:
    """Whether the change that waits is now due. `finding` then describes it."""
    pending, excursion, run = state.relevance.pending, state.relevance.excursion, state.evidence.run
    # While the series may be on its way back, the change waits to see.
    is_turning = (
        is_level(pending.finding) and run.length and run.size * size_of(pending.finding) < 0
    )
    if is_turning or not release(pending, state.recent, settings, finding):
        return False
    excursion.is_reported |= excursion.is_open and is_level(finding)
    restart_scales(state, finding.kind == TREND)
    return True


@kernel
def report_spike(state: State, settings: Packed, finding: Finding) -> bool:
    """Whether the latest point has ended a spike, which `finding` then describes."""
    run, recent = state.evidence.run, state.recent
    has_ended = 0 < run.length <= 2 * PERSISTENCE and run.calm == 1
    if not has_ended or run.peak / run.band < _SPIKE_BANDS or run.length != run.outside + 1:
        return False
    describe_change(state.model, recent, SHAPE, run.length, finding)
    finding.type, finding.basis = SPIKE, MEDIANS
    finding.kind = level_kind(run.peak)
    finding.score = min(run.peak / run.band / _SPIKE_BANDS, 1e6)
    finding.old_level = finding.before_median
    finding.after_median = finding.new_level = finding.before_median + run.peak
    rate_finding(state.relevance.learnt, recent, finding)
    return is_wanted(settings, finding)
