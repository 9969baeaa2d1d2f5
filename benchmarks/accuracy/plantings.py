"""Faults of four shapes, planted in real indicators. Each must be found while it lasts."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from benchmarks.accuracy.production import Recording
from benchmarks.accuracy.scenarios import Values
from benchmarks.rows import Row
from entrowatch import detect

_PLANTINGS = 4
"""Of each shape in each indicator."""
_LATEST_POINT, _ROOM = 16_000, 200

_Shape = Callable[[Values, float, np.random.Generator], Values]
"""Takes the points from the onset on, and the last day's range. Gives those of the fault."""
_SHAPES: dict[str, _Shape] = {
    "a burst of 15 points": lambda values, width, _: values[:15] + 2 * width,
    "15 points at zero": lambda values, width, _: 0 * values[:15],
    "a storm of spikes": lambda values, width, rng: (
        values[:120] + 2 * width * (rng.random(120) < 0.25)
    ),
    "a slow departure": lambda values, width, _: (
        values + width * np.minimum(np.arange(_ROOM) / 120, 1)
    ),
}


def measure(recordings: Sequence[Recording], seed: int) -> Iterator[Row]:
    rng = np.random.default_rng(seed)
    fit = [r for r in recordings if np.median(np.diff(r.times)) <= 300 and r.scored_days >= 3]
    for name, shape in _SHAPES.items():
        found = [hit for recording in fit for hit in _plant(recording, shape, rng)]
        yield Row(f"kpis: planted, {name}", np.mean(found), note=f"of {len(found)}")


def _plant(recording: Recording, shape: _Shape, rng: np.random.Generator) -> Iterator[bool]:
    known = np.flatnonzero(np.isfinite(recording.values[:, 0]))
    times, values = recording.times[known], recording.values[known, 0].astype(float)
    first = max(np.searchsorted(known, recording.scored_from), 400)
    for at in rng.integers(first, min(len(known), _LATEST_POINT) - _ROOM, _PLANTINGS):
        width = np.ptp(np.quantile(values[max(at - 1440, 0) : at], [0.05, 0.95])) or 1.0
        fault = shape(values[at : at + _ROOM], width, rng)
        # A drop to zero from almost nothing is no fault.
        if abs(fault - values[at : at + len(fault)]).max() >= width / 2:
            events = detect(np.append(values[:at], fault), times[: at + len(fault)])
            yield any(event.detected_index >= at for event in events)
