"""Which cycles are tried, and which of them, if any, is taken out of the series.

Three are learnt side by side: a short one, the day and the week. One is trusted once it has
foretold points better than the trusted shorter ones, or none, did. The longest trusted is used.
"""

import math
from typing import Any

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.cycles import LARGEST, forecast, lay_out
from entrowatch.detection.auto.periods import find_period
from entrowatch.detection.robust import Floats, clamp, median, middle_of
from entrowatch.detection.state import (
    DAY_SLOTS,
    KEPT,
    PERSISTENCE,
    REACH,
    SHORT_SLOTS,
    WEEK_SLOTS,
    elapsed,
    time_ago,
    value_ago,
)
from entrowatch.times import SECOND

_HOUR = 3600.0 * SECOND
_DAY = 24 * _HOUR
_FOLLOWING = 1 / 64
_LEAST_JUDGED = 48
_CLIFF = 16
"""Over two slots, a sine wave rises by at most 2π / slots of its height; an edge by this."""
_TRUST_NATS = 10
_MARGIN = 0.1
"""A cycle must take about a tenth off the squared misses to be worth having."""


@inlined
def seasonal_part(state: Any, gap: float, value: float) -> tuple[float, int]:
    """Let each cycle see the point. Return the part that the one to use foretold, and which."""
    value = clamp(value, -LARGEST, LARGEST)
    rival = value - state.plain_level
    state.plain_level += rival * _FOLLOWING
    part, chosen = 0.0, 0
    for number, cycle in ((1, state.short), (2, state.day), (3, state.week)):
        if cycle.slots:
            slot = cycle.slot
            expected = forecast(state, cycle, gap, value)
            miss = value - expected - cycle.error_level
            cycle.error_level += miss * _FOLLOWING
            if cycle.slot < slot:
                _judge(state, cycle, value - expected, rival)
            else:
                _tally(cycle, miss, rival)
            if cycle.trusted:
                part, chosen, rival = expected, number, miss
    return part, chosen


@inlined
def cycle_in_use(state: Any) -> Any:
    return (
        state.short
        if state.cycle_in_use == 1
        else state.day
        if state.cycle_in_use == 2
        else state.week
    )


@inlined
def allow_for_delay(state: Any, value: float, part: float) -> float:
    """The seasonal part to take from a value.

    At an edge of the profile, such as the start of a job, a little delay makes a large miss.
    There, whichever nearby part of the profile fits the value best is taken.
    """
    cycle, noise = cycle_in_use(state), 3 * state.baseline.usual_step
    low, high = _nearby_range(cycle)
    if high - low <= noise or state.count - state.start < PERSISTENCE or not _is_at_edge(cycle):
        return part
    # A slot that an edge runs through holds a mean that none of its points has.
    part = cycle.left if low < cycle.middle < high and _is_dense(state, cycle) else cycle.middle
    usual = middle_of(value_ago(state, 0), value_ago(state, 1), value_ago(state, 2))
    wanted = value - usual - 2 * state.baseline.slope
    for nearby in (cycle.left, cycle.right):
        if abs(nearby - wanted) < abs(part - wanted):
            part = nearby
    return wanted if low < wanted < high and abs(part - wanted) > noise else part


@inlined
def _nearby_range(cycle: Any) -> tuple[float, float]:
    return min(cycle.left, cycle.middle, cycle.right), max(cycle.left, cycle.middle, cycle.right)


@inlined
def _is_at_edge(cycle: Any) -> bool:
    low, high = _nearby_range(cycle)
    steep = high - low > cycle.amplitude * min(_CLIFF / cycle.slots, 1 / 3)
    return bool(steep or abs(cycle.left - 2 * cycle.middle + cycle.right) > (high - low) / 2)


@inlined
def _is_dense(state: Any, cycle: Any) -> bool:
    return bool(state.interval * cycle.slots_per_ns < 0.6)


@inlined
def profile_error(state: Any) -> float:
    """The least change that can be told, just now, from an error in the profile in use."""
    if not state.cycle_in_use:
        return 0.0
    cycle = cycle_in_use(state)
    low, high = _nearby_range(cycle)
    at_edge = _is_dense(state, cycle) and _is_at_edge(cycle)
    return float(max(cycle.amplitude / 100, (high - low) / 3 if at_edge else 0.0))


@inlined
def points_a_round(state: Any) -> float:
    cycle = cycle_in_use(state)
    return float(cycle.slots / cycle.slots_per_ns / state.interval)


@inlined
def cycle_height(state: Any) -> float:
    return float(cycle_in_use(state).amplitude) if state.cycle_in_use else 0.0


@inlined
def review_cycles(state: Any, period: int, values: Floats) -> None:
    """Fit the cycles to the series' interval, and look for a short one in the regime's values."""
    gaps = np.empty(min(state.count - 1, 15))
    for i in range(len(gaps)):
        gaps[i] = elapsed(time_ago(state, i + 1), time_ago(state, i))
    interval, short = median(gaps), state.short
    given = 0 < period <= _DAY / 4
    # An hour that holds too many points for `find_period` is worth trying unseen.
    by_default = float(period) if given else _HOUR if _HOUR / interval > KEPT / 3 else 0.0
    if not state.interval / 4 < interval < state.interval * 4:
        state.interval = interval
        state.short.first, state.short.capacity = 0, SHORT_SLOTS
        state.day.first, state.day.capacity = SHORT_SLOTS, DAY_SLOTS
        state.week.first, state.week.capacity = SHORT_SLOTS + DAY_SLOTS, WEEK_SLOTS
        lay_out(state, short, by_default)
        lay_out(state, state.day, float(period) if period > _DAY / 4 else _DAY)
        lay_out(state, state.week, 7 * _DAY)
    on_trial = short.found and (short.credit or short.rounds < 4 + 100 // max(short.slots, 1))
    due = state.count < 4 * KEPT or state.baseline.fits % 4 == 0
    if given or state.cycle_in_use or on_trial or not due:
        return
    points = find_period(values, state.baseline.slope)
    if points:
        span = min(state.count, REACH) - 1
        even = elapsed(time_ago(state, span), time_ago(state, 0)) / span
        state.interval = even if abs(even / interval - 1) < 0.02 else interval
        lay_out(state, short, points * state.interval)
        short.found = True
    elif short.found:
        lay_out(state, short, by_default)


@inlined
def _tally(cycle: Any, miss: float, rival: float) -> None:
    cycle.error_sum += miss
    cycle.error_squares += miss * miss
    cycle.error_steps += abs(miss - cycle.last_error)
    cycle.last_error = miss
    cycle.rival_sum += rival
    cycle.rival_squares += rival * rival
    cycle.judged_points = min(cycle.judged_points + 1, 2**30)


@kernel
def _judge(state: Any, cycle: Any, rest: float, rival: float) -> None:
    """At the end of a round, compare the cycle's misses with its rival's."""
    n = cycle.judged_points
    if cycle.rounds > 1:
        if n < _LEAST_JUDGED:
            return
        own = cycle.error_squares - cycle.error_sum**2 / n
        theirs = cycle.rival_squares - cycle.rival_sum**2 / n
        gain = 0.0
        if theirs > 1e-9 * cycle.rival_squares:
            own = max(own, 1e-6 * theirs)
            # Misses that hang together, as a wandering series' do, count as fewer.
            independent = n * clamp(cycle.error_steps**2 / n / own / 4, _FOLLOWING / 2, 1.0)
            gain = independent / 2 * (math.log(theirs / own) - (0.0 if cycle.trusted else _MARGIN))
        cycle.credit = int(clamp(cycle.credit + max(gain, -_TRUST_NATS * 0.7), 0, 2 * _TRUST_NATS))
        cycle.trusted = cycle.credit >= (1 if cycle.trusted else _TRUST_NATS)
    else:
        cycle.error_level = rest - rival
    cycle.error_steps = 0.0
    cycle.error_sum = cycle.error_squares = cycle.rival_sum = cycle.rival_squares = 0.0
    cycle.judged_points = 0
