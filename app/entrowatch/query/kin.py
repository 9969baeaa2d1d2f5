"""Whom to draw beside a series, and what its family was like when it began.

This follows from points alone, stored or a file's. It is not the memory by which grouping judges.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.detection.families.bulletins import YOUTH
from entrowatch.query import history
from entrowatch.query.reader import Points
from entrowatch.times import EARLIEST, LATEST, SECOND, format_times

MOST_DRAWN = 6
"""Of the members that a series replaced, and of its peers."""
FIRST_POINTS = 20
"""So many tell a series' interval."""

_MOST_ELDERS = 16
_USUAL_INTERVAL = 15 * SECOND
_MISSED_POINTS = 3
_ROLLOUT_POINTS = 60
"""A member that ends within so many points of another's first was replaced by it."""
_LEAST_POINTS_BEFORE = 60
_LONGEST_SPAN_POINTS = 5000
_BAND_DEVIATIONS = 3
_MAD_TO_DEVIATION = 1.4826

Span = tuple[int, int]


class Life(NamedTuple):
    series: str
    last: int
    """The time of its last point."""
    points: int


class Kin(NamedTuple):
    replaced: list[str]
    peers: list[str]
    elders: list[str]
    """Those whose points in `past` make the band."""
    past: Span


class Newcomer:
    """A series, as the one that joined its family."""

    def __init__(self, life: Life, first_times: NDArray[np.int64]) -> None:
        self._life, self.born = life, int(first_times[0])
        steps = np.diff(first_times[:FIRST_POINTS])
        self._interval = max(int(np.median(steps)), 1) if len(steps) else _USUAL_INTERVAL

    @property
    def is_young(self) -> bool:
        return self._life.points <= YOUTH

    def span(self, start: int | None, end: int | None) -> Span:
        """By default its life, and about as long before it. Of a long span, only the end."""
        end = self._life.last if end is None else end
        if start is None:
            before = min(max(self._life.points, _LEAST_POINTS_BEFORE), YOUTH)
            start = min(self.born - before * self._interval, end)
        latest = min(end, self._life.last)
        longest = _LONGEST_SPAN_POINTS * self._interval
        return max(start, latest - longest, EARLIEST), min(end, latest + longest, LATEST)

    def kin(self, others: Sequence[Life], span: Span) -> Kin:
        older = [one for one in others if self._birth(one) < self.born - self._interval]
        reach = _ROLLOUT_POINTS * self._interval
        ended_by = min(self._life.last - _MISSED_POINTS * self._interval, self.born + reach)
        ended = [one for one in older if one.last <= max(ended_by, self.born - 1)]
        # A family may have had no member for a while.
        last_heard = min(max((one.last for one in older), default=self.born), self.born - 1)
        replaced = {one for one in ended if one.last >= last_heard - reach}
        peers = [
            one
            for one in others
            if one not in replaced and one.last >= self.born and self._birth(one) <= span[1]
        ]
        past = max(last_heard - YOUTH * self._interval, EARLIEST), last_heard
        elders = [one for one in older if one.last >= past[0]]
        return Kin(
            _names(sorted(replaced, key=lambda one: (abs(one.last - self.born), one)), MOST_DRAWN),
            _names(sorted(peers, key=lambda one: abs(self._birth(one) - self.born)), MOST_DRAWN),
            _names(sorted(elders, key=lambda one: -self._overlap(one, past)), _MOST_ELDERS),
            past,
        )

    def _birth(self, other: Life) -> int:
        """An estimate that needs no history: members of a family are sampled alike."""
        return other.last - (other.points - 1) * self._interval

    def _overlap(self, other: Life, span: Span) -> int:
        return min(other.last, span[1]) - max(self._birth(other), span[0])


def band_of(past: Iterable[NDArray[np.float64]]) -> dict[str, float] | None:
    """Robust, so that one odd member or a short bad release does not widen it."""
    values = np.concatenate([np.zeros(0), *past])
    # In quarters, since the sum or difference of two doubles need not be one.
    values = values[np.isfinite(values)] / 4
    if not len(values):
        return None
    level = float(np.median(values))
    reach = _BAND_DEVIATIONS * _MAD_TO_DEVIATION * float(np.median(abs(values - level)))
    low, high = max(level - reach, float(values.min())), min(level + reach, float(values.max()))
    return {"low": 4 * low, "level": 4 * level, "high": 4 * high}


def lines(names: Sequence[str], found: Mapping[str, Points], most: int) -> list[dict[str, Any]]:
    """The thinned points of those that were found."""
    return [{"series": name, "points": _rows(found[name], most)} for name in names if name in found]


def _rows(points: Points, most: int) -> list[dict[str, Any]]:
    shown = history.thinned(points, most)
    columns = zip(format_times(points.times[shown]), points.values[shown].tolist(), strict=True)
    return [{"time": time, "value": value} for time, value in columns]


def _names(lives: Sequence[Life], most: int) -> list[str]:
    return [life.series for life in lives[:most]]
