"""An excursion: the time from a change of level until the series is back, or has settled."""

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.findings import Finding, is_unmoved, size_of
from entrowatch.detection.recent import PERSISTENCE, Recent

SETTLING_POINTS = 200
"""After this many points at another level, a series has made that level its own."""
_BACK = 0.6
"""A series is back once it is within this share of the excursion's size from where it was."""
_OVERSHOOT = 2.5
"""A move back by more than this many times the size is more than the excursion's end."""


class Excursion:
    is_open: bool
    is_reported: bool
    is_unmoved: bool  # the expectation moved and the series did not, as when a job fails to run
    scale: int  # on which it was found: 0 for points, and from 1 on for blocks
    home: float  # the level of that scale before it
    size: float  # the furthest from there that its changes have led, with a sign
    offset: float  # how far they have led by now
    onset: float  # by the series' clock
    index: int  # of its first point
    grown: int  # the count of points when it last went further
    ended: int  # the count of points when it was over


@kernel
def begin(excursion: Excursion, recent: Recent, finding: Finding, scale: int, level: float) -> None:
    """`level` is that of the scale, after the change."""
    excursion.is_open, excursion.is_reported = True, False
    excursion.is_unmoved, excursion.scale = is_unmoved(finding), scale
    excursion.size = excursion.offset = size_of(finding)
    excursion.home, excursion.onset = level - excursion.size, recent.clock - finding.span
    excursion.index, excursion.grown = finding.change_index, recent.count


@kernel
def extend(excursion: Excursion, recent: Recent, size: float) -> None:
    """Take in a further change of level, in either direction."""
    excursion.offset += size
    if excursion.offset / excursion.size > 1:
        excursion.size, excursion.grown = excursion.offset, recent.count


@inlined
def is_unsettled(excursion: Excursion, recent: Recent) -> bool:
    return excursion.is_open and recent.count - excursion.grown < SETTLING_POINTS


@inlined
def is_back(offset: float, size: float) -> bool:
    return offset / size < _BACK


@kernel
def is_return(excursion: Excursion, index: int, size: float) -> bool:
    """Whether a move that began at this index takes the series back."""
    is_current = excursion.is_open or index < excursion.ended + PERSISTENCE
    is_home = is_back(excursion.offset + size, excursion.size)
    return is_current and is_home and 0 < -size / excursion.size <= _OVERSHOOT
