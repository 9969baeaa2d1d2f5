"""Which cycles are tried, and which of them, if any, is taken out of the series.

Three are learnt side by side: a short one, the day and the week. One is trusted while it foretells
points better than the trusted shorter ones, or none, do. The longest trusted one is used.
"""

import math
from typing import Annotated

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.expectation.periods import find_period
from entrowatch.detection.auto.expectation.profile import (
    DAY_SLOTS,
    LARGEST,
    SHORT_SLOTS,
    WEEK_SLOTS,
    Profile,
    Slots,
    forecast,
    lay_out,
)
from entrowatch.detection.auto.expectation.trend import Trend, flat_values
from entrowatch.detection.recent import DAY, HOUR, KEPT, REACH, Recent, seconds_ago
from entrowatch.detection.robust import approach, clamp

NO_CYCLE, SHORT, DAILY, WEEKLY = range(4)
_LEAST_JUDGED = 48
_TRUSTWORTHY = 0.08
"""The logarithm of the rival's misses over the cycle's own, from which it is trusted."""

_PRECISION = 0.003
"""No profile is nearer the truth than this share of its height."""


class Cycle:
    profile: Profile
    rival_level: float
    own_misses: float
    rival_misses: float
    following: Annotated[float, "<f4"]  # a point's share in the two levels
    merit: Annotated[float, "<f4"]
    judged: Annotated[int, "<i4"]
    trusted: bool


class Cycles:
    in_use: int
    doubt: float  # by how much the cycle may be wrong just now
    height: float  # of the cycle in use
    search_due: int
    short: Cycle
    day: Cycle
    week: Cycle
    slots: Slots


@inlined
def cycle_part(cycles: Cycles, gap: float, value: float, level: float, noise: float) -> float:
    """Let each cycle see a value. Return the part of it that the one in use accounts for."""
    value = clamp(value, -LARGEST, LARGEST)
    part, number, chosen = 0.0, NO_CYCLE, cycles.day
    cycles.in_use = NO_CYCLE
    for cycle in (cycles.short, cycles.day, cycles.week):
        number += 1
        if cycle.profile.slots:
            own = _try_cycle(cycle, cycles.slots, gap, value, value - part)
            if cycle.trusted:
                part, chosen, cycles.in_use = own, cycle, number
    profile = chosen.profile
    cycles.height = profile.amplitude if cycles.in_use else 0.0
    cycles.doubt = profile.doubt + _PRECISION * cycles.height if cycles.in_use else 0.0
    if cycles.in_use and profile.at_edge:
        return _allow_for_delay(profile, part, value - level, noise)
    return part


@inlined
def _try_cycle(cycle: Cycle, slots: Slots, gap: float, value: float, rival: float) -> float:
    profile = cycle.profile
    slot = profile.slot
    part = forecast(profile, slots, gap, value)
    if profile.slot < slot:
        _judge(cycle)
    cycle.own_misses += abs(value - part - profile.usual_rest)
    cycle.rival_misses += abs(rival - cycle.rival_level)
    cycle.judged = min(cycle.judged + 1, 2**30)
    profile.usual_rest = approach(profile.usual_rest, value - part, cycle.following)
    cycle.rival_level = approach(cycle.rival_level, rival, cycle.following)
    return part


@kernel
def _judge(cycle: Cycle) -> None:
    """At the end of a round, compare the cycle's misses with its rival's."""
    if cycle.profile.rounds > 1:
        if cycle.judged < _LEAST_JUDGED:
            return
        dust = 1e-9 * abs(cycle.rival_level) * cycle.judged + 1e-300
        ratio = (cycle.rival_misses + dust) / (cycle.own_misses + dust)
        cycle.merit += (math.log(clamp(ratio, 0.7, 2.0)) - cycle.merit) / 2
        cycle.trusted = cycle.merit > (0.0 if cycle.trusted else _TRUSTWORTHY)
    cycle.own_misses, cycle.rival_misses, cycle.judged = 0.0, 0.0, 0


@kernel
def _allow_for_delay(profile: Profile, part: float, wanted: float, noise: float) -> float:
    """At an edge, such as the start of a job, a little delay makes a large miss.

    There, whichever nearby height fits the value best is taken.
    """
    low = min(profile.left, profile.middle, profile.right)
    high = max(profile.left, profile.middle, profile.right)
    if high - low <= 3 * noise:
        return part
    # A slot that an edge runs through holds a mean that none of its points has.
    part = low if wanted - low < high - wanted else high
    return wanted if low < wanted < high and abs(part - wanted) > 3 * noise else part


@kernel
def review_cycles(cycles: Cycles, recent: Recent, trend: Trend, period: float) -> None:
    """Fit the cycles to the series' interval, and look for a short one. `period` may be 0."""
    given = 0 < period <= DAY / 4
    # An hour that holds too many points for `find_period` is worth trying unseen.
    by_default = period if given else HOUR if HOUR / recent.interval > KEPT / 3 else 0.0
    longer = period if period > DAY / 4 else DAY
    _fit(cycles.day, cycles.slots, recent, SHORT_SLOTS, DAY_SLOTS, longer)
    _fit(cycles.week, cycles.slots, recent, SHORT_SLOTS + DAY_SLOTS, WEEK_SLOTS, 7 * DAY)
    short = cycles.short.profile
    if not short.found:
        _fit(cycles.short, cycles.slots, recent, 0, SHORT_SLOTS, by_default)
    young = short.rounds < 4 + 100 // max(short.slots, 1)
    on_trial = short.found and (cycles.short.merit > 0 or young)
    if given or cycles.in_use or on_trial or recent.count < cycles.search_due:
        return
    cycles.search_due = recent.count + (0 if recent.seen < 4 * KEPT else 4 * KEPT)
    points = find_period(flat_values(recent, trend, recent.seen))
    if points or short.found:
        gaps = min(recent.seen, REACH) - 1
        short.slots = 0
        found = points * seconds_ago(recent, gaps) / gaps
        _fit(cycles.short, cycles.slots, recent, 0, SHORT_SLOTS, found or by_default)
        short.found = points > 0


@kernel
def _fit(cycle: Cycle, slots: Slots, recent: Recent, first: int, most: int, period: float) -> None:
    """Lay a cycle out anew, unless it has about as many slots as the points can fill."""
    profile = cycle.profile
    count = int(min(period / recent.interval + 0.5, float(most)))
    cycle.following = min(recent.interval / clamp(period / 12, 1e-9, 2 * HOUR), 1 / 24)
    if profile.slots / 3 <= count <= profile.slots * 4 and profile.slots:
        return
    lay_out(profile, slots, first, count, period)
    profile.usual_rest = cycle.rival_level = clamp(recent.last_value, -LARGEST, LARGEST)
    cycle.merit, cycle.trusted = 0.0, False
