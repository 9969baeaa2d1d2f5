"""Which cycles are tried, and which of them, if any, is taken out of the series.

Three are learnt side by side: a short one, the day and the week. One is trusted while it foretells
points better than its rival, which is the longest trusted shorter one, or none. The longest trusted
one is used.
"""

import math

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.expectation.periods import find_period
from entrowatch.detection.auto.expectation.profile import (
    DAY_SLOTS,
    SHORT_SLOTS,
    WEEK_SLOTS,
    Profile,
    Slots,
    height,
    lay_out,
    learn_slot,
    move_on,
)
from entrowatch.detection.auto.expectation.trend import Trend, flat_values
from entrowatch.detection.recent import DAY, HOUR, KEPT, Recent, seconds_ago, value_ago
from entrowatch.detection.robust import LARGEST_SINGLE, TINY, approach, clamp

NO_CYCLE, SHORT, DAILY, WEEKLY = range(4)
_FEWEST_JUDGED = 50
"""Points from which a cycle's errors are compared with its rival's."""
_TRUSTWORTHY = 0.1
"""The logarithm of the rival's errors over the cycle's own, from which it is trusted."""
_FOUND = 3.0
"""A period found in the data needs this many times as much, as a few rounds can be luck."""
_BASELINE_SECONDS, _BASELINE_POINTS = 2 * HOUR, 24
"""Errors are taken from a level that follows this slowly, or else it would follow the cycle too."""
_SEARCH_EVERY = 1000


class Cycle:
    profile: Profile
    own_level: float  # of the values less this cycle
    rival_level: float  # and less its rival
    level_share: float  # a point's share in both
    own_errors: float  # the sums of the distances from them
    rival_errors: float
    judged: int  # points in those sums
    merit: float  # a running mean of the logarithm of their ratio
    trusted: bool
    learnt_until: float  # by the series' clock; earlier points are a replay, and teach nothing
    is_found: bool  # its period is an estimate, which `lead` corrects
    lead: float  # slots by which the series runs ahead, times `lead_weight`
    lead_weight: float


class Cycles:
    in_use: int
    amplitude: float  # of the cycle in use
    edge_at: int  # the count of points when it was last at an edge, where errors vanish
    search_due: int  # the count of points at which to look for a short one
    short: Cycle
    day: Cycle
    week: Cycle
    slots: Slots


@inlined
def seasonal_part(cycles: Cycles, recent: Recent, value: float, level: float) -> float:
    """Let each cycle see a value. Return the part of it that the one in use accounts for."""
    value = clamp(value, -LARGEST_SINGLE, LARGEST_SINGLE)
    part, number, chosen = 0.0, NO_CYCLE, cycles.day.profile
    cycles.in_use, cycles.amplitude = NO_CYCLE, 0.0
    for cycle in (cycles.short, cycles.day, cycles.week):
        number += 1
        if cycle.profile.slots:
            own = _try_cycle(cycle, cycles.slots, recent, value, value - part)
            if cycle.trusted:
                part, chosen, cycles.in_use = own, cycle.profile, number
                cycles.amplitude = chosen.amplitude
    if cycles.in_use and chosen.at_edge:
        cycles.edge_at = recent.count
        # A job that is a little late would make a large error, so any nearby height will do.
        low = min(chosen.left, chosen.middle, chosen.right)
        return clamp(value - level, low, max(chosen.left, chosen.middle, chosen.right))
    return part


@inlined
def _try_cycle(cycle: Cycle, slots: Slots, recent: Recent, value: float, rival: float) -> float:
    profile, learns = cycle.profile, recent.clock > cycle.learnt_until
    profile.position += recent.gap * profile.slots_a_second
    if not 0 <= profile.position < 1:
        _leave_slot(cycle, slots, learns)
    part = height(profile)
    if learns:
        profile.residual_sum += value - part
        profile.points += 1
        cycle.own_errors += abs(value - part - cycle.own_level)
        cycle.rival_errors += abs(rival - cycle.rival_level)
        cycle.judged += 1
    cycle.own_level = approach(cycle.own_level, value - part, cycle.level_share)
    cycle.rival_level = approach(cycle.rival_level, rival, cycle.level_share)
    return part


@kernel
def _leave_slot(cycle: Cycle, slots: Slots, learns: bool) -> None:
    profile = cycle.profile
    if profile.points:
        learn_slot(profile, slots)
        if cycle.is_found and profile.amplitude:
            _note_lead(cycle, profile.last_residual - cycle.own_level)
    if move_on(profile, slots) and learns:
        profile.rounds += 1
        _correct_period(cycle)
        _judge(cycle)


@kernel
def _judge(cycle: Cycle) -> None:
    """At the end of a round, compare the cycle's errors with its rival's."""
    if cycle.profile.rounds > 1:
        if cycle.judged < _FEWEST_JUDGED:
            return
        rounding = 1e-9 * abs(cycle.rival_level) * cycle.judged + TINY
        ratio = (cycle.rival_errors + rounding) / (cycle.own_errors + rounding)
        # One bad round, such as a holiday, must not cost a good cycle its place.
        cycle.merit += (math.log(clamp(ratio, 0.7, 2.0)) - cycle.merit) / 2
        cycle.trusted = cycle.merit > (
            0.0 if cycle.trusted else _TRUSTWORTHY * (_FOUND if cycle.is_found else 1.0)
        )
    cycle.own_errors, cycle.rival_errors, cycle.judged = 0.0, 0.0, 0


@kernel
def _note_lead(cycle: Cycle, error: float) -> None:
    """A series that runs ahead lies above the profile where that rises."""
    profile = cycle.profile
    steepness = (profile.right - profile.left) / 2 / profile.amplitude
    cycle.lead += clamp(error / profile.amplitude, -1.0, 1.0) * steepness
    cycle.lead_weight += steepness * steepness


@kernel
def _correct_period(cycle: Cycle) -> None:
    """A phase-locked loop: the lead of a round moves the phase, and a little the frequency."""
    if cycle.lead_weight > 0:
        profile, lead = cycle.profile, clamp(cycle.lead / cycle.lead_weight, -1.0, 1.0)
        profile.position = clamp(profile.position + lead / 2, 0.0, 2.0)
        profile.slots_a_second *= 1 + lead / profile.slots / min(profile.rounds + 1, 10)
    cycle.lead = cycle.lead_weight = 0.0


@kernel
def review_cycles(cycles: Cycles, recent: Recent, trend: Trend, period: float) -> None:
    """Fit the cycles to the series' interval, and look for a short one. `period` may be 0."""
    short, given = cycles.short, 0 < period <= DAY / 4
    # An hour that holds too many points for `find_period` is worth trying unseen.
    by_default = period if given else HOUR if HOUR / recent.interval > KEPT / 3 else 0.0
    cycles.day.profile.first, cycles.week.profile.first = SHORT_SLOTS, SHORT_SLOTS + DAY_SLOTS
    _fit(cycles.day, cycles.slots, recent, DAY_SLOTS, period if period > DAY / 4 else DAY)
    _fit(cycles.week, cycles.slots, recent, WEEK_SLOTS, 7 * DAY)
    if given or not short.is_found:
        _fit(short, cycles.slots, recent, SHORT_SLOTS, by_default)
    is_young = (short.profile.rounds - 4) * short.profile.slots < 2 * _FEWEST_JUDGED
    on_trial = short.is_found and (short.merit > 0 or is_young)
    if given or cycles.in_use or on_trial or recent.count < cycles.search_due:
        return
    cycles.search_due = recent.count + (0 if recent.count < _SEARCH_EVERY else _SEARCH_EVERY)
    values = flat_values(recent, trend, KEPT)
    points = find_period(values)
    if points or short.is_found:
        short.profile.slots = 0
        found = points * seconds_ago(recent, len(values) - 1) / (len(values) - 1)
        is_new = found > 0 and abs(found - DAY) > HOUR
        _fit(short, cycles.slots, recent, SHORT_SLOTS, found if is_new else by_default)
        short.is_found = is_new


@kernel
def _fit(cycle: Cycle, slots: Slots, recent: Recent, most: int, period: float) -> None:
    """Lay a cycle out anew, unless it has this period, and about as many slots as points fill."""
    profile = cycle.profile
    count = int(min(period / recent.interval + 0.5, float(most)))
    seconds = clamp(period / 12, 1e-9, _BASELINE_SECONDS)
    cycle.level_share = min(recent.interval / seconds, 1 / _BASELINE_POINTS)
    has_period = abs(profile.slots_a_second * period - profile.slots) < 0.5
    is_replay = recent.clock < cycle.learnt_until
    fits = is_replay or profile.slots / 3 <= count <= profile.slots * 4
    if profile.slots and has_period and fits:
        return
    lay_out(profile, slots, count, period)
    value = clamp(value_ago(recent, 0), -LARGEST_SINGLE, LARGEST_SINGLE)
    cycle.own_level = cycle.rival_level = value
    cycle.merit, cycle.trusted, cycle.is_found = 0.0, False, False
    cycle.learnt_until = recent.clock
