"""An episode: a run or a reported change, followed to its end for the sake of incidents."""

from typing import Annotated

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.evidence.cusum import Run
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.auto.relevance.excursion import SETTLING_POINTS
from entrowatch.detection.findings import (
    EXPECTED,
    FLATLINE,
    MEANS,
    MEDIANS,
    SPREAD_DOWN,
    SPREAD_UP,
    TREND,
    Finding,
    is_level,
    level_kind,
    size_of,
)
from entrowatch.detection.importance import (
    LEAST_SHARE_OF_LEVEL,
    Range,
    importance_of_kind,
    spread_of,
)
from entrowatch.detection.recent import (
    HOUR,
    REACH,
    Recent,
    latest_value,
    seconds_ago,
    time_ago,
    value_ago,
)
from entrowatch.detection.robust import clamp
from entrowatch.detection.signals import Signal
from entrowatch.times import SECOND

_FURTHER = 1.5
"""A change has gone further when it is this many times as large."""
_SETTLING_SECONDS, _FEWEST_TO_SETTLE = 4 * HOUR, 30.0
"""A change has settled after `SETTLING_POINTS` or this time, but not before so many points."""
_LONGEST_INTERVAL = 1e6
"""Seconds. Any multiple of it that incidents take must still be a time."""


class Episode:
    is_open: bool
    is_change: bool  # or else only a run so far
    is_slow: bool  # it took long to show, or it undoes a trend that did
    can_grow: bool  # it is one of level or trend, and single points show it
    kind: Annotated[int, "<u1"]
    basis: Annotated[int, "<u1"]
    index: int  # of its first point
    start: int  # the time of that point
    onset: float  # by the series' clock
    grown_at: int  # the count of points when it last went further
    before: float  # as in a signal
    after: float
    size: float  # the furthest from what was expected, with a sign
    home: float  # the series' level at the onset, less its cycle
    spread: float  # of the series until then, for the importance
    band: float  # the same
    liveliness: float  # the share of its points until then that moved


@inlined
def note_ordinary(episode: Episode, model: Model, shown: Range, noise: float) -> None:
    """Before it begins, and so widens what it is measured against."""
    episode.spread, episode.liveliness = spread_of(shown, noise), 1 - model.resolution.stillness


@kernel
def take_run(episode: Episode, model: Model, recent: Recent, run: Run) -> None:
    """The latest point has added to the run."""
    length = min(run.length, REACH)
    if not episode.is_open:
        episode.index, episode.start = recent.count - length, time_ago(recent, length - 1)
        episode.onset = recent.clock - seconds_ago(recent, length)
        episode.before, episode.home = latest_value(recent, length), run.base + model.trend.offset
    episode.is_open, episode.is_change, episode.can_grow = True, False, False
    episode.is_slow = False
    episode.kind, episode.basis, episode.size = level_kind(run.size), MEDIANS, run.size
    episode.after = latest_value(recent, 0) if length > 2 else value_ago(recent, 0)


@kernel
def take_change(
    episode: Episode, model: Model, recent: Recent, finding: Finding, onset: float
) -> None:
    episode.is_open, episode.is_change, episode.grown_at = True, True, recent.count
    episode.index, episode.start, episode.onset = finding.change_index, finding.change_time, onset
    episode.kind, episode.size, episode.basis = finding.kind, size_of(finding), MEDIANS
    episode.before, episode.after = finding.before_median, finding.after_median
    episode.is_slow = finding.kind == TREND or recent.count - finding.change_index > REACH
    episode.is_slow |= finding.before_slope * episode.size < 0
    episode.can_grow = (is_level(finding) and finding.basis != MEANS) or finding.kind == TREND
    if episode.can_grow:
        moved = episode.size + finding.before_slope * (recent.clock - onset)
        episode.home = model.level.value + model.trend.offset - moved
        _quote(episode, episode.after if is_level(finding) else latest_value(recent, 0))
    elif finding.kind in (SPREAD_UP, SPREAD_DOWN):
        episode.before, episode.after = finding.before_spread, finding.after_spread
    elif is_level(finding):
        episode.before, episode.after, episode.basis = finding.old_level, finding.new_level, MEANS


@inlined
def offset_of(episode: Episode, model: Model) -> float:
    """How far the series now is from the level that it left."""
    return model.level.value + model.trend.offset - episode.home


@inlined
def grow(episode: Episode, model: Model, recent: Recent) -> None:
    offset = offset_of(episode, model)
    if episode.can_grow and offset / episode.size > _FURTHER:
        episode.size, episode.grown_at = offset, recent.count
        _quote(episode, latest_value(recent, 0))


@kernel
def _quote(episode: Episode, value: float) -> None:
    """Where the expectation has moved too, the series' old value would not show the change."""
    episode.after = value
    if episode.basis == EXPECTED or not 0.5 < (value - episode.before) / episode.size < 2:
        episode.before = value - episode.size
        episode.kind, episode.basis = level_kind(episode.size), EXPECTED


@inlined
def importance(episode: Episode) -> float:
    return importance_of_kind(episode.kind, episode.size, episode.spread, episode.before)


@inlined
def has_settled(episode: Episode, recent: Recent) -> bool:
    points = min(SETTLING_POINTS, _SETTLING_SECONDS / recent.interval)
    return recent.count - episode.grown_at > max(points, _FEWEST_TO_SETTLE)


@inlined
def matters(episode: Episode, recent: Recent) -> bool:
    """However sure a move is, it must be a fair share of the level to be worth a person's time."""
    if episode.basis == EXPECTED and episode.before < -episode.band and episode.after >= 0:
        return False  # A cycle was taken off a series that had already fallen.
    level = value_ago(recent, 0) if episode.kind in (SPREAD_UP, SPREAD_DOWN) else episode.before
    return episode.kind == FLATLINE or abs(episode.size) >= LEAST_SHARE_OF_LEVEL * abs(level)


@kernel
def describe(episode: Episode, recent: Recent, type: int, signal: Signal) -> None:
    points = recent.count - episode.index
    signal.time, signal.start, signal.points = recent.time, episode.start, min(points, 2**31)
    signal.interval = int(clamp(recent.interval, 1 / SECOND, _LONGEST_INTERVAL) * SECOND)
    signal.kind, signal.basis, signal.is_change = episode.kind, episode.basis, episode.is_change
    signal.before, signal.after = episode.before, episode.after
    if episode.basis == EXPECTED and episode.after >= 0:
        signal.before = max(episode.before, 0.0)
    signal.type, signal.importance = type, importance(episode)
