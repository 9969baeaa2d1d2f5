"""What evaluation works on. As in Prometheus, times here are whole milliseconds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.query.promql.errors import CannotExecute
from entrowatch.query.promql.labels import Labels

Times = NDArray[np.int64]
Values = NDArray[np.float64]

MAX_SERIES = 50_000
MAX_SERIES_STEPS = 20_000_000
MAX_SAMPLES = 100_000_000
MAX_RESULT_POINTS = 2_000_000


class Series(NamedTuple):
    labels: Labels
    times: Times
    values: Values


class Steps(NamedTuple):
    """The times that a query is evaluated at."""

    first: int
    last: int
    size: int
    """Zero in an instant query."""

    @classmethod
    def at(cls, time: int) -> "Steps":
        return cls(time, time, 0)

    @classmethod
    def over(cls, start: int, end: int, size: int) -> "Steps":
        return cls(start, end - (end - start) % size, size)

    @property
    def number(self) -> int:
        return (self.last - self.first) // (self.size or 1) + 1

    def next_from(self, time: int) -> int:
        """The first step at or after a time, were the steps to go on for ever."""
        return max(self.first, time + (self.first - time) % (self.size or 1))

    def between(self, earliest: int, latest: int) -> Times:
        stop = min(latest, self.last) + 1
        return np.arange(self.next_from(earliest), stop, self.size or 1, dtype=np.int64)


class Allowance:
    """The work and memory that one query may still use."""

    def __init__(self) -> None:
        self._samples, self._points = MAX_SAMPLES, MAX_RESULT_POINTS

    def admit(self, series: int, steps: Steps) -> None:
        if series > MAX_SERIES:
            raise too_much(f"selects {series:,} series", MAX_SERIES)
        if series * steps.number > MAX_SERIES_STEPS:
            raise too_much(f"has {series:,} series times {steps.number:,} steps", MAX_SERIES_STEPS)

    def visit(self, samples: int) -> None:
        self._samples -= samples
        if self._samples < 0:
            raise too_much("goes through too many samples", MAX_SAMPLES)

    def keep(self, points: int) -> None:
        self._points -= points
        if self._points < 0:
            raise too_much("yields too many points", MAX_RESULT_POINTS)


def too_much(what: str, limit: int) -> CannotExecute:
    return CannotExecute(
        f"the query {what} (the limit is {limit:,}); "
        "add a label filter, shorten the range or widen the step"
    )
