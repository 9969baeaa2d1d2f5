"""What the service would make of a batch of new series, worked out with nothing stored.

There is no clock here, so no point lies in the future.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from entrowatch.config.rules import Rules
from entrowatch.detection.events import Event, describe
from entrowatch.detection.rates import rates
from entrowatch.detection.run import run
from entrowatch.detection.settings import Settings
from entrowatch.formats.batch import Batch, Kind, Refusal
from entrowatch.formats.errors import InvalidField
from entrowatch.formats.names import split_name
from entrowatch.offline.by_series import Points, by_series
from entrowatch.times import NO_TIME, SECOND, UNTIMED_STEP, format_time

_SERIES_OUTCOMES = ("accepted", "duplicates", "missing", "rejected")


@dataclass(frozen=True, slots=True)
class SeriesResult:
    """One series. Item `i` of each array is for the accepted point with index `origin + i`."""

    series: str
    settings: Settings
    counter: bool
    """If so, `values` are rates: a second, or a point if there were no timestamps."""
    timed: bool
    """If not, `times` only keep the points in order."""
    times: NDArray[np.int64]
    values: NDArray[np.float64]
    entropy: NDArray[np.float64]
    """NaN while the window is unfilled."""
    scores: NDArray[np.float32]
    events: list[Event]
    counts: dict[str, int]
    """How many points were accepted, duplicates, missing and rejected."""

    @property
    def origin(self) -> int:
        """A counter's first reading is accepted, but has no rate."""
        return int(self.counter)

    @property
    def changes(self) -> list[Event]:
        return [event for event in self.events if event.type == "change"]

    @property
    def spikes(self) -> list[Event]:
        return [event for event in self.events if event.type == "spike"]

    def report(self) -> dict[str, Any]:
        full = len(self.entropy) >= self.settings.window
        return {
            "series": self.series,
            "kind": "counter" if self.counter else "gauge",
            "points": self.counts["accepted"],
            **{outcome: self.counts[outcome] for outcome in _SERIES_OUTCOMES[1:]},
            "window": self.settings.window,
            "bins": self.settings.bin_count,
            "entropy": float(self.entropy[-1]) if full else None,
            "changes": len(self.changes),
        }


@dataclass(frozen=True, slots=True)
class Analysis:
    series: list[SeriesResult]
    """In the order of the batch, less those that a rule drops."""
    refusals: list[Refusal]
    """Why points were rejected, by the batch's decoder or here."""
    dropped: int

    def report(self) -> dict[str, Any]:
        """Fit for JSON: a reply to `POST /v1/points`, with a line on each series."""
        totals = Counter[str]()
        for result in self.series:
            totals.update(result.counts)
        totals["rejected"] = sum(refusal.points for refusal in self.refusals)
        return {
            "series": [result.report() for result in self.series],
            "changes": [event.to_dict() for result in self.series for event in result.changes],
            "spikes": [event.to_dict() for result in self.series for event in result.spikes],
            **{outcome: totals[outcome] for outcome in _SERIES_OUTCOMES},
            "dropped": self.dropped,
            "errors": [refusal._asdict() for refusal in self.refusals],
        }


def analyze(batch: Batch, rules: Rules, progress: Callable[[int], None] | None = None) -> Analysis:
    """Run every series through its detector. `progress` gets the number of points done so far.

    Raises `InvalidField` if a series without timestamps has a setting that needs them.
    """
    results, refusals, dropped, done = [], list(batch.refusals), 0, 0
    for points in by_series(batch):
        policy, given = rules.policy(points.series), len(points.values)
        if policy.drop:
            dropped += given
        else:
            counter = policy.is_counter(_declared_kind(batch, points.series))
            points, counts = _admit(points, refusals)  # rebound, to let the unsifted arrays go
            results.append(_watch(points, policy.detector, counter, counts))
        done += given
        if progress:
            progress(done)
    return Analysis(results, refusals, dropped)


def _declared_kind(batch: Batch, series: str) -> Kind:
    if series not in batch.kinds and batch.metric_kinds:
        return batch.metric_kinds.get(split_name(series)[0], Kind.UNKNOWN)
    return batch.kinds.get(series, Kind.UNKNOWN)


def _admit(points: Points, refusals: list[Refusal]) -> tuple[Points, dict[str, int]]:
    """Leave out missing values, and every point after the first at each time."""
    series, times, values = points
    present = np.isfinite(values)
    if not present.all():
        times, values = times[present], values[present]
    counts = {"duplicates": 0, "missing": len(present) - len(values), "rejected": 0}

    repeats = np.flatnonzero((times[1:] == times[:-1]) & (times[1:] != NO_TIME)) + 1
    if len(repeats):
        firsts = np.searchsorted(times, times[repeats])
        conflicting = values[repeats] != values[firsts]
        counts["rejected"] = int(conflicting.sum())
        counts["duplicates"] = len(repeats) - counts["rejected"]
        if counts["rejected"]:
            at = conflicting.argmax()
            time, kept, other = times[firsts[at]], values[firsts[at]], values[repeats[at]]
            message = f"{format_time(int(time))} already has the value {kept}, not {other}"
            refusals.append(Refusal(series, "conflict", message, counts["rejected"]))
        times, values = np.delete(times, repeats), np.delete(values, repeats)
    return Points(series, times, values), {"accepted": len(values), **counts}


def _watch(
    points: Points, settings: Settings, counter: bool, counts: dict[str, int]
) -> SeriesResult:
    series, times, values = points
    timed = not len(times) or bool(times[-1] != NO_TIME)
    if not timed:
        _check_untimed(series, settings)
        times = np.arange(len(values)) * UNTIMED_STEP
    if counter:
        values = rates(times if timed else np.arange(len(values)) * SECOND, values)[1:]
        times = times[1:]
    entropy, scores, _, _, findings, _ = run(times, values, settings)
    events = [describe(finding, series, int(counter), timed) for finding in findings]
    return SeriesResult(
        series, settings, counter, timed, times, values, entropy, scores, events, counts
    )


def _check_untimed(series: str, settings: Settings) -> None:
    if settings.period is not None:
        raise InvalidField(f"a duration needs timestamps, which {series} lacks", "period")
    if not isinstance(settings.min_duration, int):
        cause = f"a duration needs timestamps, which {series} lacks; give a number of points"
        raise InvalidField(cause, "min_duration")
