"""The detector over arrays: of many series for the service, of one for files and the library.

All of them go through `measure`, and so through the same two kernels, which are compiled once.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import kernel
from entrowatch.detection.entropy.window import reset, slide_each, window_words
from entrowatch.detection.findings import FINDING
from entrowatch.detection.kernel import speak, step
from entrowatch.detection.settings import Settings
from entrowatch.detection.signals import SIGNAL
from entrowatch.detection.state import STATE
from entrowatch.structs import Floats, Integers, Records

_AT_ONCE = 256
"""Findings and signals are rare, so there is room for only this many at a time."""
_ONLY = np.zeros(1, np.int64)


class Detectors(NamedTuple):
    """Of many series, one slot each. The window of slot `s` begins at `window_starts[s]`."""

    settings: Records
    states: Records
    window_starts: Integers
    windows: Floats


class Trace(NamedTuple):
    """What the detector made of each point, and what it found."""

    entropy: Floats
    """NaN while the window is unfilled."""
    scores: NDArray[np.float32]
    expected: Floats
    """The value that was expected before the point was seen."""
    band: Floats
    """One ordinary deviation around that."""
    findings: Records
    found_at: Integers
    """For each finding, the position of the point that raised it."""
    signals: Records
    """For the grouping into incidents."""
    signalled_at: Integers

    def shifted(self, points: int) -> "Trace":
        """As part of a trace in which so many points come before it."""
        return self._replace(
            found_at=self.found_at + points, signalled_at=self.signalled_at + points
        )


class Stream:
    """The state of one series, to which points are added in any number of batches."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings.packed()
        self._state = np.zeros(1, STATE)
        self._window = np.zeros(window_words(settings.window, settings.bin_count))
        reset(self._window, settings.window, settings.bin_count)

    def extend(self, times: Integers, values: Floats) -> Trace:
        """Take finite values at strictly rising times."""
        if len(times) != len(values):
            raise ValueError(f"{len(times)} times for {len(values)} values")
        detectors = Detectors(self._settings, self._state, _ONLY, self._window)
        # One array type for each argument, so that there is one kernel to compile.
        times, values = _plain(times, np.int64), _plain(values, np.float64)
        return measure(detectors, _ONLY, np.array((0, len(values)), np.int64), times, values)


def run(times: Integers, values: Floats, settings: Settings) -> Trace:
    """Watch one series from its first point: finite values at strictly rising times."""
    return Stream(settings).extend(times, values)


def measure(
    detectors: Detectors, slots: Integers, bounds: Integers, times: Integers, values: Floats
) -> Trace:
    """Take the series in `slots[i]` through the points `bounds[i]:bounds[i + 1]`.

    The first of these may be NaN, as is the rate at a counter's first reading, and is skipped.
    """
    settings, states, window_starts, windows = detectors
    size = len(values)
    entropy, scores = np.empty(size), np.empty(size, np.float32)
    expected, band = np.empty(size), np.empty(size)
    if size:  # So that a warm-up can have the two kernels compiled apart.
        slide_each(windows, window_starts, slots, bounds, values, entropy)
    given = (settings, states, slots, bounds, times, values, entropy, scores, expected, band)
    parts: list[list[NDArray[Any]]] = []
    done, room = 0, min(size, _AT_ONCE)
    while not parts or done < size:
        findings, found_at = np.zeros(room, FINDING), np.empty(room, np.int64)
        signals, signalled_at = np.zeros(room, SIGNAL), np.empty(room, np.int64)
        done, found, said = _step_each(*given, done, findings, found_at, signals, signalled_at)
        parts.append([findings[:found], found_at[:found], signals[:said], signalled_at[:said]])
    return Trace(entropy, scores, expected, band, *map(_joined, zip(*parts, strict=True)))


def _plain(array: NDArray[Any], dtype: type) -> NDArray[Any]:
    ready = array.dtype == dtype and array.flags.carray
    return array if ready else np.array(array, dtype)


def _joined(arrays: tuple[NDArray[Any], ...]) -> NDArray[Any]:
    return np.concatenate(arrays, dtype=arrays[0].dtype) if arrays[1:] else arrays[0]


@kernel
def _step_each(
    settings: Records,
    states: Records,
    slots: Integers,
    bounds: Integers,
    times: Integers,
    values: Floats,
    entropy: Floats,
    scores: NDArray[np.float32],
    expected: Floats,
    band: Floats,
    start: int,
    findings: Records,
    found_at: Integers,
    signals: Records,
    signalled_at: Integers,
) -> tuple[int, int, int]:
    """Step from `start` until the points end or there is no more room; return how far each got."""
    found = said = 0
    for row in range(len(slots)):
        state, own = states[slots[row]], settings[slots[row]]
        for i in range(max(bounds[row], start), bounds[row + 1]):
            if max(found, said) == len(findings):
                return i, found, said
            if np.isnan(values[i]):
                scores[i], expected[i], band[i] = 0.0, np.nan, np.nan
                continue
            scores[i], is_found = step(state, own, times[i], values[i], entropy[i], findings[found])
            expected[i], band[i] = state.expected, state.band
            found_at[found] = signalled_at[said] = i
            found += is_found
            said += speak(state, own, signals[said])
    return len(values), found, said
