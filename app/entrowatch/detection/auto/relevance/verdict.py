"""What becomes of a change that has been found: it is dropped, or it waits for its release."""

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.auto.relevance import excursion as excursions
from entrowatch.detection.auto.relevance.excursion import (
    SETTLING_POINTS,
    Excursion,
    is_back,
    is_return,
    is_unsettled,
)
from entrowatch.detection.auto.relevance.least_size import Restlessness, count_change, stands_out
from entrowatch.detection.auto.relevance.pending import Pending, hold, is_wanted
from entrowatch.detection.auto.relevance.precedents import (
    FOR_GOOD,
    Precedents,
    came_at_this_time,
    note_precedent,
    ordinary_seconds,
)
from entrowatch.detection.findings import (
    FLATLINE,
    SHAPE,
    Finding,
    is_level,
    is_unmoved,
    level_kind,
    size_of,
)
from entrowatch.detection.importance import Range, importance_of_kind, spread_of
from entrowatch.detection.recent import DAY, PERSISTENCE, REACH, Recent
from entrowatch.detection.settings import Packed

_ECHO_POINTS = REACH
"""For this many points after a change, one of spread, shape or trend is part of it."""
_SECOND_STAGE = 6.0
"""So is one that goes straight on, unless it is this many times as large."""
_LEAST_WAY_HOME = 0.3
"""The level of the last days lies at least this share of the way that a late return takes."""
_DAYS_TO_LEARN_A_SCHEDULE = 3


class Learnt:
    """What takes weeks to learn, apart from the cycles."""

    restlessness: Restlessness
    shown: Range
    precedents: Precedents


class Relevance:
    last_size: float  # of the last change of any kind, reported or not
    last_onset: int  # the index of its first point
    last_found: int  # the count of points when it was found
    was_large: bool  # enough to be reported
    excursion: Excursion
    pending: Pending
    learnt: Learnt


@kernel
def judge(
    relevance: Relevance,
    model: Model,
    recent: Recent,
    settings: Packed,
    finding: Finding,
    scale: int,
    level: float,
) -> None:
    """`scale` is the one on which the change was found, and `level` its level from now on."""
    excursion, learnt, size = relevance.excursion, relevance.learnt, size_of(finding)
    if not size:
        return
    rate_finding(learnt, recent, finding)
    is_large = stands_out(learnt.restlessness, learnt.shown, model, recent, finding, scale)
    if is_level(finding) and _is_way_back(relevance, model, recent, finding):
        # If only one edge was the cycle's doing, the series did as ever, but early or late.
        is_mistimed = excursion.is_unmoved != is_unmoved(finding)
        end_excursion(relevance, recent, recent.clock - finding.span, is_mistimed)
        excursion.offset = excursion.size = 0.0
        relevance.was_large = True
        if excursion.is_reported and is_large and not (excursion.is_unmoved or is_mistimed):
            _put_up(relevance.pending, recent, settings, finding, 0.0)
    elif _is_echo(relevance, finding, scale):
        if is_level(finding) and excursion.is_open and not scale:
            excursions.extend(excursion, recent, size)
        return
    else:
        relevance.was_large = is_large
        count_change(learnt.restlessness, model, recent, size, is_large)
        _judge_new(relevance, recent, settings, finding, scale, level)
    relevance.last_size, relevance.last_onset = size, finding.change_index
    relevance.last_found = recent.count


@inlined
def _is_way_back(relevance: Relevance, model: Model, recent: Recent, finding: Finding) -> bool:
    """Whether a change of level ends the excursion, and the level that this left is still home."""
    excursion, size = relevance.excursion, size_of(finding)
    # Once its trend has carried a series off a level, as in a sawtooth, there is no way back.
    is_carried = abs(model.trend.slope) * (recent.clock - excursion.onset) > abs(size) / 2
    # Nor once it has mostly been elsewhere, as when its first points were those of a burst.
    towards_usual = (relevance.learnt.shown.level - finding.old_level + model.seasonal) / size
    is_old = finding.change_index - excursion.index > min(excursion.index, SETTLING_POINTS)
    has_moved_home = is_old and towards_usual < _LEAST_WAY_HOME and not excursion.scale
    return is_return(excursion, finding.change_index, size) and not (is_carried or has_moved_home)


@kernel
def _is_echo(relevance: Relevance, finding: Finding, scale: int) -> bool:
    """Whether a finding is only the last change still playing out, or seen on another scale."""
    if not relevance.last_size:
        return False
    share = size_of(finding) / relevance.last_size
    if scale:
        overlaps = finding.change_index < relevance.last_found + _ECHO_POINTS
        return relevance.was_large and share > 0 and overlaps
    if not is_level(finding):
        return finding.change_index - relevance.last_onset < _ECHO_POINTS
    return finding.change_index < relevance.last_found + PERSISTENCE and 0 < share < _SECOND_STAGE


@kernel
def _judge_new(
    relevance: Relevance,
    recent: Recent,
    settings: Packed,
    finding: Finding,
    scale: int,
    level: float,
) -> None:
    precedents, excursion = relevance.learnt.precedents, relevance.excursion
    onset, size = recent.clock - finding.span, size_of(finding)
    size = abs(size) if finding.kind in (SHAPE, FLATLINE) else size
    seconds = ordinary_seconds(precedents, recent, finding.kind, onset, size)
    is_news = relevance.was_large and seconds < FOR_GOOD / 2
    if onset < _DAYS_TO_LEARN_A_SCHEDULE * DAY:
        finding.learning |= came_at_this_time(precedents, recent, finding.kind, onset, size)
    stays_away = is_unsettled(excursion, recent) and not is_back(
        excursion.offset + size, excursion.size
    )
    if is_level(finding) and stays_away:
        excursions.extend(excursion, recent, size)
        if size / excursion.size > 0:
            note_precedent(precedents, recent, finding.kind, onset, size, FOR_GOOD, False)
    elif is_level(finding) and is_news:
        end_excursion(relevance, recent, FOR_GOOD, False)
        excursions.begin(excursion, recent, finding, scale, level)
    else:
        note_precedent(precedents, recent, finding.kind, onset, size, FOR_GOOD, False)
    if is_news:
        _put_up(relevance.pending, recent, settings, finding, seconds)


@kernel
def _put_up(
    pending: Pending, recent: Recent, settings: Packed, finding: Finding, seconds: float
) -> None:
    # A change of level that waits is not given up for one of another kind.
    is_taken = pending.waiting and is_level(pending.finding) and not is_level(finding)
    if is_wanted(settings, finding) and not is_taken:
        hold(pending, recent, finding, seconds)


@kernel
def end_excursion(relevance: Relevance, recent: Recent, end: float, is_mistimed: bool) -> None:
    """It becomes a precedent, and what still waits of it is dropped. `end` is by the clock."""
    excursion, pending = relevance.excursion, relevance.pending
    if excursion.is_open:
        excursion.is_open, excursion.ended = False, recent.count
        precedents, onset, size = relevance.learnt.precedents, excursion.onset, excursion.size
        note_precedent(precedents, recent, level_kind(size), onset, size, end - onset, is_mistimed)
        pending.waiting &= not is_level(pending.finding)


@kernel
def rate_finding(learnt: Learnt, recent: Recent, finding: Finding) -> None:
    spread = spread_of(learnt.shown, finding.before_spread)
    finding.importance = importance_of_kind(
        finding.kind, size_of(finding), spread, finding.old_level
    )
    # Until it has seen a day, it cannot know what the series does each day.
    finding.learning = recent.clock - finding.span < DAY or finding.change_index < REACH
