"""One series of a file, taken through the detector as the service would take it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.config.rules import Policy
from entrowatch.detection.counters import Stretch, stretches
from entrowatch.detection.events import Event, describe
from entrowatch.detection.families.bulletins import BULLETIN, of_series
from entrowatch.detection.findings import CHANGE
from entrowatch.detection.rates import rates
from entrowatch.detection.run import Trace, run
from entrowatch.detection.settings import Settings
from entrowatch.formats.batch import Kind
from entrowatch.formats.errors import InvalidField
from entrowatch.offline.by_series import Points
from entrowatch.structs import Floats, Integers, Records
from entrowatch.times import NO_TIME, SECOND, UNTIMED_STEP, parse_duration

UNTIMED_INTERVAL = 60 * SECOND
"""For incidents, points without timestamps count as this far apart."""

_LEARNING_POINTS = 13
"""The earliest point at which method `auto` can place a change."""
_FEWEST_POINTS = 30
"""With fewer, it would see only a huge change, and only at a few of the points."""

OUTCOMES = ("accepted", "duplicates", "missing", "rejected")


@dataclass(frozen=True, slots=True)
class SeriesResult:
    """One series. Item `i` of each array is for the accepted point with index `origin + i`."""

    series: str
    settings: Settings
    counter: bool
    """If so, `values` are rates: a second, or a point if there were no timestamps."""
    kind_from: str
    """What decided between counter and gauge."""
    timed: bool
    """If not, `times` only keep the points in order."""
    times: NDArray[np.int64]
    values: NDArray[np.float64]
    entropy: NDArray[np.float64]
    """NaN while the window is unfilled."""
    scores: NDArray[np.float32]
    expected: NDArray[np.float64]
    band: NDArray[np.float64]
    """One ordinary deviation around what was expected."""
    events: list[Event]
    signals: Records
    bulletins: Records
    """For its family, if it has one."""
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

    @property
    def importance(self) -> float:
        """That of its most important change."""
        return max((event.importance for event in self.changes), default=0.0)

    @property
    def points_needed(self) -> int:
        """The fewest with which the series could show a change."""
        lasting = self.settings.min_duration
        if not isinstance(lasting, int):
            step = np.median(np.diff(self.times)) if len(self.times) > 1 else math.inf
            lasting = math.ceil(parse_duration(lasting) * SECOND / step)
        if self.settings.method == "paper":
            return self.origin + self.settings.window + max(lasting, 1)
        return self.origin + max(_FEWEST_POINTS, _LEARNING_POINTS + lasting)

    @property
    def judged(self) -> bool:
        return bool(self.changes) or self.counts["accepted"] >= self.points_needed

    def report(self) -> dict[str, Any]:
        full = len(self.entropy) >= self.settings.window
        return {
            "series": self.series,
            "kind": "counter" if self.counter else "gauge",
            "kind_from": self.kind_from,
            "points": self.counts["accepted"],
            **{outcome: self.counts[outcome] for outcome in OUTCOMES[1:]},
            "window": self.settings.window,
            "bins": self.settings.bin_count,
            "entropy": float(self.entropy[-1]) if full else None,
            "changes": len(self.changes),
            "judged": self.judged,
        }


class _Pass(NamedTuple):
    """A series from its start, watched as one kind."""

    times: Integers
    values: Floats
    trace: Trace


def watch(
    points: Points,
    policy: Policy,
    declared: Kind,
    counts: dict[str, int],
    trace: Trace | None = None,
    has_family: bool = False,
) -> SeriesResult:
    """Where the values overrule the name, the service starts the series anew, and so does this.

    `trace` is what the detector has already made of exactly these points, as a gauge.
    """
    series, times, readings = points
    timed = not len(times) or bool(times[-1] != NO_TIME)
    if not timed:
        _check_untimed(series, policy.detector)
        times = np.arange(len(readings)) * UNTIMED_STEP
    kinds = [Stretch(0, len(readings), policy.is_counter(declared))]
    if policy.goes_by_name(declared) and len(readings):
        kinds = stretches(readings)
    events, signals, bulletins, muted = [], [], [np.zeros(0, BULLETIN)], 0
    for start, end, counter in kinds:
        if trace is not None and not counter and end == len(trace.scores):
            seen = _Pass(times[:end], readings[:end], trace)
        else:
            seen = _pass(times[:end], readings[:end], policy.detector, counter, timed)
        findings, origin = seen.trace.findings, int(counter)
        is_due = (findings["type"] == CHANGE) | (findings["detected_index"] + origin >= start)
        findings = findings[is_due & (findings["change_index"] + origin >= muted)]
        events += [describe(finding, series, origin, timed) for finding in findings]
        signals.append(_signals(seen.trace, start - origin, timed))
        if has_family and timed:
            said = of_series(series, seen.times, seen.values, policy.detector.window, counter)
            bulletins.append(said[said["age"] > start - origin])
        muted = max((e.detected_index + 1 for e in events if e.type == "change"), default=0)
    return SeriesResult(
        series=series,
        settings=policy.detector,
        counter=counter,
        kind_from=policy.kind_from(declared, counter),
        timed=timed,
        times=seen.times,
        values=seen.values,
        entropy=seen.trace.entropy,
        scores=seen.trace.scores,
        expected=seen.trace.expected,
        band=seen.trace.band,
        events=events,
        signals=np.concatenate(signals),
        bulletins=np.concatenate(bulletins),
        counts=counts,
    )


def _pass(times: Integers, values: Floats, settings: Settings, counter: bool, timed: bool) -> _Pass:
    if counter:
        values = rates(times if timed else np.arange(len(values)) * SECOND, values)[1:]
        times = times[1:]
    return _Pass(times, values, run(times, values, settings))


def _signals(trace: Trace, first: int, timed: bool) -> Records:
    """Those of the points from index `first` on."""
    signals = trace.signals[trace.signalled_at >= first]
    for field in () if timed else ("time", "start"):
        signals[field] *= UNTIMED_INTERVAL // UNTIMED_STEP
    return signals


def _check_untimed(series: str, settings: Settings) -> None:
    if settings.period is not None:
        raise InvalidField(f"a duration needs timestamps, which {series} lacks", "period")
    if not isinstance(settings.min_duration, int):
        cause = f"a duration needs timestamps, which {series} lacks; give a number of points"
        raise InvalidField(cause, "min_duration")
