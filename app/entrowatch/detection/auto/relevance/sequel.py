"""Is a change news, or does it belong to the last one: as its echo, or as its end?"""

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.findings import TREND, Finding, is_level, size_of
from entrowatch.detection.recent import PERSISTENCE, REACH, Recent

_SETTLING = 48.0
"""For this many points after a change, lesser ones are part of it."""
_LESSER = 0.33
_OVERSHADOWING = 10.0
"""A second stage that is this many times the first is news all the same."""
_BACK = 0.33
"""A series is back once it is within this share of the change from where it was."""
_UNDOING = 2.5
"""A move back by more than this many times the change is more than its end."""


class Change:
    """One that was found, whether or not it was reported."""

    size: float  # 0 if there has been none
    onset: float  # by the series' clock
    base: float  # the flat level that it left
    index: int  # of its onset
    found: int  # the count of points then
    ended: int  # the count when the series was back; 0 until then
    family: int
    precedent: int  # its place among the precedents
    held_back: bool  # so its end is no news either
    expected_to_stay: bool  # as its precedents did
    is_end: bool  # of the change before it


@inlined
def is_back(change: Change, level: float) -> bool:
    return (level - change.base) / change.size < _BACK


@kernel
def undoes(finding: Finding, change: Change) -> bool:
    """Whether a finding is the end of a change of its own family."""
    if change.size == 0 or change.is_end or 0 < change.ended < finding.change_index - PERSISTENCE:
        return False
    return _LESSER <= -size_of(finding) / change.size <= _UNDOING


@kernel
def is_echo(finding: Finding, last: Change, recent: Recent, gradual: bool) -> bool:
    """Whether a finding is only the last change still playing out."""
    if last.size == 0:
        return False
    if recent.repeats >= recent.count - last.found + PERSISTENCE - 2:
        return True  # stuck ever since, so only the expectation can have moved
    since, share = finding.change_index - last.index, size_of(finding) / last.size
    if not is_level(finding):
        return since < _SETTLING or (finding.kind == TREND and share > 0 and since < REACH)
    if share > 0 and gradual and since < REACH:
        return True
    if share > 0 and finding.change_index < last.found + PERSISTENCE:
        return share < _OVERSHADOWING
    return since < _SETTLING and abs(share) < _LESSER
