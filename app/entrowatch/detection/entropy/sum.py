"""Normalized entropy from bin counts, in whole numbers.

With n values in k bins of c values each, it is (n log n - sum of c log c) / (n log k). Keeping
the sum in fixed point makes it exact under any order of updates: it cannot drift, and equal
counts give equal bits.
"""

import math

import numpy as np

from entrowatch.compiled import inlined
from entrowatch.detection.entropy.state import Integers

MAX_COUNT = 10_000
# The finest scale at which MAX_COUNT * log(MAX_COUNT) still converts to a float exactly.
LOG_SCALE = 2**36


def _fixed_point_logs() -> Integers:
    """Built from the primes, so that log(ab) = log a + log b exactly and even bins give 1.0."""
    logs = np.zeros(MAX_COUNT + 1, np.int64)
    for number in range(2, MAX_COUNT + 1):
        if logs[number] == 0:
            power = number
            while power <= MAX_COUNT:
                logs[power::power] += round(math.log(number) * LOG_SCALE)
                power *= number
    return logs


_TERMS = _fixed_point_logs() * np.arange(MAX_COUNT + 1)


@inlined
def term(count: int) -> int:
    """count * log(count) in fixed point."""
    value: int = _TERMS[np.uint64(count)]
    return value


@inlined
def greatest_gap(window: int, bins: int) -> float:
    """How far the sum of terms lies below `term(window)` when the bins are even."""
    return window * (term(bins) / bins)


@inlined
def entropy_from(log_sum: int, window: int, bins: int) -> float:
    return min((term(window) - log_sum) / greatest_gap(window, bins), 1.0)
