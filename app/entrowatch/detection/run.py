"""The detector over whole arrays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import kernel
from entrowatch.detection.entropy.window import reset, slide, window_words
from entrowatch.detection.kernel import FINDING, STATE, step
from entrowatch.detection.settings import Settings

_FINDINGS_AT_ONCE = 64


class Trace(NamedTuple):
    """For each point its entropy (NaN while the window is unfilled) and score; and the findings."""

    entropy: NDArray[np.float64]
    scores: NDArray[np.float32]
    findings: NDArray[np.void]


class Stream:
    """The state of one series, to which points are added in any number of batches."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings.packed()
        self._state = np.zeros(1, STATE)
        self._window = np.zeros(window_words(settings.window, settings.bin_count))
        reset(self._window, settings.window, settings.bin_count)

    def extend(self, times: NDArray[np.int64], values: NDArray[np.float64]) -> Trace:
        """Take finite values at strictly rising times."""
        if len(times) != len(values):
            raise ValueError(f"{len(times)} times for {len(values)} values")
        # One array type for each argument, so that there is one kernel to compile.
        times, values = _plain(times, np.int64), _plain(values, np.float64)
        entropy, scores = np.empty(len(values)), np.empty(len(values), np.float32)
        slide(self._window, values, entropy)
        done, batches = 0, []
        while True:
            findings = np.zeros(min(len(values), _FINDINGS_AT_ONCE), FINDING)
            done, found = _steps(
                self._state, self._settings, times, values, entropy, done, scores, findings
            )
            batches.append(findings[:found])
            if done == len(values):
                break
        return Trace(entropy, scores, np.concatenate(batches) if batches[1:] else batches[0])


def run(times: NDArray[np.int64], values: NDArray[np.float64], settings: Settings) -> Trace:
    """Watch one series from its first point: finite values at strictly rising times."""
    return Stream(settings).extend(times, values)


def _plain(array: NDArray[Any], dtype: type) -> NDArray[Any]:
    ready = array.dtype == dtype and array.flags.carray
    return array if ready else np.array(array, dtype)


@kernel
def _steps(
    state: Any,
    settings: Any,
    times: NDArray[np.int64],
    values: NDArray[np.float64],
    entropy: NDArray[np.float64],
    at: int,
    scores: NDArray[np.float32],
    findings: Any,
) -> tuple[int, int]:
    """Step from `at` until the points end or `findings` is full; return how far each got."""
    count = 0
    while at < len(values) and count < len(findings):
        score, found = step(
            state[0], settings[0], times[at], values[at], entropy[at], findings[count]
        )
        scores[at] = score
        count += found
        at += 1
    return at, count
