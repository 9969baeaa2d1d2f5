"""What becomes of a change that has been found: it is dropped, held back or put up for release."""

import math

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.auto.relevance.importance import Range, rate_finding
from entrowatch.detection.auto.relevance.pending import Pending, hold, is_wanted
from entrowatch.detection.auto.relevance.precedents import (
    FOR_GOOD,
    OF_FLATLINE,
    OF_LEVEL,
    OF_SPREAD,
    OF_TREND,
    Precedents,
    may_be_scheduled,
    note_precedent,
    ordinary_duration,
)
from entrowatch.detection.auto.relevance.sequel import Change, is_back, is_echo, undoes
from entrowatch.detection.findings import (
    FLATLINE,
    SHAPE,
    TREND,
    Finding,
    is_level,
    is_unmoved,
    size_of,
)
from entrowatch.detection.recent import DAY, HOUR, Recent, youth
from entrowatch.detection.settings import Packed

_DAYS_TO_LEARN_A_SCHEDULE = 3
_BUSY_SECONDS = 6 * HOUR
_FREE = 1.0
_PRESUMED = 1.0
_DEMAND = 0.3
_KEEP = 1.0
_MOST_DEMANDED = 1.2


class Relevance:
    busy: float  # the number of changes in the last few hours
    busy_at: float
    pending: Pending
    shown: Range
    of_level: Change  # the last change of level
    other: Change  # and the last of any other kind
    precedents: Precedents


@kernel
def judge(
    relevance: Relevance,
    model: Model,
    recent: Recent,
    settings: Packed,
    finding: Finding,
    gradual: bool,
) -> None:
    family, size = _family(finding), size_of(finding)
    own = relevance.of_level if family == OF_LEVEL else relevance.other
    last = (
        relevance.of_level if relevance.of_level.found > relevance.other.found else relevance.other
    )
    ends = own.family == family and undoes(finding, own)
    if size == 0 or (is_echo(finding, last, recent, gradual) and not (ends and is_level(finding))):
        _absorb(relevance, finding, last.family == OF_LEVEL)
        return
    rate_finding(relevance.shown, recent, finding)
    onset = recent.clock - finding.span
    if ends:
        seconds = _end(relevance, own, finding, onset)
    else:
        seconds = _begin(relevance, own, recent, finding, onset)
        relevance.busy *= math.exp((relevance.busy_at - recent.clock) / _BUSY_SECONDS)
        demand = _DEMAND * (relevance.busy - _FREE)
        if model.noise.carry or model.resolution.grain:
            demand = max(demand, _PRESUMED * youth(recent))
        if finding.importance < min(demand, _MOST_DEMANDED):
            seconds = FOR_GOOD
        relevance.busy, relevance.busy_at = relevance.busy + 1, recent.clock
    own.size, own.onset, own.base = size, onset, model.level.value - size
    own.index, own.found, own.ended = finding.change_index, recent.count, 0
    own.family, own.is_end, own.held_back = family, ends, seconds > 0
    pending = relevance.pending
    # A change of level that waits is not given up for a lesser kind.
    taken = (
        pending.waiting
        and is_level(pending.finding)
        and (not is_level(finding) or (seconds > 0 and _KEEP > 0))
    )
    if seconds < FOR_GOOD / 2 and is_wanted(settings, finding) and not taken:
        hold(pending, model, recent, finding, seconds)
        own.held_back = True


@kernel
def _begin(
    relevance: Relevance, own: Change, recent: Recent, finding: Finding, onset: float
) -> float:
    """Remember a new change; return the seconds that it must last to be news."""
    precedents, family = relevance.precedents, _family(finding)
    size = abs(size_of(finding)) if finding.kind in (SHAPE, FLATLINE) else size_of(finding)
    seconds = ordinary_duration(precedents, recent, family, onset, size)
    if onset < _DAYS_TO_LEARN_A_SCHEDULE * DAY:
        finding.learning |= may_be_scheduled(precedents, recent, family, onset, size)
    own.precedent = note_precedent(precedents, family, onset, size, FOR_GOOD)
    return seconds


@kernel
def _end(relevance: Relevance, own: Change, finding: Finding, onset: float) -> float:
    """Close the change that a finding undoes. Its end is news if the change was."""
    if is_level(finding):
        _close(relevance, onset)
        # A job that failed to run ends when the cycle comes back to the series.
        if is_unmoved(finding):
            return FOR_GOOD
    elif relevance.pending.finding.change_index == own.index:
        relevance.pending.waiting = False
    return FOR_GOOD if own.held_back else 0.0


@kernel
def _absorb(relevance: Relevance, finding: Finding, after_level: bool) -> None:
    """A move that goes on is one move."""
    change = relevance.of_level
    if after_level and is_level(finding) and size_of(finding) / change.size > 0:
        change.size += size_of(finding)
        if not change.is_end and relevance.precedents.onsets[change.precedent] == change.onset:
            relevance.precedents.sizes[change.precedent] = min(max(change.size, -1e38), 1e38)


@inlined
def watch_for_return(relevance: Relevance, model: Model, recent: Recent) -> None:
    """A series may also creep back, with no change to mark it."""
    change = relevance.of_level
    standing = change.size != 0 and not change.is_end and change.ended == 0
    if standing and is_back(change, model.level.value):
        change.ended = recent.count
        _close(relevance, recent.clock)


@kernel
def _close(relevance: Relevance, end: float) -> None:
    change, precedents = relevance.of_level, relevance.precedents
    began = precedents.onsets[change.precedent]
    if began <= change.onset:  # else a later one has taken its place
        precedents.durations[change.precedent] = min(
            precedents.durations[change.precedent], end - began
        )
    if relevance.pending.finding.change_index == change.index:
        relevance.pending.waiting = False


@kernel
def note_released(relevance: Relevance, finding: Finding) -> None:
    own = relevance.of_level if is_level(finding) else relevance.other
    own.held_back = own.held_back and own.index != finding.change_index


@kernel
def _family(finding: Finding) -> int:
    if is_level(finding):
        return OF_LEVEL
    return (
        OF_TREND
        if finding.kind == TREND
        else OF_FLATLINE
        if finding.kind == FLATLINE
        else OF_SPREAD
    )
