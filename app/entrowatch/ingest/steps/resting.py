"""Measuring a series that has never moved, as most of an exporter's have not, with no detector.

Its score and its entropy can only be 0. The detector's state stays in Redis, and is brought up to
date from there when the series moves or is due a checkpoint, so resting changes no result.
"""

from typing import NamedTuple

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.entropy.bins import count_bins
from entrowatch.detection.entropy.window import Histograms
from entrowatch.detection.signals import Presence, say_present
from entrowatch.ingest.cache.slots import NO_WINDOW
from entrowatch.structs import Floats, Integers, Records, dtype_of


class Rest:
    value: float
    """As the detector would see it."""
    window: int
    presence: Presence


REST = dtype_of(Rest)


class Rested(NamedTuple):
    """What is filled in for the resting series, among the results of all."""

    entropy: Floats
    histograms: Histograms
    signals: Records
    """With room for one a point."""
    signalled_at: Integers


@kernel
def measure_resting(
    rests: Records,
    windows: Integers,
    slots: Integers,
    bounds: Integers,
    times: Integers,
    out: Rested,
) -> int:
    """Of those among `slots` that have no window. Returns the number of their signals."""
    signals, only = 0, np.empty(1)
    for row in range(len(slots)):
        if windows[slots[row]] != NO_WINDOW:
            continue
        rest: Rest = rests[slots[row]]
        for i in range(bounds[row], bounds[row + 1]):
            rest.presence.points += 1
            out.entropy[i] = 0.0 if rest.presence.points >= rest.window else np.nan
            if say_present(rest.presence, times[i], out.signals[signals]):
                out.signalled_at[signals] = i
                signals += 1
        _count(rest, only, out.histograms, row)
    return signals


@inlined
def _count(rest: Rest, only: Floats, histograms: Histograms, row: int) -> None:
    # Adding zero drops the sign of a zero, as the window does.
    only[0] = histograms.lows[row] = histograms.highs[row] = rest.value + 0.0
    counts = histograms.counts[histograms.bounds[row] : histograms.bounds[row + 1]]
    count_bins(only, only[0], only[0], counts)
    for i in range(len(counts)):
        counts[i] *= min(rest.presence.points, rest.window)
