"""The normalized entropy of a sliding window, kept up to date value by value.

The entropy and the counts depend on the values in the window alone, to the bit: not on what came
before them, nor on how they were split into calls.
"""

import math
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from entrowatch.compiled import inlined, kernel, uncompiled
from entrowatch.detection.entropy.bins import Binning, bin_of, binning_of, count_bins
from entrowatch.detection.entropy.cells import replace_in_cells, shift_edges
from entrowatch.detection.entropy.extremes import close_lap, extremes
from entrowatch.detection.entropy.state import (
    BINS,
    COUNTS,
    HIGH,
    LAP_HIGH,
    LAP_LOW,
    LOG_SUM,
    LOW,
    SEEN,
    SLOT,
    WINDOW,
    Floats,
    Integers,
    Layout,
    layout_of,
)
from entrowatch.detection.entropy.sum import MAX_COUNT, entropy_from, term
from entrowatch.detection.entropy.views import borrow
from entrowatch.detection.inputs import as_values

MIN_WINDOW, MAX_WINDOW = 10, MAX_COUNT
MIN_BINS, MAX_BINS = 2, 256


def normalized_entropy(values: ArrayLike, window: int = 100, bins: int | None = None) -> Floats:
    """The Shannon entropy of each window's histogram, divided by log(bins): from 0 to 1.

    The bins are those of `numpy.histogram`: equal, from that window's minimum to its maximum.

    Args:
        values: A list, array or pandas series of numbers.
        window: The number of values in a window, from 10 to 10,000.
        bins: From 2 to 256; by default ln(window), rounded.

    Returns:
        `len(values) - window + 1` numbers, or none if there are fewer values than `window`.
        Item `i` is for the window that ends at `values[i + window - 1]`. A missing value (None,
        NaN or infinite) never enters a window: its item is NaN, as is every item before `window`
        real values have come.

    Raises:
        ValueError: If the values are not one column of numbers, or a setting is out of range.
    """
    window = _whole_number("window", window, MIN_WINDOW, MAX_WINDOW)
    bins = default_bins(window) if bins is None else _whole_number("bins", bins, MIN_BINS, MAX_BINS)
    # A read-only or strided array would have the kernels compiled once more.
    numbers = np.require(as_values(values), requirements=["C", "W", "A"])
    present = np.isfinite(numbers)
    if present.all():
        entropy = _from_the_start(numbers, window, bins)
    else:
        entropy = np.full(len(numbers), np.nan)
        entropy[present] = _from_the_start(numbers[present], window, bins)
    return entropy[window - 1 :]


def _from_the_start(values: Floats, window: int, bins: int) -> Floats:
    state, entropy = np.empty(window_words(window, bins)), np.empty(len(values))
    reset(state, window, bins)
    only = np.zeros(1, np.int64)
    slide_each(state, only, only, np.array((0, len(values)), np.int64), values, entropy)
    return entropy


def _whole_number(name: str, number: object, least: int, most: int) -> int:
    if not isinstance(number, Integral) or not least <= int(number) <= most:
        raise ValueError(f"{name}: must be a whole number from {least} to {most:,}, not {number!r}")
    return int(number)


def default_bins(window: int) -> int:
    return max(MIN_BINS, round(math.log(window)))


def window_words(window: int, bins: int) -> int:
    """The length of the float64 array that holds one window's state."""
    return uncompiled(layout_of)(window, bins).end


def bin_edges(low: float, high: float, bins: int) -> Floats:
    """The edges that `numpy.histogram` reports for values from `low` to `high`; always finite."""
    if low == high:
        low, high = low - 0.5, high + 0.5
    shrink = 0.25 if math.isinf(float(high) - float(low)) else 1.0
    step = (high * shrink - low * shrink) / bins
    return np.append((np.arange(bins) * step + low * shrink) / shrink, high)


class Histograms(NamedTuple):
    """Of several windows. The counts of window `i` are at `bounds[i]:bounds[i + 1]`."""

    counts: Integers
    bounds: Integers
    lows: Floats
    highs: Floats

    def counts_of(self, i: int) -> Integers:
        return self.counts[self.bounds[i] : self.bounds[i + 1]]


def histograms(windows: Floats, starts: Integers, bins: Integers) -> Histograms:
    """Of the windows that begin at `starts`, and have these numbers of bins."""
    bounds = np.zeros(len(bins) + 1, np.int64)
    bins.cumsum(out=bounds[1:])
    out = Histograms(
        np.empty(bounds[-1], np.int64), bounds, np.empty(len(bins)), np.empty(len(bins))
    )
    _histogram_each(windows, starts, *out)
    return out


def reset(state: Floats, window: int, bins: int) -> None:
    """Make an empty window out of `window_words(window, bins)` words of anything."""
    header = state[:COUNTS].view(np.int64)
    header[:] = 0
    header[WINDOW], header[BINS] = window, bins


@kernel
def slide_each(
    windows: Floats,
    starts: Integers,
    slots: Integers,
    bounds: Integers,
    values: Floats,
    out: Floats,
) -> None:
    """`slide` the window that begins at `starts[slots[i]]` over `bounds[i]:bounds[i + 1]`.

    The first of these values may be NaN, and is then skipped.
    """
    for row in range(len(slots)):
        first, last = bounds[row], bounds[row + 1]
        if first < last and np.isnan(values[first]):
            out[first] = np.nan
            first += 1
        slide(windows[starts[slots[row]] :], values[first:last], out[first:last])


@kernel
def _histogram_each(
    windows: Floats,
    starts: Integers,
    counts: Integers,
    bounds: Integers,
    lows: Floats,
    highs: Floats,
) -> None:
    for i in range(len(starts)):
        lows[i], highs[i] = histogram(windows[starts[i] :], counts[bounds[i] : bounds[i + 1]])


@kernel
def slide(state: Floats, values: Floats, out: Floats) -> None:
    """Let finite values in. `out[i]` gets the entropy after `values[i]`, NaN while unfilled."""
    state, whole = borrow(state, np.float64), borrow(state, np.int64)
    layout = layout_of(whole[WINDOW], whole[BINS])
    binning = binning_of(state[LOW], state[HIGH], layout.bins)
    for index in range(len(values)):
        value = values[index]
        leaving = _replace_oldest(state, whole, layout, value)
        if whole[SEEN] < layout.window:
            out[index] = np.nan
            continue
        low, high = state[LOW], state[HIGH]
        if whole[SEEN] > layout.window and low <= value <= high and low < leaving < high:
            _move_count(whole, binning, leaving, value)
        else:
            _follow_range(state, whole, layout, leaving, value)
            binning = binning_of(state[LOW], state[HIGH], layout.bins)
        out[index] = entropy_from(whole[LOG_SUM], layout.window, layout.bins)


@kernel
def histogram(state: Floats, counts: Integers) -> tuple[float, float]:
    """Fill in the count of each bin, and return the least and greatest value (0 if none)."""
    state, whole = borrow(state, np.float64), borrow(state, np.int64)
    layout = layout_of(whole[WINDOW], whole[BINS])
    if whole[SEEN] >= layout.window:
        low, high = state[LOW], state[HIGH]
        for index in range(layout.bins):
            counts[index] = whole[COUNTS + index]
    else:
        held = state[layout.ring : layout.ring + whole[SEEN]]
        low = high = held[0] if len(held) else 0.0
        for index in range(1, len(held)):
            low, high = min(low, held[index]), max(high, held[index])
        count_bins(held, low, high, counts[: layout.bins])
    # Which of two zeros counts as the extreme depends on history; adding zero drops the sign.
    return low + 0.0, high + 0.0


@inlined
def _replace_oldest(state: Floats, whole: Integers, layout: Layout, value: float) -> float:
    """Write a value into the ring and return what its slot held."""
    slot = whole[SLOT]
    leaving: float = state[layout.ring + slot]
    state[layout.ring + slot] = value
    replace_in_cells(state, whole, layout, slot, leaving)
    state[LAP_LOW] = min(state[LAP_LOW], value)
    state[LAP_HIGH] = max(state[LAP_HIGH], value)
    whole[SEEN] += 1
    whole[SLOT] = slot + 1
    if slot + 1 == layout.window:
        whole[SLOT] = 0
        close_lap(state, layout)
    return leaving


@inlined
def _move_count(whole: Integers, binning: Binning, leaving: float, value: float) -> None:
    source, target = COUNTS + bin_of(binning, leaving), COUNTS + bin_of(binning, value)
    fewer = whole[source] - 1
    whole[source] = fewer
    more = whole[target] + 1
    whole[target] = more
    whole[LOG_SUM] += term(fewer) - term(fewer + 1) + term(more) - term(more - 1)


@kernel
def _follow_range(
    state: Floats, whole: Integers, layout: Layout, leaving: float, value: float
) -> None:
    """The step in which the window has just filled, or its minimum or maximum may have moved."""
    old_low, old_high = state[LOW], state[HIGH]
    low, high = extremes(state, layout, whole[SLOT])
    shifted = False
    if whole[SEEN] > layout.window:
        old = binning_of(old_low, old_high, layout.bins)
        # A value beyond the old range belongs, by the old edges, in the outer bin on its side.
        _move_count(whole, old, leaving, min(max(value, old_low), old_high))
        if low == old_low and high == old_high:
            return
        shifted = layout.cells < layout.end and shift_edges(state, whole, layout, low, high)
    if not shifted:
        ring = state[layout.ring : layout.ring + layout.window]
        count_bins(ring, low, high, whole[COUNTS : COUNTS + layout.bins])
    state[LOW], state[HIGH] = low, high
    log_sum = 0
    for index in range(layout.bins):
        log_sum += term(whole[COUNTS + index])
    whole[LOG_SUM] = log_sum
