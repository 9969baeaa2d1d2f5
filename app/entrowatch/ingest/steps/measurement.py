"""Measuring admitted points: each series' window and detector move through them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.config.rules import Policy
from entrowatch.detection.entropy.window import (
    MIN_BINS,
    MIN_WINDOW,
    Histograms,
    histograms,
    reset,
    slide_each,
)
from entrowatch.detection.findings import FINDING
from entrowatch.detection.run import Detectors, Trace
from entrowatch.detection.settings import SETTINGS
from entrowatch.detection.signals import SIGNAL
from entrowatch.detection.state import STATE
from entrowatch.ingest.cache.slots import NO_STATE, NO_WINDOW, Slots
from entrowatch.ingest.steps.admission import Admitted
from entrowatch.ingest.steps.resting import REST, Rested, measure_resting
from entrowatch.ingest.steps.shares import measure_in_shares
from entrowatch.structs import Bytes, Floats, Integers


class Measured(NamedTuple):
    points: Admitted
    trace: Trace
    """The score is NaN where a series waits for its rebuild."""
    histograms: Histograms
    """Of each series' window after its last point."""


class Measurement:
    """Holds the window and the detector of each cached series."""

    SLOT_BYTES = REST.itemsize + 8
    STATE_BYTES = SETTINGS.itemsize + STATE.itemsize + 8

    def __init__(self, slots: Slots) -> None:
        self._slots = slots
        self._detectors = Detectors(
            np.zeros(slots.most_states, SETTINGS),
            np.zeros(slots.most_states, STATE),
            np.zeros(slots.most_states, np.int64),
            np.zeros(slots.most_words),
        )
        self._rests = np.zeros(slots.most_slots, REST)
        self._bins = np.zeros(slots.most_slots, np.int64)
        reset(self._detectors.windows[NO_WINDOW:], MIN_WINDOW, MIN_BINS)

    @property
    def windows(self) -> Floats:
        return self._detectors.windows

    def begin_window(self, slot: int, window: int, bins: int) -> None:
        self._bins[slot] = bins
        reset(self._detectors.windows[self._slots.windows[slot] :], window, bins)

    def begin_detector(self, slot: int, policy: Policy) -> None:
        state = self._slots.states[slot]
        self._detectors.settings[state] = policy.packed[0]
        self._detectors.window_starts[state] = self._slots.windows[slot]
        self.saved(slot)[:] = 0

    def rest(self, slot: int, value: float, window: int) -> None:
        """Give up the detector and the window of a series that has seen nothing but `value`."""
        presence = self._detectors.states["presence"][self._slots.states[slot]]
        self._rests[slot] = (value, window, presence.item())
        self._slots.release_state(slot)
        self._slots.release_window(slot)

    def announce_again(self, slot: int) -> None:
        """Have the series' next point count it into the fleet, as if it were new."""
        self._detectors.states["presence"]["until"][self._slots.states[slot]] = 0

    def measure(self, points: Admitted) -> Measured:
        slots, bounds, times, _, values, *_ = points
        states = self._slots.states[slots]
        if (states != NO_STATE).all():
            trace = measure_in_shares(self._detectors, states, bounds, times, values)
            return Measured(points, trace, self._histograms(slots))

        trace = self._measure_watched(points, states)
        self._slide_waiting(points, trace)
        room = np.zeros(len(times), SIGNAL), np.empty(len(times), np.int64)
        rested = Rested(trace.entropy, self._histograms(slots), *room)
        if said := measure_resting(self._rests, self._slots.windows, slots, bounds, times, rested):
            trace = trace._replace(
                signals=np.concatenate([trace.signals, rested.signals[:said]], dtype=SIGNAL),
                signalled_at=np.concatenate([trace.signalled_at, rested.signalled_at[:said]]),
            )
        return Measured(points, trace, rested.histograms)

    def refill(self, points: Admitted) -> None:
        """Pass points through the windows alone, since no checkpoint holds those."""
        self._slide(points.slots, points.bounds, points.values)

    def saved(self, slot: int) -> Bytes:
        """What a checkpoint holds of a slot, as a view that can be written."""
        state = self._slots.states[slot]
        return self._detectors.states[state : state + 1].view(np.uint8)

    def _measure_watched(self, points: Admitted, states: Integers) -> Trace:
        """The others get a resting series' score."""
        size, watched = len(points.values), states != NO_STATE
        entropy, scores, unused = np.empty(size), np.zeros(size, np.float32), np.zeros(0)
        nowhere = np.zeros(0, np.int64)
        news = np.zeros(0, FINDING), nowhere, np.zeros(0, SIGNAL), nowhere
        if watched.any():
            at, bounds = _of_rows(points.bounds, watched)
            columns = bounds, points.times[at], points.values[at]
            part = measure_in_shares(self._detectors, states[watched], *columns)
            entropy[at], scores[at] = part.entropy, part.scores
            news = part.findings, at[part.found_at], part.signals, at[part.signalled_at]
        return Trace(entropy, scores, unused, unused, *news)

    def _slide_waiting(self, points: Admitted, trace: Trace) -> None:
        """Move the windows that have no detector."""
        slots = points.slots
        waiting = self._slots.states[slots] == NO_STATE
        waiting &= self._slots.windows[slots] != NO_WINDOW
        if waiting.any():
            at, bounds = _of_rows(points.bounds, waiting)
            trace.entropy[at] = self._slide(slots[waiting], bounds, points.values[at])
            trace.scores[at] = np.nan

    def _slide(self, slots: Integers, bounds: Integers, values: Floats) -> Floats:
        entropy = np.empty(len(values))
        slide_each(self._detectors.windows, self._slots.windows, slots, bounds, values, entropy)
        return entropy

    def _histograms(self, slots: Integers) -> Histograms:
        return histograms(self._detectors.windows, self._slots.windows[slots], self._bins[slots])


def _of_rows(bounds: Integers, chosen: NDArray[np.bool_]) -> tuple[Integers, Integers]:
    """The positions of the chosen series' points, and the bounds of each series among those."""
    lengths = bounds[1:] - bounds[:-1]
    return chosen.repeat(lengths).nonzero()[0].copy(), _bounds(lengths[chosen])


def _bounds(lengths: Integers) -> Integers:
    bounds = np.zeros(len(lengths) + 1, np.int64)
    lengths.cumsum(out=bounds[1:])
    return bounds
