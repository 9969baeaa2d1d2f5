"""Method `auto`: the order in which its stages see a point. docs/detection.md explains them."""

from typing import Any

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto import jumps, screen
from entrowatch.detection.auto.baseline import fit
from entrowatch.detection.auto.bursts import fade_bursts, remember_burst
from entrowatch.detection.auto.examination import examine
from entrowatch.detection.auto.habits import forget_levels
from entrowatch.detection.auto.kinds import STEADY_TREND
from entrowatch.detection.auto.seasons import (
    allow_for_delay,
    cycle_height,
    review_cycles,
    seasonal_part,
)
from entrowatch.detection.auto.sides import describe_change, describe_spike
from entrowatch.detection.findings import LEVEL_DOWN, LEVEL_UP, TREND, is_level
from entrowatch.detection.relevance import (
    is_echo,
    is_large_enough,
    is_wanted,
    recent_level,
    size_of,
    submit,
    undoes,
)
from entrowatch.detection.state import KEPT, PERSISTENCE, REACH, elapsed, regime, time_ago

_FIRST_FIT = 8
_YOUNG = 64
"""A regime with fewer points than this has no screen to speak of, and is always examined."""
_BURST_MEMORY = 20_000


@inlined
def cycle_part(state: Any, time: int, value: float) -> float:
    """The part of a value that the cycle in use accounts for; 0 without one."""
    part, cycle = seasonal_part(state, elapsed(time_ago(state, 0), time), value)
    if cycle != state.cycle_in_use:
        # All that was learnt of what the last cycle left over is void.
        state.cycle_in_use = cycle
        state.start = state.baseline.due = state.count
        state.baseline.weight = state.baseline.slope_weight = 0
        state.excursion.length = state.previous.detected = 0
        state.previous.standing = state.previous.may_return = False
        state.holding = state.holding and not state.held_as_habit
        fade_bursts(state, 0.0)
        forget_levels(state)
    # As float32, which is how it is kept.
    return float(np.float32(allow_for_delay(state, value, part))) if cycle else 0.0


@inlined
def glance(state: Any, settings: Any, value: float, finding: Any) -> tuple[float, bool, bool]:
    """What every point gets. Returns the suspicion, and whether it ended a spike or needs more."""
    suspicion, ended, age = 0.0, 0, state.count - state.start
    if state.baseline.weight:
        suspicion, ended = screen.suspicion(state, value), jumps.follow(state, value)
    if settings.spikes and 0 < ended < age - 1 and jumps.was_spike(state):
        describe_spike(state, ended, finding)
        return suspicion, is_wanted(settings, finding), False
    busy = state.excursion.length > 0 or age < _YOUNG or state.count >= state.baseline.due
    return suspicion, False, busy or suspicion > screen.nomination(settings.threshold)


@kernel
def look_closer(state: Any, settings: Any, suspicion: float, finding: Any) -> float:
    """Weigh the evidence, put a change up for release, refit the baseline; return the score."""
    excursion, age = state.excursion, state.count - state.start
    nomination = screen.nomination(settings.threshold)
    nominated = suspicion > nomination or age < _YOUNG or excursion.length == PERSISTENCE
    score = state.screen.score if nominated else suspicion / settings.threshold
    if 1 < excursion.length < PERSISTENCE or jumps.still_moving(state):
        return float(score)
    evidence, length, kind = 0.0, 0, jumps.kind_of_excursion(state)
    if excursion.length and excursion.length >= excursion.due and not excursion.lapses:
        evidence, length = jumps.weigh(state)
    back = jumps.points_back(state) if age < _YOUNG else 0
    if back:
        evidence, length = settings.threshold, back
        kind = LEVEL_DOWN if state.previous.size > 0 else LEVEL_UP
    changed = evidence >= settings.threshold
    if nominated and not changed and age >= 2 * PERSISTENCE and state.count >= state.screen.due:
        evidence, length, kind, wait = examine(state, settings.threshold)
        score = state.screen.score = evidence / settings.threshold
        screen.put_off(state, evidence, wait, 0.0 if age < _YOUNG else nomination)
        changed = not wait and kind != STEADY_TREND
        if kind == STEADY_TREND:
            state.baseline.slope_weight = state.baseline.due = 0
    if changed:
        describe_change(state, length, kind, evidence / settings.threshold, finding)
        # A step too small to report may be the start of a ramp that is not, so it is left to grow.
        if not is_level(kind) or length >= _YOUNG or is_large_enough(settings, finding):
            _begin_regime(state, settings, finding)
            return float(finding.score)
        state.screen.due = state.count + PERSISTENCE
    # A change that is not yet proven must not be fitted away, so a fit waits for calm, if it can.
    calm = suspicion < nomination / 2 and not excursion.length
    patience = 0 if calm else min(age // 3, REACH)
    if age >= _FIRST_FIT and state.count >= state.baseline.due + patience:
        _refit(state, settings)
    return float(score)


@inlined
def _refit(state: Any, settings: Any) -> None:
    baseline, age = state.baseline, state.count - state.start
    since = max(state.count - state.screen.origin, 1)
    if age > 2 * KEPT and since < 3 * KEPT and state.screen.due < state.screen.origin:
        baseline.due = state.count + KEPT  # nothing has cast doubt on the last fit
        return
    values = regime(state)
    fit(state, values, min(since, len(values)), cycle_height(state))
    screen.calibrate(state, values)
    review_cycles(state, settings.period, values)
    # Memories last for days even where points come by the second.
    fade_bursts(state, max(1 - since * min(state.interval / 60e9, 1.0) / _BURST_MEMORY, 0.0))
    baseline.fits = (baseline.fits + 1) % 1024
    baseline.due = state.count + len(values)


@inlined
def _begin_regime(state: Any, settings: Any, finding: Any) -> None:
    baseline, echo = state.baseline, is_echo(state, finding)
    submit(state, settings, finding, echo)
    _note_as_previous(state, finding, echo)
    state.start = finding.change_index
    state.excursion.length = 0
    if finding.kind == TREND:
        baseline.slope = baseline.slope_estimate = finding.after_slope
        baseline.slope_weight = 0
    baseline.due = state.count
    screen.suspend(state)


@inlined
def _note_as_previous(state: Any, finding: Any, echo: bool) -> None:
    previous, size = state.previous, size_of(finding)
    standing = previous.may_return = is_level(finding.kind)
    if standing and previous.standing and undoes(finding, previous.kind, previous.size):
        standing = False
        if finding.change_index - state.start < REACH:
            remember_burst(state, previous.size, finding.change_index - state.start)
            previous.may_return = False
    elif standing and previous.standing and echo:
        size += previous.size
    elif echo and previous.unmoved:
        standing = previous.may_return = False  # the last stage of a return
    else:
        moved = abs(finding.after_median - finding.before_median)
        previous.unmoved = standing and state.cycle_in_use > 0 and moved < abs(size) / 2
    length, slope = state.count - finding.change_index, state.baseline.slope
    previous.way_back = recent_level(state, length, slope) - slope * length - size
    previous.size, previous.kind, previous.standing = size, finding.kind, standing
    previous.level, previous.detected = finding.after_median, state.count
