"""The record in which a kernel hands over what it found."""

import numpy as np

CHANGE, SPIKE = 0, 1
TYPES = ("change", "spike")

LEVEL_UP, LEVEL_DOWN, SPREAD_UP, SPREAD_DOWN, SHAPE, TREND, FLATLINE = range(7)
KINDS = ("level_up", "level_down", "spread_up", "spread_down", "shape", "trend", "flatline")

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
        ("expected", "<f8"),  # the median that trend and cycle foretold; NaN without either
        ("type", "<u1"),
        ("kind", "<u1"),
    ],
    align=True,
)
