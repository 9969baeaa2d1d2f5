"""Which bin a value falls in: `numpy.histogram`'s rule for equal bins, to the last bit."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel

# Above these widths, absolute and relative to the values, an edge's rounding is far below a bin.
_LEAST_REGULAR_WIDTH = 2.0**-900
_LEAST_RELATIVE_WIDTH = 2.0**-42
# Up to here, one vectorised pass for each edge beats working out each value's bin.
_MOST_BINS_BY_PASSES = 16


class Binning(NamedTuple):
    """Equal bins over a range. Lengths are in the values' unit times `shrink`."""

    first: float
    width: float
    step: float
    shrink: float
    bins: int


@inlined
def binning_of(low: float, high: float, bins: int) -> Binning:
    """The bins for values from `low` to `high`."""
    if low == high:
        low, high = low - 0.5, high + 0.5
    # NumPy gives up on a range that overflows; a quarter of it never does.
    shrink = 0.25 if high - low == math.inf else 1.0
    width = high * shrink - low * shrink
    return Binning(low * shrink, width if width > 0 else 1.0, width / bins, shrink, bins)


@inlined
def edge(binning: Binning, index: int) -> float:
    """The lower edge of a bin, rounded as `numpy.linspace` rounds it."""
    return index * binning.step + binning.first


@inlined
def bin_of(binning: Binning, value: float) -> int:
    """The bin of a value within the range: an estimate, then NumPy's correction by the edges."""
    value *= binning.shrink
    last = binning.bins - 1
    index = min(int((value - binning.first) / binning.width * binning.bins), last)
    if value < edge(binning, index):
        return index - 1
    if index < last and value >= edge(binning, index + 1):
        return index + 1
    return index


@inlined
def is_regular(low: float, high: float) -> bool:
    """Whether `bin_of` is the same as comparing with the edges, as for all but freak ranges."""
    least = max(max(abs(low), abs(high)) * _LEAST_RELATIVE_WIDTH, _LEAST_REGULAR_WIDTH)
    return least < high - low < math.inf


@kernel
def count_bins(
    values: NDArray[np.float64], low: float, high: float, counts: NDArray[np.int64]
) -> None:
    """Fill `counts` from scratch, given the least and greatest of the values."""
    binning = binning_of(low, high, len(counts))
    if binning.bins <= _MOST_BINS_BY_PASSES and is_regular(low, high):
        counted = 0
        for index in range(1, binning.bins):
            below = _count_below(values, edge(binning, index))
            counts[index - 1] = below - counted
            counted = below
        counts[binning.bins - 1] = len(values) - counted
    else:
        for index in range(binning.bins):
            counts[index] = 0
        for index in range(len(values)):
            counts[bin_of(binning, values[index])] += 1


@inlined
def _count_below(values: NDArray[np.float64], limit: float) -> int:
    below = 0
    for index in range(len(values)):
        below += values[index] < limit
    return below
