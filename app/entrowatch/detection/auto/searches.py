"""The three searches for a change: in moves, in ranks and in slow means."""

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.evidence import departure as departures
from entrowatch.detection.auto.evidence.moves import horizon_of, rewrite_levels, strongest_move
from entrowatch.detection.auto.evidence.ranks import Examination, examine
from entrowatch.detection.auto.evidence.screen import nomination, put_off
from entrowatch.detection.auto.evidence.slow import BLOCKS, Scale, weigh_scale
from entrowatch.detection.auto.expectation.cycles import DAILY
from entrowatch.detection.auto.expectation.resolution import grain_between
from entrowatch.detection.auto.expectation.trend import flat_values
from entrowatch.detection.auto.onset.kinds import (
    STEADY_TREND,
    UNDECIDED,
    onset_of_departure,
    onset_of_split,
)
from entrowatch.detection.auto.onset.sides import describe_slow_change
from entrowatch.detection.auto.regimes import YOUNG, begin_regime, clear_scales, conclude
from entrowatch.detection.auto.relevance.drift import exceeds_drift
from entrowatch.detection.auto.relevance.importance import rate_finding
from entrowatch.detection.auto.relevance.precedents import OF_LEVEL, note_precedent
from entrowatch.detection.auto.relevance.restlessness import stands_out
from entrowatch.detection.auto.relevance.verdict import judge_new
from entrowatch.detection.findings import LEVEL_DOWN, TREND, Finding
from entrowatch.detection.recent import PERSISTENCE, age, seconds_ago
from entrowatch.detection.robust import clamp
from entrowatch.detection.settings import Packed
from entrowatch.detection.state import State
from entrowatch.structs import Floats

_LONGEST_WAIT = 16.0
_GRADUAL_HORIZON = 2
"""A move that is plainest at this horizon or a longer one came gradually."""
_SAME_CHANGE = 0.7
"""A split that takes in this share of a departure is the same change."""


@inlined
def watch_moves(state: State, settings: Packed, finding: Finding) -> float:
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
            conclude(state, settings, onset, nats, departure.horizon >= _GRADUAL_HORIZON, finding)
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
def watch_ranks(state: State, settings: Packed, of_move: float, finding: Finding) -> float:
    """`of_move` is the evidence of the current departure, if there is one."""
    model, recent, screen = state.model, state.recent, state.evidence.screen
    if age(recent) < 2 * PERSISTENCE or recent.count < screen.due or _is_departing(state):
        return screen.score
    values = flat_values(recent, model.trend, age(recent))
    found = examine(values, model, screen, recent, of_move)
    screen.score = found.evidence
    if not found.evidence >= settings.threshold or found.length < PERSISTENCE:
        # Points like the latest would need this long to bring half of what is missing.
        missing = (settings.threshold / max(found.evidence, 1.0) - 1) * found.length / 2
        wait = int(clamp(missing, 1.0, _LONGEST_WAIT)) if found.length else PERSISTENCE
    elif found.goes_on:
        wait = _settle_split(state, settings, values, found, of_move > 0, finding)
    else:
        wait = 1 + found.length // 16
    little = 0.0 if age(recent) < YOUNG else nomination(settings.threshold)
    put_off(screen, recent, found.evidence, wait, little)
    return found.evidence


@kernel
def _settle_split(
    state: State,
    settings: Packed,
    values: Floats,
    found: Examination,
    departing: bool,
    finding: Finding,
) -> int:
    """Conclude a proven split if it is a change. Returns the points until the next look."""
    model, recent, evidence = state.model, state.recent, state.evidence
    onset, departure = onset_of_split(values, found, model, recent), evidence.departure
    horizon, moved = horizon_of(onset.length), onset.kind <= LEVEL_DOWN or onset.kind == TREND
    abrupt = departing and departure.horizon < _GRADUAL_HORIZON
    if moved and abrupt and onset.length > _SAME_CHANGE * departure.length:
        # Ranks also see the drift that came before a step, and would date it from there.
        onset, horizon = onset_of_departure(departure, model, recent, False), departure.horizon
    if onset.kind == STEADY_TREND:
        model.trend.weight, evidence.refit_due = 0.0, 0
    elif onset.kind != UNDECIDED:
        if not exceeds_drift(
            values, onset, horizon, model, evidence.moves, evidence.screen, recent
        ):
            return 2 + onset.length // 8
        conclude(state, settings, onset, found.evidence, horizon >= _GRADUAL_HORIZON, finding)
    return 3


@kernel
def _is_departing(state: State) -> bool:
    """Whether a move is under way, of which the ranks would only see the first part."""
    departure = state.evidence.departure
    if not 0 < departure.length < departures.LONGEST_MOVE:
        return False
    return departures.is_on_its_way(departure, state.model, state.recent)


@kernel
def watch_scale(
    state: State, settings: Packed, scale: Scale, seconds: float, finding: Finding
) -> None:
    model, recent, relevance = state.model, state.recent, state.relevance
    grain = grain_between(model.resolution, scale.means[0], scale.means[BLOCKS - 1])
    one_tick = model.resolution.grain * recent.interval / seconds
    daily = model.cycles.in_use >= DAILY
    nats = weigh_scale(scale, max(grain / 2, one_tick / 4, daily * model.cycles.height / 100))
    last = relevance.of_level
    # A step that was found point by point, and held back, shows in the means too.
    known = last.ended == 0 and recent.clock - last.onset < BLOCKS * seconds
    if not nats >= settings.threshold or (known and last.size / scale.size > 0.5):
        return
    describe_slow_change(scale, seconds, model, recent, finding)
    finding.score = nats / settings.threshold
    rate_finding(relevance.shown, recent, finding)
    if not stands_out(relevance.restlessness, relevance.shown, model, recent, finding, daily):
        return
    judge_new(relevance, model, recent, settings, finding, True)
    clear_scales(state, True)
    begin_regime(state, PERSISTENCE)
