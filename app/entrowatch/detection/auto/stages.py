"""Method `auto`: the order in which its stages see a point. docs/detection.md explains them."""

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.evidence import departure as departures
from entrowatch.detection.auto.evidence.moves import horizon_of, rewrite_levels, strongest_move
from entrowatch.detection.auto.evidence.ranks import examine
from entrowatch.detection.auto.evidence.screen import (
    calibrate,
    nomination,
    put_off,
    suspect,
    suspend,
)
from entrowatch.detection.auto.evidence.slow import (
    BLOCK_SECONDS,
    BLOCKS,
    Scale,
    add_to_scale,
    clear_scale,
    weigh_scale,
)
from entrowatch.detection.auto.evidence.spikes import spike_ended
from entrowatch.detection.auto.expectation.model import observe, refit
from entrowatch.detection.auto.expectation.resolution import grain_between
from entrowatch.detection.auto.expectation.trend import adopt_slope, flat_values
from entrowatch.detection.auto.onset.kinds import (
    STEADY_TREND,
    UNDECIDED,
    Onset,
    onset_of_departure,
    onset_of_split,
)
from entrowatch.detection.auto.onset.sides import (
    describe_change,
    describe_slow_change,
    describe_spike,
)
from entrowatch.detection.auto.relevance.drift import exceeds_drift
from entrowatch.detection.auto.relevance.importance import rate_finding
from entrowatch.detection.auto.relevance.pending import is_large_enough, is_wanted
from entrowatch.detection.auto.relevance.precedents import OF_LEVEL, note_precedent
from entrowatch.detection.auto.relevance.restlessness import stands_out
from entrowatch.detection.auto.relevance.verdict import judge, judge_new, watch_for_return
from entrowatch.detection.findings import LEVEL_DOWN, TREND, Finding, is_level, is_unmoved
from entrowatch.detection.recent import KEPT, PERSISTENCE, REACH, age, seconds_ago
from entrowatch.detection.robust import clamp, median
from entrowatch.detection.settings import Packed
from entrowatch.detection.state import State
from entrowatch.times import SECOND

_FIRST_FIT = 8
_YOUNG = 64
"""A regime with fewer points than this has no screen to speak of, and is always examined."""
_LONGEST_WAIT = 16
_ABRUPT = 1.0
_LONGER = 0.7
_AFTER = 5.0
_RELEARNING = 32.0
_UNMOVED = 4.0
"""The score that a change needs if only the expectation has moved, and not the series."""


@inlined
def watch(
    state: State, settings: Packed, time: int, value: float, entropy: float, finding: Finding
) -> float:
    """Take a point and return its evidence in nats. A change is put up for release."""
    model, recent, evidence = state.model, state.recent, state.evidence
    starts_over = observe(model, recent, time, value, entropy)
    state.expected, state.band = model.value, model.band
    if starts_over:
        _start_over(state)
    watch_for_return(state.relevance, model, recent)

    of_size = _watch_moves(state, settings, finding)
    suspicion = suspect(evidence.screen, model, recent)
    of_rank = suspicion
    if suspicion > nomination(settings.threshold) or age(recent) < _YOUNG or of_size:
        of_rank = _watch_ranks(
            state, settings, of_size if evidence.departure.length else 0.0, finding
        )
    scales = (evidence.minutes, evidence.hours, evidence.days)
    for i in range(len(BLOCK_SECONDS)):
        if add_to_scale(scales[i], recent, BLOCK_SECONDS[i]):
            _watch_scale(state, settings, scales[i], BLOCK_SECONDS[i], finding)

    if recent.count >= evidence.refit_due and age(recent) >= _FIRST_FIT:
        _refit(state, settings, suspicion)
    return max(of_size, of_rank)


@inlined
def _watch_moves(state: State, settings: Packed, finding: Finding) -> float:
    model, recent, departure = state.model, state.recent, state.evidence.departure
    if departure.length and departures.has_returned(departure, model):
        _forget_departure(state)
    move = strongest_move(state.evidence.moves, model, recent)
    if move.evidence and age(recent) > PERSISTENCE:
        departures.take_up(departure, move, model, recent)
    return _weigh_departure(state, settings, finding) if departure.length else 0.0


@kernel
def _weigh_departure(state: State, settings: Packed, finding: Finding) -> float:
    model, recent, departure = state.model, state.recent, state.evidence.departure
    nats = departures.weigh_departure(departure, model, recent)
    if nats >= settings.threshold:
        moving = departures.is_on_its_way(departure, model, recent)
        onset = onset_of_departure(departure, model, recent, moving)
        if onset.kind != UNDECIDED:
            _conclude(state, settings, onset, nats, departure.horizon > 1, finding)
    if departures.is_stale(departure):
        departure.length = 0
    return nats


@kernel
def _forget_departure(state: State) -> None:
    """It was a burst. That is worth remembering, and must not pull the level along."""
    recent, departure = state.recent, state.evidence.departure
    onset = recent.clock - seconds_ago(recent, departure.length)
    # The median of five points lags by three.
    duration = recent.clock - seconds_ago(recent, 3) - onset
    note_precedent(state.relevance.precedents, OF_LEVEL, onset, departure.size, duration)
    state.model.level.value = departure.base
    rewrite_levels(state.evidence.moves, departure.base, state.model.level.band, departure.length)
    departure.length = 0


@kernel
def _watch_ranks(state: State, settings: Packed, sudden: float, finding: Finding) -> float:
    model, recent, evidence = state.model, state.recent, state.evidence
    screen, threshold = evidence.screen, settings.threshold
    if age(recent) < 2 * PERSISTENCE or recent.count < screen.due or _is_departing(state):
        return screen.score
    values = flat_values(recent, model.trend, age(recent))
    found = examine(values, model, screen, recent, sudden)
    screen.score = found.evidence
    if not found.evidence >= threshold or found.length < PERSISTENCE:
        # Points like the latest would need this long to bring half of what is missing.
        missing = (threshold / max(found.evidence, 1.0) - 1) * found.length / 2
        wait = int(clamp(missing, 1.0, float(_LONGEST_WAIT))) if found.length else PERSISTENCE
    elif not found.goes_on:
        wait = 1 + found.length // 16
    else:
        wait, onset = 3, onset_of_split(values, found, model, recent)
        departure, horizon = evidence.departure, horizon_of(onset.length)
        moved = onset.kind <= LEVEL_DOWN or onset.kind == TREND
        if (
            moved
            and sudden
            and departure.horizon <= _ABRUPT
            and onset.length > departure.length * _LONGER
        ):
            # Ranks also see the drift that came before a step, and would date it from there.
            onset, horizon = onset_of_departure(departure, model, recent, False), departure.horizon
        if onset.kind == STEADY_TREND:
            model.trend.weight, evidence.refit_due = 0.0, 0
        elif onset.kind != UNDECIDED:
            if exceeds_drift(values, onset, horizon, model, evidence.moves, screen, recent):
                _conclude(state, settings, onset, found.evidence, horizon > 1, finding)
            else:
                wait = 2 + onset.length // 8
    little = 0.0 if age(recent) < _YOUNG else nomination(threshold)
    put_off(screen, recent, found.evidence, wait, little)
    return found.evidence


@kernel
def _is_departing(state: State) -> bool:
    """Whether a move is under way, of which the ranks would only see the first part."""
    departure = state.evidence.departure
    if not 0 < departure.length < departures.LONGEST_MOVE:
        return False
    return departures.is_on_its_way(departure, state.model, state.recent)


@kernel
def _watch_scale(
    state: State, settings: Packed, scale: Scale, seconds: float, finding: Finding
) -> None:
    model, recent, relevance = state.model, state.recent, state.relevance
    grain = grain_between(model.resolution, scale.means[0], scale.means[BLOCKS - 1])
    nats = weigh_scale(scale, max(grain / 2, model.cycles.height / 100))
    last = relevance.of_level
    known = last.ended == 0 and recent.clock - last.onset < BLOCKS * seconds
    if not nats >= settings.threshold or (known and last.size / scale.size > 0.5):
        return
    describe_slow_change(scale, seconds, model, recent, finding)
    finding.score = nats / settings.threshold
    rate_finding(relevance.shown, recent, finding)
    if not stands_out(
        relevance.restlessness, relevance.shown, model, recent, finding, model.cycles.in_use > 0
    ):
        return
    if not relevance.pending.waiting:
        judge_new(relevance, model, recent, settings, finding, True)
    clear_scales(state, True)
    _begin_regime(state, PERSISTENCE)


@kernel
def _conclude(
    state: State, settings: Packed, onset: Onset, nats: float, gradual: bool, finding: Finding
) -> None:
    """End the regime, and hand the change to the last stage."""
    model, recent = state.model, state.recent
    describe_change(model, recent, onset.kind, onset.length, finding)
    finding.score = nats / settings.threshold
    # A step too small to report may be the start of a ramp that is not, so it is left to grow.
    if is_level(finding) and onset.length < _YOUNG and not is_large_enough(settings, finding, 1.0):
        return
    if is_unmoved(finding) and finding.score < _UNMOVED:
        return
    if onset.kind == TREND:
        adopt_slope(model.trend, finding.after_slope)
    _begin_regime(state, onset.length)
    if onset.kind > LEVEL_DOWN and onset.kind != TREND:
        _relearn_noise(state)
    judge(state.relevance, model, recent, settings, finding, gradual)


@kernel
def _begin_regime(state: State, length: int) -> None:
    model, recent, evidence = state.model, state.recent, state.evidence
    recent.start = max(recent.count - length, recent.start)
    latest = flat_values(recent, model.trend, min(age(recent), max(length // 2, PERSISTENCE)))
    level = model.level.middle if model.noise.carry else median(latest)
    model.level.value, model.level.points = level, float(len(latest))
    deviation = 0.0
    for value in latest:
        deviation += abs(value - level) / len(latest)
    if deviation > _AFTER * model.level.band:
        model.level.band = deviation * 1.25
    rewrite_levels(evidence.moves, level, model.level.band, KEPT)
    evidence.departure.length = evidence.spike.length = 0
    evidence.refit_due = recent.count
    suspend(evidence.screen)


@kernel
def _relearn_noise(state: State) -> None:
    level, moves = state.model.level, state.evidence.moves
    level.weight, moves.weight = min(level.weight, _RELEARNING), min(moves.weight, _RELEARNING)


@kernel
def _start_over(state: State) -> None:
    """Another cycle is in use, or points come at another pace. That is no change."""
    _begin_regime(state, 1)
    _relearn_noise(state)
    clear_scales(state, True)
    relevance = state.relevance
    relevance.of_level.ended = relevance.of_level.ended or state.recent.count
    relevance.pending.level = state.model.flat
    if relevance.pending.ordinary_seconds:
        relevance.pending.waiting = False


@kernel
def clear_scales(state: State, other_course: bool) -> None:
    """What has been reported must not be found again in the means."""
    for scale in (state.evidence.minutes, state.evidence.hours, state.evidence.days):
        clear_scale(scale, other_course)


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
