"""The memory of what the series has done. Only what is frequent, or keeps a schedule, is ordinary.

A change that has such precedents is held back until it has clearly outlasted them.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import kernel
from entrowatch.detection.recent import DAY, HOUR, MINUTE, Recent
from entrowatch.detection.robust import clamp
from entrowatch.structs import Floats

OF_LEVEL, OF_SPREAD, OF_TREND, OF_FLATLINE = range(1, 5)
"""Families of changes. Like ones are of one family and direction."""
FOR_GOOD = 1e30
"""How long a change has lasted that was never taken back."""

_ROOM = 24
_LARGEST = 1e38
_FADING = 7.0
_SLOWEST_PACE = 90.0
_DWARFED = 3.0
_DWARFED_POINTS = 24.0
_LIKE = 0.6
"""A precedent has at least this share of the size."""
_LATELY_SECONDS = 12 * HOUR
_LATELY_POINTS = 600.0
_OFTEN_LATELY = 3.0
_LONGER = 3.0
_OFTEN_LONGER = 5.0
_OUTLAST = 2.0
_SEEN_BEFORE = 2.0
_FAMILIAR_POINTS = 8.5
"""Brief bursts are cheap to wait out, so two of any age will do for a wait of this many points."""
_ON_TIME = 45 * MINUTE
_MOST_LATE = 3 * HOUR
_SCHEDULED_DAYS = 2.0
_CLOCK_CHANGE = 80 * MINUTE
"""A cycle that comes an hour early or late misses its edges by up to this long."""


class Precedents:
    latest: int
    onsets: Annotated[Floats, ("<f8", _ROOM)]  # by the series' clock
    sizes: Annotated[NDArray[np.float32], ("<f4", _ROOM)]
    durations: Annotated[NDArray[np.float32], ("<f4", _ROOM)]
    families: Annotated[NDArray[np.uint8], ("<u1", _ROOM)]  # 0 for an empty place


@kernel
def note_precedent(
    precedents: Precedents, family: int, onset: float, size: float, duration: float
) -> int:
    """Remember a change in the place of the smallest and oldest; return that place."""
    at, size = precedents.latest, clamp(size, -_LARGEST, _LARGEST)
    # A burst that fades in stages is still one burst.
    ended = precedents.onsets[at] + precedents.durations[at]
    same = precedents.families[at] == family and precedents.sizes[at] * size > 0
    if same and precedents.durations[at] < FOR_GOOD / 2 and onset < ended:
        duration += onset - precedents.onsets[at]
        onset = precedents.onsets[at]
        size = size if abs(size) > abs(precedents.sizes[at]) else precedents.sizes[at]
    else:
        least = np.inf
        for i in range(_ROOM):
            days = abs(onset - precedents.onsets[i]) / DAY
            worth = abs(precedents.sizes[i]) / (1 + (days / _FADING) ** 2)
            if worth < least:
                least, at = worth, i
    precedents.latest = at
    precedents.onsets[at], precedents.sizes[at] = onset, size
    precedents.durations[at], precedents.families[at] = duration, family
    return at


@kernel
def ordinary_duration(
    precedents: Precedents, recent: Recent, family: int, onset: float, size: float
) -> float:
    """The seconds for which such a change is nothing new; 0 if it is new from the start."""
    lately = max(_LATELY_SECONDS, _LATELY_POINTS * recent.interval)
    ages, timely = np.empty(_ROOM), np.empty(_ROOM)
    longest = 0.0
    for i in range(_ROOM):
        ages[i] = onset - precedents.onsets[i] if _is_like(precedents, i, family, size) else np.inf
        timely[i] = ages[i] if is_on_time(recent, ages[i], onset) else np.inf
        if timely[i] < 1.5 * DAY and precedents.durations[i] <= _CLOCK_CHANGE:
            longest = max(longest, precedents.durations[i])
    brief = _OUTLAST * _reached_often(precedents, ages, FOR_GOOD, _SEEN_BEFORE, FOR_GOOD / 2)
    pace = min(recent.interval, _SLOWEST_PACE)
    larger = np.empty(_ROOM)
    for i in range(_ROOM):
        larger[i] = 0.0 if _is_like(precedents, i, family, size * _DWARFED / _LIKE) else np.inf
    dwarfed = _reached_often(precedents, larger, FOR_GOOD, _SEEN_BEFORE, FOR_GOOD / 2)
    return _OUTLAST * max(
        min(dwarfed, _DWARFED_POINTS * pace / _OUTLAST),
        min(brief, _FAMILIAR_POINTS * pace) / _OUTLAST,
        longest,
        _reached_often(precedents, ages, lately, _OFTEN_LATELY, np.inf),
        _reached_often(precedents, ages, _LONGER * lately, _OFTEN_LONGER, np.inf),
        _reached_often(precedents, timely, 8 * DAY, _SCHEDULED_DAYS, np.inf),
    )


@kernel
def may_be_scheduled(
    precedents: Precedents, recent: Recent, family: int, onset: float, size: float
) -> bool:
    """Whether an earlier day had a like change at this time."""
    for i in range(_ROOM):
        earlier = onset - precedents.onsets[i]
        if _is_like(precedents, i, family, size) and is_on_time(recent, earlier, onset):
            return True
    return False


@kernel
def _is_like(precedents: Precedents, i: int, family: int, size: float) -> bool:
    size = clamp(size, -_LARGEST, _LARGEST)
    return bool(precedents.families[i] == family and precedents.sizes[i] / size >= _LIKE)


@kernel
def is_on_time(recent: Recent, earlier: float, onset: float) -> bool:
    """Whether `earlier` seconds are about whole days. A slow change has a less exact onset."""
    if not DAY / 2 < earlier < 8 * DAY or recent.interval > HOUR:
        return False
    off = abs(earlier - DAY * int(earlier / DAY + 0.5))
    return off <= clamp(recent.clock - onset, _ON_TIME, _MOST_LATE)


@kernel
def _reached_often(
    precedents: Precedents, ages: Floats, within: float, often: float, most: float
) -> float:
    """The longest duration that `often` of the precedents with an age `within` have reached."""
    longest = 0.0
    for i in range(_ROOM):
        if ages[i] < within and longest < precedents.durations[i] < most:
            count = 0
            for j in range(_ROOM):
                count += ages[j] < within and precedents.durations[j] >= precedents.durations[i]
            longest = precedents.durations[i] if count >= often else longest
    return float(longest)
