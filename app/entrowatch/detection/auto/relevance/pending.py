"""A change that waits: until it has lasted long enough, or until a trend has gone far enough."""

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.onset.sides import stamp
from entrowatch.detection.findings import FLATLINE, SHAPE, TREND, Finding, copy_finding, size_of
from entrowatch.detection.recent import Recent
from entrowatch.detection.settings import Packed


class Pending:
    waiting: bool
    onset: float  # by the series' clock
    ordinary_seconds: float  # it must last longer than this
    finding: Finding


@kernel
def is_wanted(settings: Packed, finding: Finding) -> bool:
    """Whether the direction and size are what the user asked for. A trend's size is yet to come."""
    has_direction = finding.kind not in (SHAPE, FLATLINE) or finding.new_level != finding.old_level
    if settings.direction and not (has_direction and size_of(finding) * settings.direction > 0):
        return False
    return finding.kind == TREND or is_large_enough(settings, size_of(finding), finding.old_level)


@inlined
def is_large_enough(settings: Packed, size: float, level: float) -> bool:
    return abs(size) >= max(settings.min_change, settings.min_relative_change * abs(level))


@inlined
def is_long_enough(settings: Packed, recent: Recent, index: int, time: int) -> bool:
    """For what began at the point with this index and time."""
    lasted = np.uint64(recent.time) - np.uint64(time)
    return recent.count - index >= settings.min_points and bool(
        lasted >= np.uint64(settings.min_time)
    )


@kernel
def hold(pending: Pending, recent: Recent, finding: Finding, seconds: float) -> None:
    """Keep a change until it has lasted `seconds`, and met the settings' demands."""
    copy_finding(finding, pending.finding)
    pending.waiting, pending.ordinary_seconds = True, seconds
    pending.onset = recent.clock - finding.span


@kernel
def release(pending: Pending, recent: Recent, settings: Packed, finding: Finding) -> bool:
    """Hand over the change if it has now proved itself."""
    held, lasted = pending.finding, recent.clock - pending.onset
    grown = size_of(held) * (lasted / held.span if held.kind == TREND else 1.0)
    if not (
        lasted >= pending.ordinary_seconds
        and is_long_enough(settings, recent, held.change_index, held.change_time)
        and is_large_enough(settings, grown, held.old_level)
    ):
        return False
    pending.waiting = False
    copy_finding(held, finding)
    stamp(recent, finding)
    return True
