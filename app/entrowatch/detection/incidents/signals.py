"""The sparse news that each series gives of itself, from which incidents are made."""

import math
from typing import Annotated

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.findings import CHANGE, LEVEL_DOWN, LEVEL_UP, SPREAD_DOWN, SPREAD_UP
from entrowatch.detection.incidents.course import (
    Course,
    allow_for,
    begin_at,
    follow_level,
    has_held_one_level,
    novelty,
    ordinary_range,
    remember_visit,
    settle,
    suddenness,
)
from entrowatch.detection.incidents.tails import LEAST_SIZE
from entrowatch.detection.settings import Packed
from entrowatch.structs import Floats, Integers, Records, dtype_of
from entrowatch.times import SECOND

PRESENT, LEFT, GREW, ENDED, CHANGED = range(5)
"""PRESENT counts a series into the fleet. CHANGED stands for a change that the detector found."""

WATCH_VERSION = 1
LONGEST_DEPARTURE = 200
"""Points after which a series has settled, wherever it is."""

_LARGEST = 1e290
_FIRST_PRESENT = 30
_FIRST_DEPARTURE = 100
_MATURE = 400
_CALM_POINTS = 3
_SETTLING_POINTS = 30
_MOST_FOR_ONE_POINT = 4.0
_BRIEF = 60.0 * SECOND
"""What is over sooner than this counts for less, however many points it has."""
_NATS_A_NOVEL_POINT = 0.15
_MOST_NOVELTY = 2.0
_LEAST_TO_TELL = 0.5
_GROWTH_TO_TELL = 1.2
_LEAST_PRESENCE = 86_400.0 * SECOND
_PRESENT_POINTS = 512
_LONGEST_PRESENCE = 1e17
_NATS_AN_IMPORTANCE = 1.0
_MOST_FOR_A_CHANGE = 4.0


class Signal:
    time: int
    start: int  # of the departure; for PRESENT, until when the one before held
    interval: int  # between points; for PRESENT, how long it holds
    before: float
    after: float
    moved: Annotated[int, "<u4"]  # as in `Course`, for the 32 points before the departure
    rose: Annotated[int, "<u4"]
    surprise: Annotated[float, "<f4"]
    importance: Annotated[float, "<f4"]
    type: Annotated[int, "u1"]
    kind: Annotated[int, "u1"]
    is_spike: bool  # only one point has been out so far


class Absence:
    """The departure that is going on, if `points` is not 0."""

    start: int
    home: float
    offset: float  # from there, while the series is out
    points: Annotated[int, "<i2"]
    out: Annotated[int, "<i2"]  # those of them that were out
    calm: Annotated[int, "<i2"]  # the last ones that were not
    is_novel: bool
    length: Annotated[float, "<f4"]  # the time out, up to 1 for what is not brief
    sudden: Annotated[float, "<f4"]
    lasting: Annotated[float, "<f4"]
    told: Annotated[float, "<f4"]


class Watch:
    count: int
    last_time: int
    interval: float
    present_until: int
    course: Course
    absence: Absence


SIGNAL = dtype_of(Signal, packed=True)
WATCH = dtype_of(Watch)


def scan(
    watches: Records,
    settings: Records,
    slots: Integers,
    bounds: Integers,
    times: Integers,
    values: Floats,
    expected: Floats,
) -> tuple[Records, Integers]:
    """Take the series in `slots[i]` through the points `bounds[i]:bounds[i + 1]`.

    Returns their signals, at most one a point, and the bounds of each series' among them.
    """
    signals, found = np.zeros(len(times), SIGNAL), np.zeros(len(slots) + 1, np.int64)
    _scan(watches, settings, slots, bounds, times, values, expected, signals, found)
    return signals[: found[-1]].copy(), found


def of_findings(findings: Records) -> Records:
    """A signal for each change among the findings."""
    changes = findings[findings["type"] == CHANGE]
    signals = np.zeros(len(changes), SIGNAL)
    if not len(changes):
        return signals
    signals["type"], signals["kind"] = CHANGED, changes["kind"]
    signals["time"], signals["start"] = changes["detected_time"], changes["change_time"]
    points = np.maximum(changes["detected_index"] - changes["change_index"], 1)
    signals["interval"] = np.maximum((signals["time"] - signals["start"]) // points, 1)
    of_spread = np.isin(changes["kind"], (SPREAD_UP, SPREAD_DOWN))
    signals["before"] = np.where(of_spread, changes["before_spread"], changes["old_level"])
    signals["after"] = np.where(of_spread, changes["after_spread"], changes["new_level"])
    signals["importance"] = changes["importance"]
    beyond_range = (changes["importance"] - 1).clip(0, _MOST_FOR_A_CHANGE)
    maturity = np.minimum(changes["change_index"] / _MATURE, 1) ** 2
    length = np.minimum((signals["time"] - signals["start"]) / _BRIEF, 1)
    signals["surprise"] = _NATS_AN_IMPORTANCE * beyond_range * maturity * length
    return signals


@kernel
def _scan(
    watches: Records,
    settings: Records,
    slots: Integers,
    bounds: Integers,
    times: Integers,
    values: Floats,
    expected: Floats,
    signals: Records,
    found: Integers,
) -> None:
    count = 0
    for row in range(len(slots)):
        watch, own = watches[slots[row]], settings[slots[row]]
        for at in range(bounds[row], bounds[row + 1]):
            if not math.isnan(values[at]):
                value = min(max(values[at], -_LARGEST), _LARGEST)
                count += _step(watch, own, times[at], value, expected[at], signals[count])
        found[row + 1] = count


@inlined
def _step(
    watch: Watch, settings: Packed, time: int, value: float, expected: float, signal: Signal
) -> bool:
    """Take a point. True if `signal` now holds something."""
    course, absence = watch.course, watch.absence
    if watch.count == 0:
        begin_at(course, value)
    else:
        gap = float(np.uint64(time) - np.uint64(watch.last_time))
        # An outage is not the series' pace.
        watch.interval += (min(gap, 2 * watch.interval or gap) - watch.interval) / min(
            watch.count, 8
        )
    watch.count += 1
    watch.last_time = time
    if not absence.points:
        allow_for(course, value, expected)
    course.expected = expected
    home = course.level
    nats = suddenness(course, value, watch.count, not absence.is_novel)
    beyond = novelty(course)
    if watch.count < _FIRST_DEPARTURE:
        nats = beyond = 0.0
    if not beyond:
        follow_level(course, watch.count)
    if nats or beyond or absence.points:
        if not absence.points:
            absence.start, absence.home = time, home
        if _follow_absence(watch, settings, nats, beyond, signal):
            return True
    is_due = time >= watch.present_until or not watch.present_until
    if is_due and watch.count >= _FIRST_PRESENT:
        _say_present(watch, signal)
        return True
    return False


@kernel
def _follow_absence(
    watch: Watch, settings: Packed, nats: float, beyond: float, signal: Signal
) -> bool:
    course, absence = watch.course, watch.absence
    absence.points += 1
    offset = course.last - absence.home
    is_far = absence.points == 1 or abs(offset) > abs(absence.offset) / 2
    if is_far and (nats or beyond or absence.points <= _SETTLING_POINTS):
        absence.out += 1
        absence.length = min(absence.length + _news(watch) * watch.interval / _BRIEF, 1.0)
        absence.offset += (offset - absence.offset) / min(absence.out, 16)
    stays = is_far and abs(offset) > LEAST_SIZE * course.distances.scale
    is_out = nats or beyond or (stays and absence.points <= _SETTLING_POINTS)
    absence.calm = 0 if is_out else absence.calm + 1
    if absence.calm >= _CALM_POINTS or absence.points >= LONGEST_DEPARTURE:
        return _end_absence(watch, signal)
    absence.sudden = max(absence.sudden, min(nats, _MOST_FOR_ONE_POINT * absence.out))
    absence.is_novel = beyond > 0 and absence.out > 2
    if absence.is_novel:
        absence.lasting += _NATS_A_NOVEL_POINT * min(beyond, _MOST_NOVELTY) * _news(watch)
    maturity = min(watch.count / _MATURE, 1.0) ** 2
    total = maturity * (absence.sudden * absence.length + absence.lasting)
    is_second = absence.out == 2 and is_far and absence.calm == 0
    growth = 0.0 if is_second else _GROWTH_TO_TELL
    if total < max(_LEAST_TO_TELL, growth * absence.told) or not _is_wanted(watch, settings):
        return False
    _tell(watch, GREW if absence.told else LEFT, total, signal)
    absence.told = total
    return True


@kernel
def _news(watch: Watch) -> float:
    """The weight of the latest point.

    Some gauges step now and then and stand still between, and reading them often adds nothing.
    """
    course, since = watch.course, np.uint64(min(watch.absence.points, 56))
    has_moved = course.moved & np.uint64(1)
    was_lively = course.moved >> since & np.uint64(0xFF) == 0xFF
    if has_moved or was_lively or (watch.count > _MATURE and has_held_one_level(course)):
        return 1.0
    return min(watch.interval / _BRIEF, 1.0)


@kernel
def _is_wanted(watch: Watch, settings: Packed) -> bool:
    """What an operator has ruled out as a change is no signal either."""
    absence = watch.absence
    least = max(settings.min_change, settings.min_relative_change * abs(absence.home))
    return (
        abs(absence.offset) >= least
        and absence.offset * settings.direction >= 0
        and absence.out >= settings.min_points
        and (absence.out - 1) * watch.interval >= settings.min_time
    )


@kernel
def _end_absence(watch: Watch, signal: Signal) -> bool:
    course, absence = watch.course, watch.absence
    was_told = absence.told > 0
    if was_told:
        _tell(watch, ENDED, absence.told, signal)
    if not absence.calm:
        settle(course)
    elif absence.lasting:
        remember_visit(course, absence.home + absence.offset)
    absence.points = absence.out = absence.calm = 0
    absence.sudden = absence.lasting = absence.told = absence.length = absence.offset = 0.0
    absence.is_novel = False
    return was_told


@kernel
def _tell(watch: Watch, type: int, nats: float, signal: Signal) -> None:
    course, absence = watch.course, watch.absence
    signal.type, signal.kind = type, LEVEL_UP if absence.offset > 0 else LEVEL_DOWN
    signal.time, signal.start = watch.last_time, absence.start
    signal.interval = int(min(max(watch.interval, 1.0), _LONGEST_PRESENCE / 100))
    signal.before, signal.after = absence.home, absence.home + absence.offset
    signal.surprise, signal.is_spike = nats, absence.out == 1
    signal.importance = min(math.log2(1 + abs(absence.offset) / ordinary_range(course)), 10.0)
    is_known = absence.points < 32
    signal.moved = course.moved >> np.uint64(absence.points) if is_known else np.uint64(0)
    signal.rose = course.rose >> np.uint64(absence.points) if is_known else np.uint64(0)


@kernel
def _say_present(watch: Watch, signal: Signal) -> None:
    holds = int(min(max(_LEAST_PRESENCE, _PRESENT_POINTS * watch.interval), _LONGEST_PRESENCE))
    signal.type, signal.time, signal.interval = PRESENT, watch.last_time, holds
    signal.start = watch.present_until or watch.last_time + holds
    watch.present_until = watch.last_time + holds
