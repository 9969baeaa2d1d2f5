"""The record in which a kernel hands over what it found."""

import numpy as np

from entrowatch.compiled import inlined

CHANGE, SPIKE = 0, 1
TYPES = ("change", "spike")

LEVEL_UP, LEVEL_DOWN, SPREAD_UP, SPREAD_DOWN, SHAPE, TREND, FLATLINE = range(7)
KINDS = ("level_up", "level_down", "spread_up", "spread_down", "shape", "trend", "flatline")

MEDIANS, MEANS, EXPECTED = range(3)
"""Means stand in where the medians are equal; with a trend or cycle, what these foretold."""

FINDING = np.dtype(
    [
        ("change_index", "<i8"),
        ("detected_index", "<i8"),
        ("change_time", "<i8"),
        ("detected_time", "<i8"),
        ("score", "<f8"),
        ("before_median", "<f8"),
        ("before_spread", "<f8"),
        ("before_entropy", "<f8"),  # NaN while the window is unfilled
        ("before_slope", "<f8"),  # a point
        ("after_median", "<f8"),
        ("after_spread", "<f8"),
        ("after_entropy", "<f8"),
        ("after_slope", "<f8"),
        ("old_level", "<f8"),  # the two levels that show the change best, as `basis` says
        ("new_level", "<f8"),
        ("basis", "<u1"),
        ("type", "<u1"),
        ("kind", "<u1"),
    ],
    align=True,
)


@inlined
def is_level(kind: int) -> bool:
    return kind <= LEVEL_DOWN
