"""Measuring admitted points: each series' window, detector and watch move through them."""

from typing import NamedTuple

import numpy as np

from entrowatch.config.rules import Policy
from entrowatch.detection.entropy.window import Histograms, histograms, reset, slide_each
from entrowatch.detection.incidents.signals import WATCH, scan
from entrowatch.detection.kernel import STATE
from entrowatch.detection.run import Detectors, Trace, measure
from entrowatch.detection.settings import SETTINGS
from entrowatch.ingest.admission import Admitted
from entrowatch.structs import Bytes, Integers, Records


class Measured(NamedTuple):
    points: Admitted
    trace: Trace
    histograms: Histograms
    """Of each series' window after its last point."""
    signals: Records
    """For the grouping into incidents."""
    signal_bounds: Integers


class Measurement:
    """Holds the window, the detector and the watch for incidents of each cached series."""

    SLOT_BYTES = SETTINGS.itemsize + STATE.itemsize + WATCH.itemsize + 16
    """Less the window, whose size goes by the settings."""

    def __init__(self, slots: int, window_words: int) -> None:
        self._detectors = Detectors(
            np.zeros(slots, SETTINGS),
            np.zeros(slots, STATE),
            np.zeros(slots, np.int64),
            np.zeros(window_words),
        )
        self._watches = np.zeros(slots, WATCH)
        self._bins = np.zeros(slots, np.int64)

    def begin(self, slot: int, window_start: int, policy: Policy) -> None:
        settings, _, window_starts, windows = self._detectors
        settings[slot], window_starts[slot] = policy.packed[0], window_start
        self._bins[slot] = policy.detector.bin_count
        for part in self.saved(slot):
            part[:] = 0
        reset(windows[window_start:], policy.detector.window, policy.detector.bin_count)

    def measure(self, points: Admitted) -> Measured:
        detectors, slots = self._detectors, points.slots
        columns = slots, points.bounds, points.times, points.values
        trace = measure(detectors, *columns)
        signals = scan(self._watches, detectors.settings, *columns, trace.expected)
        return Measured(points, trace, self._histograms(slots), *signals)

    def refill(self, points: Admitted) -> None:
        """Pass points that a checkpoint has seen through the windows, which it does not hold."""
        _, _, starts, windows = self._detectors
        unwanted = np.empty(len(points.values))
        slide_each(windows, starts, points.slots, points.bounds, points.values, unwanted)

    def saved(self, slot: int) -> list[Bytes]:
        """What a checkpoint holds of a slot, as views that can be written."""
        parts = self._detectors.states, self._watches
        return [part[slot : slot + 1].view(np.uint8) for part in parts]

    def _histograms(self, slots: Integers) -> Histograms:
        _, _, starts, windows = self._detectors
        return histograms(windows, starts[slots], self._bins[slots])
