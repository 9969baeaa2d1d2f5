"""A series' time away from what was expected of it, as its signals tell it."""

from msgspec import Struct

from entrowatch.detection.auto.relevance.excursion import SETTLING_POINTS
from entrowatch.detection.findings import FAMILY, GONE
from entrowatch.detection.importance import LARGE
from entrowatch.detection.signals import BACK, DAY_NS
from entrowatch.times import LATEST

LONGEST_UNLIKE = DAY_NS
"""For so long a series stays away while it is unlike its family, or gone."""


class Release(Struct, array_like=True, frozen=True, gc=False):
    """New replicas of a workload, from `time` on."""

    workload: str
    time: int
    noun: str
    replicas: int = 0
    version: str = ""
    replaces: bool = False
    """Or else they were only added."""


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
    is_held: bool = False
    """Its family has said that it is away, and will say when it is back."""
    lag: int = 0
    """How long after their time its signals are heard, as from a source that runs behind."""
    release: Release | None = None
    """That of its own workload which came just before it."""

    @property
    def end(self) -> int:
        """When it ended, or will be taken to have if the series says no more."""
        if self.type == BACK:
            return self.time
        if self.is_held:
            return min(max(self.start + LONGEST_UNLIKE, self.time), LATEST)
        return min(self.time + max(SETTLING_POINTS, self.points) * self.interval, LATEST)

    @property
    def is_by_family(self) -> bool:
        """Or else it was measured against the series' own past."""
        return self.basis >= FAMILY

    @property
    def is_large(self) -> bool:
        return self.importance >= LARGE

    @property
    def cause_time(self) -> int | None:
        """When it stopped, or when the release began that made it unlike its family."""
        if self.kind == GONE:
            return self.start
        return self.release.time if self.release and self.basis == FAMILY else None

    def follow(self, later: "Departure") -> None:
        """Take a later signal of the same series, and keep the larger account of what it did."""
        # A series may be true to its own past, and still unlike its family.
        if self.is_held and not later.is_by_family:
            return
        self.time, self.type, self.interval = (
            later.time,
            later.type,
            later.interval or self.interval,
        )
        self.lag, self.is_held = later.lag, later.is_held
        if later.type == BACK:
            return
        self.points = max(self.points, later.points)
        self.is_change |= later.is_change
        self.surprise = max(self.surprise, later.surprise)
        if later.release and later.release.time == (self.release or later.release).time:
            self.release = later.release
        if later.importance > self.importance or (later.is_by_family and not self.is_by_family):
            self.importance = later.importance
            self.kind, self.basis = later.kind, later.basis
            self.before, self.after = later.before, later.after


def back(series: str, time: int, interval: int) -> Departure:
    """The word of its family that a series is no longer away."""
    return Departure(series, time, time, interval, 0.0, 0.0, 0.0, 0.0, 0, BACK, 0, FAMILY, False)
