"""When an episode begins and ends, and when it is worth a signal."""

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.evidence.cusum import is_notable
from entrowatch.detection.auto.relevance.excursion import is_back, is_return
from entrowatch.detection.auto.relevance.pending import is_large_enough, is_long_enough
from entrowatch.detection.auto.relevance.precedents import LATELY_SECONDS, habitual_seconds
from entrowatch.detection.auto.signalling import episode as episodes
from entrowatch.detection.auto.signalling.surprise import note_peak, surprise_of
from entrowatch.detection.findings import (
    EXPECTED,
    FLATLINE,
    MEANS,
    Finding,
    has_moved,
    is_level,
    size_of,
)
from entrowatch.detection.recent import KEPT, follows_gap, value_ago
from entrowatch.detection.settings import Packed
from entrowatch.detection.signals import AWAY, BACK, Signal
from entrowatch.detection.state import State

_CALM_POINTS = 3
"""After so many ordinary points a run is over for incidents, though its sum is slower to fall."""
_GROWTH = 1.25
"""An episode is told again when it is this many times as long, or as large."""


@kernel
def note_change(state: State, finding: Finding) -> None:
    """A reported change takes the place of a lesser episode, unless it is a return."""
    episode, relevance, size = state.episode, state.relevance, size_of(finding)
    if is_level(finding) and not _is_away(state, size):
        return
    # A leak ends in a drop, which is larger than any step of its way up.
    is_home = episode.can_grow and is_back(abs(episodes.offset_of(episode, state.model)), abs(size))
    is_larger = abs(size) > abs(episode.size) and not (is_home and size / episode.size < 0)
    if is_larger or not (episode.is_open and episode.is_change):
        _open(state, finding.before_spread)
        episodes.take_change(episode, state.model, state.recent, finding, relevance.pending.onset)
        state.told.points = min(state.told.points, 1)


@inlined
def signal_episode(state: State, settings: Packed, signal: Signal) -> bool:
    """True if `signal` now holds news of the series' episode."""
    is_idle = not (state.episode.is_open or is_notable(state.evidence.run))
    return False if is_idle else _follow(state, settings, signal)


@kernel
def _follow(state: State, settings: Packed, signal: Signal) -> bool:
    episode, model, recent = state.episode, state.model, state.recent
    if episode.is_open and _is_over(state):
        episode.is_open = False
        note_peak(state.peak, episode, recent)
        if state.told.points:
            episodes.describe(episode, recent, BACK, signal)
        return state.told.points > 0
    if episode.is_open and episode.is_change:
        episodes.grow(episode, model, recent)
    elif _is_leaving(state):
        _open(state, model.level.usual_band)
        episodes.take_run(episode, model, recent, state.evidence.run)
    else:
        return False
    return _is_due(state, settings) and _tell(state, signal)


@inlined
def _open(state: State, noise: float) -> None:
    if not state.episode.is_open:
        state.told.points = 0
        episodes.note_ordinary(state.episode, state.model, state.relevance.learnt.shown, noise)
        state.episode.band = state.band


@inlined
def _is_leaving(state: State) -> bool:
    """Whether the latest point adds to a run in which the series itself moves, and not back."""
    recent, run = state.recent, state.evidence.run
    # A counter's first rate after a gap is its mean over the gap.
    if run.calm or not is_notable(run) or (run.length == 1 and follows_gap(recent)):
        return False
    before = value_ago(recent, min(run.length, KEPT - 1))
    is_way_back = is_return(state.relevance.excursion, recent.count - run.length, run.size)
    return has_moved(before, value_ago(recent, 0), run.size) and not is_way_back


@inlined
def _is_over(state: State) -> bool:
    episode, recent, run = state.episode, state.recent, state.evidence.run
    if not episode.is_change:
        is_running = run.length > 0 and run.calm < _CALM_POINTS and run.size / episode.size > 0
        return not (
            is_running or (_is_away(state, episode.size) and state.relevance.pending.waiting)
        )
    if episode.can_grow:
        has_ended = is_back(episodes.offset_of(episode, state.model), episode.size)
    elif episode.basis == MEANS:
        has_ended = not _is_away(state, episode.size)
    else:
        has_ended = episode.kind == FLATLINE and not recent.repeats
    return has_ended or episodes.has_settled(episode, recent)


@inlined
def _is_away(state: State, direction: float) -> bool:
    excursion = state.relevance.excursion
    return excursion.is_open and excursion.size / direction > 0


@inlined
def _is_due(state: State, settings: Packed) -> bool:
    """What an operator has ruled out as a change is no signal either."""
    episode, recent, told = state.episode, state.recent, state.told
    is_longer = recent.count - episode.index >= _GROWTH * told.points
    return (
        (is_longer or episode.size / told.size >= _GROWTH)
        and episodes.matters(episode, recent)
        and not _is_recovery(state)
        and episode.size * settings.direction >= 0
        and is_large_enough(settings, episode.size, episode.before)
        and is_long_enough(settings, recent, episode.index, episode.start)
    )


@inlined
def _is_recovery(state: State) -> bool:
    """Whether the episode only takes the series back towards its level of the last days."""
    episode, told = state.episode, state.told
    away = episode.home - state.relevance.learnt.shown.level
    is_homeward = abs(away + episode.size) < abs(away) and (
        episode.can_grow or not episode.is_change
    )
    undoes = state.recent.clock < told.lately_until and episode.size / told.change_size < 0
    return is_homeward and (undoes or episode.is_slow or episode.basis == EXPECTED)


@kernel
def _tell(state: State, signal: Signal) -> bool:
    """A habit is only told if it repeats a recent change, to show that a fault flaps."""
    episode, recent, told = state.episode, state.recent, state.told
    precedents = state.relevance.learnt.precedents
    is_news = episode.is_change or recent.clock - episode.onset > habitual_seconds(
        precedents, recent, episode.kind, episode.onset, episode.size
    )
    surprise = surprise_of(episode, state.peak, precedents, recent) if is_news else 0.0
    is_relapse = recent.clock < told.lately_until and episode.size / told.change_size > 1 / 3
    if not (surprise or episode.is_change or (is_relapse and told.points < 2)):
        return False
    episodes.describe(episode, recent, AWAY, signal)
    signal.surprise, told.points, told.size = surprise, signal.points, episode.size
    if episode.is_change:
        told.change_size, told.lately_until = episode.size, recent.clock + LATELY_SECONDS
    return True
