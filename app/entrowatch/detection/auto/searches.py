"""The searches for a change: in errors, ranks, spikes, repeats and the means of blocks."""

import math

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.evidence.blocks import (
    FAN,
    SCALES,
    add_to_block,
    mark_block,
    weigh_block,
)
from entrowatch.detection.auto.evidence.cusum import extend_run, nats_of
from entrowatch.detection.auto.evidence.gain import best_split, dependence_around, longest_change
from entrowatch.detection.auto.evidence.screen import discount, ranks_of, suspect
from entrowatch.detection.auto.evidence.storm import extend_storm
from entrowatch.detection.auto.expectation.level import follow, learn_error, restart
from entrowatch.detection.auto.expectation.model import FITTED_POINTS, as_sent, band_for
from entrowatch.detection.auto.expectation.resolution import (
    grain_between,
    is_mostly_still,
    is_overdue,
    mean_step,
)
from entrowatch.detection.auto.expectation.trend import flat_values
from entrowatch.detection.auto.onset.kinds import (
    STEADY_TREND,
    UNDECIDED,
    Onset,
    onset_of_run,
    onset_of_split,
)
from entrowatch.detection.auto.onset.sides import describe_slow_change
from entrowatch.detection.auto.regimes import conclude
from entrowatch.detection.auto.relevance.verdict import judge
from entrowatch.detection.findings import (
    FLATLINE,
    LEVEL_DOWN,
    LEVEL_UP,
    SPREAD_UP,
    TREND,
    Finding,
)
from entrowatch.detection.recent import KEPT, PERSISTENCE, value_ago
from entrowatch.detection.robust import clamp, median
from entrowatch.detection.settings import Packed
from entrowatch.detection.state import State
from entrowatch.structs import Floats

_SLACK = 2.5
"""The errors, in bands, that count neither for a change nor against it."""
_DRIFT_SLACK = 0.75
"""What is added to that for a random walk, which stays where it has gone."""
_JUMP = 4.0
"""A run whose first error is this many bands is no drift, and gets neither allowance."""
_DRIFT_A_POINT = 0.5
"""While the level stands still, such a series leaves it by this much of its own share."""
_FEWEST_POINTS = 13
"""Before these, the band is not known."""
NOMINATION = 0.4
"""The share of the threshold from which the screen asks for the costly test."""
_LONGEST_WAIT = 16.0
"""Points between two costly tests, while the screen asks."""
_ONE_STEP = 1.5
"""In steps of the series' resolution, with room for their error."""
_FEWEST_BLOCKS = 3
"""One spike can spoil two blocks."""


@inlined
def watch_errors(state: State, settings: Packed, finding: Finding) -> float:
    """Returns the evidence in nats, as do the other searches."""
    model, recent, run = state.model, state.recent, state.evidence.run
    level, band = model.level, band_for(model, value_ago(recent, 0))
    slack = _SLACK + _DRIFT_SLACK * model.correlation if recent.count > _FEWEST_POINTS else math.inf
    if run.length and run.first >= _JUMP:
        slack = _SLACK
    elif run.length:
        drift = _DRIFT_A_POINT * model.level_share**2 * model.fitted / FITTED_POINTS
        slack *= math.sqrt(1 + drift * run.length)
    error = extend_run(run, level, model.flat, band, slack, settings.threshold, PERSISTENCE)
    state.expected, state.band = as_sent(model, model.flat - error), band
    if run.length <= 1:
        learn_error(level, error, mean_step(model.resolution))
    if not run.length:
        follow(level, model.flat, model.level_share)
        return 0.0
    if run.evidence >= settings.threshold:
        _conclude_run(state, settings, finding)
    return run.evidence


@kernel
def _conclude_run(state: State, settings: Packed, finding: Finding) -> None:
    run = state.evidence.run
    values = flat_values(state.recent, state.model.trend, 4 * run.length)
    onset = onset_of_run(run, values)
    if onset.kind != UNDECIDED:
        conclude(state, settings, onset, nats_of(run, settings.threshold), finding)


@inlined
def watch_ranks(state: State, settings: Packed, finding: Finding) -> float:
    screen, recent, run = state.evidence.screen, state.recent, state.evidence.run
    if not (state.model.fitted and state.model.resolution.steps):  # There are no ranks yet.
        return 0.0
    nats = suspect(screen, state.model)
    is_waiting = recent.count < screen.due or (run.length and run.evidence >= settings.threshold)
    if nats < NOMINATION * settings.threshold or is_waiting:
        return nats
    return _examine_ranks(state, settings, finding)


@kernel
def _examine_ranks(state: State, settings: Packed, finding: Finding) -> float:
    model, recent, screen = state.model, state.recent, state.evidence.screen
    values = flat_values(recent, model.trend, recent.regime)
    ranks = ranks_of(screen, values, model.rounding)
    split = best_split(ranks, model.trend.slope == 0)
    nats = split.gain / max(screen.dependence, 1.0)
    if nats >= settings.threshold:
        nats = min(nats, split.gain / dependence_around(ranks, split))
    if nats < settings.threshold or split.length < PERSISTENCE:
        # Points like the latest would need this long to bring half of what is missing.
        wait = (settings.threshold / max(nats, 1.0) - 1) * split.length / 2
        screen.due = recent.count + int(clamp(wait, 1.0, _LONGEST_WAIT))
        if nats < NOMINATION * settings.threshold:
            discount(screen, 0.5)
        return nats
    onset = onset_of_split(values, ranks, split)
    if onset.kind == TREND and is_mostly_still(model.resolution):
        onset = Onset(LEVEL_UP, split.length)  # Rare errors are too few to show a slope.
    screen.due = recent.count + 1 + split.length // 8
    if onset.kind == STEADY_TREND:
        state.evidence.refit_due = 0
    elif onset.kind != UNDECIDED and not _is_left_to_others(state, values, onset):
        conclude(state, settings, onset, nats, finding)
    return nats


@kernel
def _is_left_to_others(state: State, values: Floats, onset: Onset) -> bool:
    """Whether it is a flatline in the making, the edge of a cycle, or no more than rounding."""
    model, start = state.model, len(values) - onset.length
    if state.recent.repeats >= onset.length - 2 and not is_mostly_still(model.resolution):
        return True
    if onset.kind > LEVEL_DOWN and state.recent.count - model.cycles.edge_at < onset.length:
        return True
    old, furthest = median(values[:start]), 0.0
    for value in values[start:]:
        furthest = max(furthest, abs(value - old))
    new = median(values[start:])
    return furthest < _ONE_STEP * grain_between(
        model.resolution, as_sent(model, old), as_sent(model, new)
    )


@inlined
def watch_spikes(state: State, settings: Packed, spikes: int, finding: Finding) -> None:
    storm, recent = state.evidence.storm, state.recent
    if extend_storm(storm, spikes, recent.count):
        length = min(storm.length + PERSISTENCE // 2, longest_change(recent.count))
        conclude(state, settings, Onset(SPREAD_UP, length), settings.threshold, finding)


@inlined
def watch_repeats(state: State, settings: Packed, finding: Finding) -> None:
    """A flatline: more equal values in a row than chance gives a series that repeats so seldom."""
    recent, resolution = state.recent, state.model.resolution
    length = recent.repeats + 1
    if is_mostly_still(resolution):
        if is_overdue(resolution, recent):
            length = min(length, longest_change(min(recent.count, KEPT)))
            conclude(state, settings, Onset(FLATLINE, length), settings.threshold, finding)
    elif 2 * PERSISTENCE <= length <= longest_change(min(recent.regime, KEPT)):
        nats = -recent.repeats * math.log(resolution.stillness)
        if nats >= settings.threshold and not state.evidence.run.length:
            conclude(state, settings, Onset(FLATLINE, length), nats, finding)


@inlined
def watch_blocks(state: State, settings: Packed, finding: Finding) -> None:
    scales, recent = state.evidence.scales, state.recent
    for i in range(SCALES):
        if scales[i].filled:
            break
        mark_block(scales[i], recent)
    value = value_ago(recent, 0) - state.model.seasonal
    for i in range(SCALES):
        if not add_to_block(scales[i], value):
            break
        value = scales[i].mean
        _weigh_scale(state, settings, i, finding)


@kernel
def _weigh_scale(state: State, settings: Packed, i: int, finding: Finding) -> None:
    model, recent, scale = state.model, state.recent, state.evidence.scales[i]
    grain = grain_between(model.resolution, scale.level.value, scale.mean)
    one_tick = model.resolution.step / FAN ** (i + 1)
    least = max(grain / 2, one_tick / 4, model.rounding)
    if not weigh_block(scale, least, settings.threshold, _FEWEST_BLOCKS if i else PERSISTENCE):
        return
    if state.evidence.run.evidence >= settings.threshold and state.evidence.run.length:
        return  # Single points have it too, and will place it better.
    run = scale.run
    evidence, direction = state.evidence, 1 if run.size > 0 else -1
    goes_on = direction == evidence.slow_direction and run.length * FAN ** (i + 1) * 2 > (
        scale.run_start.index - evidence.slow_found
    )
    evidence.slow_direction, evidence.slow_found = direction, recent.count
    describe_slow_change(scale, model, recent, goes_on, finding)
    finding.score = nats_of(run, settings.threshold) / settings.threshold
    restart(scale.level, scale.mean if finding.kind == TREND else run.base + run.size, PERSISTENCE)
    if finding.kind == TREND:
        scale.level.band = max(scale.level.band, abs(run.peak))
    run.length = 0
    judge(state.relevance, model, recent, settings, finding, i + 1, scale.level.value)
