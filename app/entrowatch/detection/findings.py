"""The record in which a kernel hands over what it found."""

from typing import Annotated

from entrowatch.compiled import inlined, kernel
from entrowatch.structs import dtype_of

CHANGE, SPIKE = 0, 1
TYPES = ("change", "spike")

LEVEL_UP, LEVEL_DOWN, SPREAD_UP, SPREAD_DOWN, SHAPE, TREND, FLATLINE, GONE = range(8)
KINDS = ("level_up", "level_down", "spread_up", "spread_down", "shape", "trend", "flatline", "gone")
"""Only a series of an incident or a comparison can be gone."""

MEDIANS, MEANS, EXPECTED = range(3)
"""Means stand in where the medians are equal; with a trend or cycle, what these foretold."""
FAMILY, SENDER = 3, 4
"""In incidents, a series may also be set against its family, or stop with all of its sender's."""


class Finding:
    change_index: int
    detected_index: int
    change_time: int
    detected_time: int
    score: float
    importance: float
    span: float  # seconds from the last point before it until it was found
    before_median: float
    before_spread: float
    before_entropy: float  # NaN while the window is unfilled
    before_slope: float  # a second
    after_median: float
    after_spread: float
    after_entropy: float
    after_slope: float
    old_level: float  # the two levels that show the change best, as `basis` says
    new_level: float
    basis: Annotated[int, "<u1"]
    type: Annotated[int, "<u1"]
    kind: Annotated[int, "<u1"]
    learning: bool


FINDING = dtype_of(Finding)


@inlined
def is_level(finding: Finding) -> bool:
    return finding.kind <= LEVEL_DOWN


@inlined
def level_kind(size: float) -> int:
    return LEVEL_UP if size > 0 else LEVEL_DOWN


@kernel
def size_of(finding: Finding) -> float:
    """By how much the series has changed so far, in its own unit, with a sign."""
    if finding.kind == TREND:
        return (finding.after_slope - finding.before_slope) * finding.span
    if is_level(finding):
        return finding.new_level - finding.old_level
    if finding.kind in (SPREAD_UP, SPREAD_DOWN):
        return finding.after_spread - finding.before_spread
    size = max(finding.before_spread, finding.after_spread)
    return size if finding.new_level >= finding.old_level else -size


@inlined
def has_moved(before: float, after: float, size: float) -> bool:
    """Whether the series itself has made most of a departure of this size, and not its cycle."""
    return (after - before) / size > 0.5


@kernel
def is_unmoved(finding: Finding) -> bool:
    """Whether a change of level is one from what was expected only, as when a job fails to run."""
    moved = has_moved(finding.before_median, finding.after_median, size_of(finding))
    return is_level(finding) and finding.basis == EXPECTED and not moved


@kernel
def copy_finding(source: Finding, target: Finding) -> None:
    """numba cannot assign one record to another."""
    target.type, target.kind, target.basis = source.type, source.kind, source.basis
    target.change_index, target.detected_index = source.change_index, source.detected_index
    target.change_time, target.detected_time = source.change_time, source.detected_time
    target.before_median, target.after_median = source.before_median, source.after_median
    target.before_spread, target.after_spread = source.before_spread, source.after_spread
    target.before_entropy, target.after_entropy = source.before_entropy, source.after_entropy
    target.before_slope, target.after_slope = source.before_slope, source.after_slope
    target.old_level, target.new_level = source.old_level, source.new_level
    target.score, target.importance = source.score, source.importance
    target.span, target.learning = source.span, source.learning
