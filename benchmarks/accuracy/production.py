"""Accuracy on recordings of real services, one series at a time. docs/accuracy.md credits them."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy.scenarios import Case
from benchmarks.accuracy.targets import Detector
from benchmarks.rows import Row

DAY = 86_400
HOST = Path(__file__).parents[2] / "tests" / "recordings" / "host.npz"
SHOP = HOST.with_name("shop.npz")


@dataclass
class Recording:
    """Series that share their timestamps. `spans` are marked rows, from start to before end."""

    name: str
    times: np.ndarray
    series: list[str]
    values: np.ndarray
    spans: list[tuple[int, int]] = field(default_factory=list)
    causes: list[list[str]] = field(default_factory=list)
    """For each span, texts of which one is in the name of any series at fault."""
    scored_from: int = 0

    def row(self, time: str) -> int:
        seconds = np.datetime64(time.removesuffix("Z"), "ms").astype(int) / 1000
        return int(np.searchsorted(self.times, seconds - 0.001))

    def near_spans(self, before: int, after: int) -> np.ndarray:
        near = np.zeros(len(self.times) + 1, bool)
        for start, end in self.spans:
            near[max(start - before, 0) : end + after] = True
        return near

    @property
    def scored_days(self) -> float:
        return float(self.times[-1] - self.times[self.scored_from]) / DAY


def read(path: Path) -> Recording:
    """A file with `times`, `values` (a column a series), and the other fields as JSON `labels`."""
    file = np.load(path)
    labels = json.loads(str(file["labels"]))
    return Recording(path.stem, file["times"], values=file["values"], **labels)


def load(folder: Path) -> list[Recording]:
    return [read(path) for path in sorted(folder.glob("*.npz"))]


def split(recordings: list[Recording]) -> dict[str, list[Recording]]:
    """Every third recording is held back from tuning."""
    tuning = [recording for i, recording in enumerate(recordings) if i % 3 != 2]
    return {"tuning": tuning, "held back": recordings[2::3]}


def alarms(detect: Detector, recordings: list[Recording]) -> list[list[tuple[int, int]]]:
    """For each recording of one series, the rows of onset and detection of its changes."""
    known = [np.flatnonzero(np.isfinite(recording.values[:, 0])) for recording in recordings]
    cases = [
        Case(recording.name, _as_written(recording.values[rows, 0]), seconds=recording.times[rows])
        for recording, rows in zip(recordings, known, strict=True)
    ]
    return [
        [(int(rows[alarm.change_index]), int(rows[alarm.detected_index])) for alarm in found]
        for rows, found in zip(known, detect(cases), strict=True)
    ]


def _as_written(values: np.ndarray) -> np.ndarray:
    """The doubles that a CSV file of these values would give."""
    if values.dtype == np.float64:
        return values
    distinct, places = np.unique(values, return_inverse=True)
    return distinct.astype(str).astype(float)[places]


def paths(detect: Detector, recordings: list[Recording]) -> Iterator[Row]:
    """Round-trip times, with every change marked. An onset must lie within 5 points of a mark."""
    scores = []
    for recording, found in zip(recordings, alarms(detect, recordings), strict=True):
        free = [onset for onset, _ in found]
        for mark, _ in recording.spans:
            if near := [onset for onset in free if abs(onset - mark) <= 5]:
                free.remove(min(near, key=lambda onset: abs(onset - mark)))
        scores.append(2 * (len(found) - len(free)) / max(len(found) + len(recording.spans), 1))
    yield Row("paths: median F1", float(np.median(scores)), at_least=0.66)


def is_lasting(values: np.ndarray, start: int, end: int) -> bool:
    """Whether ten points in a row lie four deviations to one side of the 60 points before."""
    before, during = values[start - 60 : start], values[start:end]
    before, during = before[np.isfinite(before)], during[np.isfinite(during)]
    if len(before) < 30 or len(during) < 10:
        return False
    level = np.median(before)
    spread = max(1.48 * np.median(abs(before - level)), before.std() / 2, 1e-12)
    sides = (during - level > 4 * spread, level - during > 4 * spread)
    return any(np.convolve(side, np.ones(10), "valid").max() == 10 for side in sides)


def with_step(recording: Recording, rng: np.random.Generator) -> Recording:
    """Up to 15 days of it, ending in a lasting step as high as the recent 5%-95% range."""
    last = np.searchsorted(recording.times, recording.times[0] + 15 * DAY) - 200
    at = int(rng.integers(max(recording.scored_from, 400), last))
    values = recording.values[: at + 200].astype(float)
    low, high = np.nanquantile(values[at - 400 : at], [0.05, 0.95])
    values[at:] += (high - low) or 1.0
    times = recording.times[: at + 200]
    return replace(recording, times=times, values=values, spans=[(at, at + 200)])


def kpis(detect: Detector, recordings: list[Recording]) -> Iterator[Row]:
    """Web services' indicators, with the incidents that their operators marked."""
    caught, others = [], 0
    for recording, found in zip(recordings, alarms(detect, recordings), strict=True):
        near, first = recording.near_spans(30, 30), recording.scored_from
        others += sum(at >= first and not near[onset] and not near[at] for onset, at in found)
        caught += [
            any(start - 5 <= at <= end + 5 for _, at in found)
            for start, end in recording.spans
            if start >= first and is_lasting(recording.values[:, 0], start, end)
        ]
    weeks = sum(recording.scored_days for recording in recordings) / 7
    found_note = f"of {len(caught)}"
    yield Row("kpis: lasting incidents found", np.mean(caught), at_least=0.85, note=found_note)
    yield Row("kpis: other alarms a series and week", others / weeks, at_most=0.7)
    rng = np.random.default_rng(1)
    dense = [r for r in recordings if np.median(np.diff(r.times)) <= 300 and r.scored_days > 3]
    planted = [with_step(r, rng) for r in dense for _ in range(max(1, 100 // len(dense)))]
    steps = [
        any(abs(onset - r.spans[0][0]) <= 30 and at >= r.spans[0][0] for onset, at in found)
        for r, found in zip(planted, alarms(detect, planted), strict=True)
    ]
    yield Row("kpis: planted steps found", np.mean(steps), at_least=0.9)
