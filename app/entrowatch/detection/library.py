"""The detector for Python programs: on a whole series, or a point at a time."""

import math
from dataclasses import fields
from difflib import get_close_matches
from typing import Any

import numpy as np

from entrowatch.detection.events import Event, describe
from entrowatch.detection.inputs import (
    as_time,
    as_times,
    as_value,
    as_values,
    conflict,
    in_order,
    index_times,
)
from entrowatch.detection.run import Stream, run
from entrowatch.detection.settings import Settings
from entrowatch.detection.state import STATE_VERSION
from entrowatch.detection.upgrade import UPGRADABLE_VERSIONS, upgraded
from entrowatch.times import UNTIMED_STEP, format_time

_UNNAMED = "value"


def detect(
    values: Any, timestamps: Any = None, *, series: str | None = None, **settings: Any
) -> list[Event]:
    """Find the changes in a list, an array or a pandas series.

    Timestamps may be datetimes, datetime64, RFC 3339 or Unix numbers; a pandas series brings its
    own if its index holds times. Points are sorted by time. Exact repeats, None, NaN and
    infinities are skipped, and an event's indexes count the points that remain. `series` names
    the series in events, and `settings` are those of `Settings`.
    """
    chosen = _settings(settings)
    if series is None:
        name = getattr(values, "name", None)
        series = name if isinstance(name, str) else _UNNAMED
    if timestamps is None:
        timestamps = index_times(values)
    numbers = as_values(values)
    present = np.isfinite(numbers)
    if timestamps is None:
        _check_untimed(chosen)
        numbers = numbers[present]
        times = np.arange(len(numbers)) * UNTIMED_STEP
    else:
        times = as_times(timestamps)
        if len(times) != len(numbers):
            raise ValueError(f"timestamps: there are {len(times)} for {len(numbers)} values")
        if not present.all():
            times, numbers = times[present], numbers[present]
        times, numbers = in_order(times, numbers)
    findings = run(times, numbers, chosen).findings
    return [describe(finding, series, timed=timestamps is not None) for finding in findings]


class Detector:
    """Watches one series, a point at a time, and gives the same events as `detect`.

    Its size is fixed, and it can be pickled to go on later.
    """

    def __init__(self, *, series: str = _UNNAMED, **settings: Any) -> None:
        self.series = series
        self.settings = _settings(settings)
        self.points = 0
        """How many points have been accepted."""
        self.entropy: float | None = None
        """The window's normalized entropy; None until the window is full."""
        self.score = 0.0
        """The evidence for a change at the last point; 1 is the alarm threshold."""
        self._stream = Stream(self.settings)
        self._version = STATE_VERSION
        self._origin = 0  # the index of the first point that the stream has seen
        self._timed = False
        self._last_time, self._last_value = 0, 0.0

    def update(self, value: float | None, timestamp: Any = None) -> Event | None:
        """Take one point; return the event that it completes, if any.

        None, NaN, infinities and an exact repeat of the last point are skipped. Any other point
        that is not newer than the last raises ValueError and changes nothing.
        """
        number = as_value(value)
        if not math.isfinite(number):
            return None
        time = self._time_of(timestamp)
        if self.points and time <= self._last_time:
            self._check_repeat(time, number)
            return None
        trace = self._stream.extend(np.array([time]), np.array([number]))
        self.points += 1
        self._timed, self._last_time, self._last_value = timestamp is not None, time, number
        entropy = trace.entropy.item()
        self.entropy, self.score = None if math.isnan(entropy) else entropy, trace.scores.item()
        if not len(trace.findings):
            return None
        return describe(trace.findings[0], self.series, self._origin, self._timed)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        if saved.get("_version") in UPGRADABLE_VERSIONS:
            parts = (saved[name] for name in ("_stream", "_version", "settings", "_timed"))
            stream, origin = upgraded(*parts)
            saved = saved | {"_stream": stream, "_origin": origin, "_version": STATE_VERSION}
        # Kernels do not check bounds, so a state of another layout must never reach them.
        if saved.get("_version") != STATE_VERSION:
            raise ValueError("this Detector was saved by a later version; upgrade Entrowatch")
        self.__dict__.update(saved)

    def _time_of(self, timestamp: Any) -> int:
        if self.points and self._timed != (timestamp is not None):
            raise ValueError("timestamps: give one with every point or with none")
        if timestamp is not None:
            return as_time(timestamp)
        _check_untimed(self.settings)
        return self.points * UNTIMED_STEP

    def _check_repeat(self, time: int, value: float) -> None:
        if time < self._last_time:
            last = format_time(self._last_time)
            raise ValueError(f"timestamps: {format_time(time)} is before the last point, {last}")
        if value != self._last_value:
            raise conflict(time, self._last_value, value)


def _settings(given: dict[str, Any]) -> Settings:
    known = [field.name for field in fields(Settings)]
    for name in given:
        if name not in known:
            nearest = get_close_matches(name, known, 1)
            hint = f"did you mean {nearest[0]}?" if nearest else f"there are {', '.join(known)}"
            raise TypeError(f"{name}: no such setting; {hint}")
    return Settings(**given)


def _check_untimed(settings: Settings) -> None:
    if settings.period is not None:
        raise ValueError("period: a duration needs timestamps")
    if not isinstance(settings.min_duration, int):
        raise ValueError("min_duration: a duration needs timestamps; give a number of points")
