"""How much an episode counts towards an incident, in nats."""

import math

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.relevance.precedents import Precedents, count_like
from entrowatch.detection.auto.signalling.episode import Episode, importance
from entrowatch.detection.findings import FLATLINE
from entrowatch.detection.recent import MINUTE, Recent
from entrowatch.detection.robust import TINY, clamp

_TAIL_INDEX = 1.75
"""Sizes are taken to have a Pareto tail: twice as large is 2 to this power times as rare."""
_MOST_TIMES_THE_PEAK = 8.0
"""Beyond this, only importance tells sizes apart."""
_PEAK_POINTS = 1500.0
"""The usual peak fades over this many points."""
_PEAK_STEP = 0.3
"""A larger episode takes it only this share of the way, so one fault does not hide the next."""
_ORDINARY = 1.0
"""What the least departure would count for."""
_NATS_A_POINT = 0.2
"""What a change gains with each point that it lasts, for each step beyond its series' range."""
_MOST_STEPS = 2.0
_BEYOND_RANGE = 1.5
"""The importance from which steps are counted."""
_MOST_A_POINT = 2.0
"""In heavy tails one wild point says little, however wild."""
_MATURE_POINTS, _MATURE_SECONDS = 400.0, 15 * MINUTE
"""A younger series has not shown what it can do, and counts for less."""
_LEAST_PEAK_BANDS = 4.0


class Peak:
    """The size that a series' episodes usually reach, as in peaks over a threshold."""

    size: float
    count: int  # of points when that was set


@kernel
def note_peak(peak: Peak, episode: Episode, recent: Recent) -> None:
    usual = _usual(peak, episode, recent)
    # A weighted geometric mean, in factors that cannot overflow.
    peak.size = usual ** (1 - _PEAK_STEP) * max(abs(episode.size), usual) ** _PEAK_STEP
    peak.count = recent.count


@kernel
def surprise_of(episode: Episode, peak: Peak, precedents: Precedents, recent: Recent) -> float:
    """More for its size and its length, and less for each precedent that was as large and long."""
    times = (
        abs(episode.size) / _usual(peak, episode, recent) if episode.kind != FLATLINE else math.inf
    )
    like = count_like(precedents, recent, episode.kind, episode.onset, episode.size)
    nats = _TAIL_INDEX * math.log(clamp(times, TINY, _MOST_TIMES_THE_PEAK)) - _ORDINARY
    nats += math.log((1 + importance(episode)) / (1 + like))
    minutes, points = (recent.clock - episode.onset) / MINUTE, recent.count - episode.index
    # Some gauges step now and then and stand still between, and reading them often adds nothing.
    readings = clamp(minutes, points * episode.liveliness, points)
    nats = min(max(nats, 0.0), _MOST_A_POINT * points) + readings * _gain_a_point(episode)
    # What is over within a minute counts for less, however many points it has.
    return (
        nats
        * min(episode.index / _MATURE_POINTS, episode.onset / _MATURE_SECONDS, 1.0) ** 2
        * min(minutes, 1.0)
    )


@inlined
def _gain_a_point(episode: Episode) -> float:
    """It must be large both against the series' range and against its level."""
    lower = min(abs(episode.before), abs(episode.after))
    steps = min(
        importance(episode) - _BEYOND_RANGE, math.log(1 + abs(episode.size) / (lower + TINY))
    )
    return _NATS_A_POINT * clamp(steps, 0.0, _MOST_STEPS) * episode.is_change


@inlined
def _usual(peak: Peak, episode: Episode, recent: Recent) -> float:
    faded = peak.size * math.exp((peak.count - recent.count) / _PEAK_POINTS)
    return max(faded, _LEAST_PEAK_BANDS * episode.band)
