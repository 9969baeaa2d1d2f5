"""A series' time away from what was expected of it, as its signals tell it."""

from msgspec import Struct

from entrowatch.detection.auto.relevance.excursion import SETTLING_POINTS
from entrowatch.detection.importance import LARGE
from entrowatch.detection.signals import BACK
from entrowatch.times import LATEST


class Departure(Struct, array_like=True, gc=False):
    """A series and the fields of a `Signal` of it. Later signals are merged into the first."""

    series: str
    time: int
    start: int
    interval: int
    before: float
    after: float
    surprise: float
    importance: float
    points: int
    type: int
    kind: int
    basis: int
    is_change: bool
    lag: int = 0
    """How long after their time its signals are heard, as from a source that runs behind."""

    @property
    def end(self) -> int:
        """When it ended, or will be taken to have if the series says no more."""
        if self.type == BACK:
            return self.time
        return min(self.time + max(SETTLING_POINTS, self.points) * self.interval, LATEST)

    @property
    def is_large(self) -> bool:
        return self.importance >= LARGE

    def follow(self, later: "Departure") -> None:
        """Take a later signal of the same series, and keep the larger account of what it did."""
        self.time, self.type, self.interval = later.time, later.type, later.interval
        self.lag = later.lag
        if later.type == BACK:
            return
        self.points = max(self.points, later.points)
        self.is_change |= later.is_change
        self.surprise = max(self.surprise, later.surprise)
        if later.importance > self.importance:
            self.importance = later.importance
            self.kind, self.basis = later.kind, later.basis
            self.before, self.after = later.before, later.after
