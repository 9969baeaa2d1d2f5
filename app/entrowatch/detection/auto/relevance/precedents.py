"""The one memory of what a series has done: its largest excursions, brief or lasting.

Only what is frequent, routine or scheduled is ordinary, and only for about as long as it
has lasted before. Changes and incidents both wait until then.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.recent import DAY, HOUR, MINUTE, Recent
from entrowatch.detection.robust import LARGEST_SINGLE, clamp
from entrowatch.structs import Floats

FOR_GOOD = 1e30
"""The seconds that a change has lasted if it was never taken back."""
ROOM = 32
LIKE = 0.75
"""A precedent has at least this share of the size."""
LATELY_SECONDS, _LATELY_POINTS = 12 * HOUR, 600
"""What is frequent has come three times in the longer of these."""
_WORTH_SECONDS, _COUNT_SECONDS = 7 * DAY, 2 * DAY
"""The ages at which a precedent is half as worth keeping, and counts half towards a surprise."""
_OUTLAST = 1.5
"""A change is news once it has lasted this many times as long as its precedents."""
_PUNCTUAL, _ON_TIME = 15 * MINUTE, HOUR
"""A schedule is two earlier days with onsets within the first. Clocks change by the second."""
_ROUTINE_SECONDS, _ROUTINE_WAIT = 5 * DAY, 12 * MINUTE
"""Three of one size in this time are routine work, such as restarts, if they are this brief."""
_OFTEN = 6
"""So are this many that were never taken back, as are the drops of a sawtooth."""
_BRIEF_POINTS, _SLOWEST_PACE = 12, 5 * MINUTE
"""Each precedent that came back earns a change a point's wait: at most so many, and so long."""

_Longest = tuple[float, float, float]
_NONE = (0.0, 0.0, 0.0)


class Precedents:
    onsets: Annotated[Floats, ("<f8", ROOM)]  # by the series' clock
    sizes: Annotated[NDArray[np.float32], ("<f4", ROOM)]  # with a sign; 0 for an empty place
    seconds: Annotated[NDArray[np.float32], ("<f4", ROOM)]  # how long each lasted
    kinds: Annotated[NDArray[np.uint8], ("<u1", ROOM)]
    mistimed: Annotated[NDArray[np.uint8], ("<u1", ROOM)]  # the cycle, not the series, made an edge


@kernel
def note_precedent(
    precedents: Precedents,
    recent: Recent,
    kind: int,
    onset: float,
    size: float,
    seconds: float,
    is_mistimed: bool,
) -> None:
    """Remember an excursion in the place of the one that is smallest, briefest and oldest."""
    least, at = np.inf, 0
    for i in range(ROOM):
        age = onset - precedents.onsets[i]
        lasted = min(precedents.seconds[i], _BRIEF_POINTS * recent.interval)
        worth = abs(precedents.sizes[i]) * lasted * _weight(age, _WORTH_SECONDS)
        if precedents.kinds[i] == kind and abs(age) < recent.interval / 2:
            worth = -1.0  # It is the same one, seen again in a replay.
        if worth < least:
            least, at = worth, i
    precedents.onsets[at], precedents.seconds[at], precedents.kinds[at] = onset, seconds, kind
    precedents.mistimed[at] = is_mistimed
    precedents.sizes[at] = clamp(size, -LARGEST_SINGLE, LARGEST_SINGLE)


@kernel
def ordinary_seconds(
    precedents: Precedents, recent: Recent, kind: int, onset: float, size: float
) -> float:
    """For how long such a change is held back: as a habit, or in case it is one more burst."""
    returns = 0
    for i in range(ROOM):
        came_back = precedents.seconds[i] < FOR_GOOD / 2
        returns += came_back and _is_like(precedents, i, kind, onset, size)
    in_case = min(returns, _BRIEF_POINTS) * min(recent.interval, _SLOWEST_PACE)
    return max(habitual_seconds(precedents, recent, kind, onset, size), in_case)


@kernel
def habitual_seconds(
    precedents: Precedents, recent: Recent, kind: int, onset: float, size: float
) -> float:
    """For how long such an excursion is nothing new; 0 if it is new from the start."""
    lately = max(LATELY_SECONDS, _LATELY_POINTS * recent.interval)
    frequent = punctual = mistimed = routine = _NONE
    stayed = 0
    for i in range(ROOM):
        if _is_like(precedents, i, kind, onset, size):
            age, seconds = onset - precedents.onsets[i], float(precedents.seconds[i])
            lateness = _lateness(recent, age)
            frequent = _with(frequent, seconds * (age < lately))
            stayed += age < _ROUTINE_SECONDS and seconds > FOR_GOOD / 2
            punctual = _with(punctual, seconds * (lateness <= _PUNCTUAL))
            # After a change of the clocks a cycle misses each of its edges, for some days.
            mistimed = _with(mistimed, seconds * (lateness <= _ON_TIME) * precedents.mistimed[i])
            is_alike = age < _ROUTINE_SECONDS and LIKE * precedents.sizes[i] / size <= 1
            is_work = 2 * recent.interval < seconds < FOR_GOOD / 2
            routine = _with(routine, seconds * (is_alike and is_work))
    usual = max(frequent[2], FOR_GOOD * (stayed >= _OFTEN), punctual[1], mistimed[0])
    return max(_OUTLAST * usual, min(_OUTLAST * routine[2], _ROUTINE_WAIT))


@kernel
def count_like(
    precedents: Precedents, recent: Recent, kind: int, onset: float, size: float
) -> float:
    """How many have been as large and as long as this is so far. Older ones count for less."""
    count = 0.0
    for i in range(ROOM):
        is_as_long = _OUTLAST * precedents.seconds[i] >= recent.clock - onset
        if is_as_long and _is_like(precedents, i, kind, onset, size):
            count += _weight(onset - precedents.onsets[i], _COUNT_SECONDS)
    return count


@kernel
def came_at_this_time(
    precedents: Precedents, recent: Recent, kind: int, onset: float, size: float
) -> bool:
    """Whether an earlier day had a like excursion at this time."""
    for i in range(ROOM):
        is_on_time = _lateness(recent, onset - precedents.onsets[i]) <= _ON_TIME
        if is_on_time and _is_like(precedents, i, kind, onset, size):
            return True
    return False


@inlined
def _is_like(precedents: Precedents, i: int, kind: int, onset: float, size: float) -> bool:
    share = precedents.sizes[i] / clamp(size, -LARGEST_SINGLE, LARGEST_SINGLE)
    return bool(precedents.kinds[i] == kind and share >= LIKE and precedents.onsets[i] < onset)


@inlined
def _with(longest: _Longest, seconds: float) -> _Longest:
    """The three longest durations, with one more taken into account."""
    first, second, third = longest
    return max(first, seconds), clamp(seconds, second, first), clamp(seconds, third, second)


@inlined
def _weight(age: float, half: float) -> float:
    return 1 / (1 + (age / half) ** 2)


@inlined
def _lateness(recent: Recent, age: float) -> float:
    """How far `age` is from a whole number of days within a week, or else of weeks."""
    if age < DAY / 2 or recent.interval > HOUR:
        return np.inf
    period = DAY if age < 8 * DAY else 7 * DAY
    return abs(age - period * int(age / period + 0.5))
