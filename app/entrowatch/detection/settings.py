"""What an operator may choose, checked once and packed for the kernels."""

import math
from dataclasses import asdict, dataclass
from datetime import timedelta
from numbers import Integral, Real
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray

from entrowatch.detection.entropy.window import default_bins
from entrowatch.structs import dtype_of
from entrowatch.times import SECOND, parse_duration


class Packed:
    """The settings as kernels read them. Durations are in nanoseconds."""

    window: int
    bins: int
    threshold: float  # nats
    min_change: float
    min_relative_change: float
    min_points: int
    min_time: int
    period: int
    direction: Annotated[int, "<i1"]
    paper: bool
    spikes: bool


SETTINGS = dtype_of(Packed)

_DIRECTIONS = {"both": 0, "up": 1, "down": -1}
_NATS_AT_ONE_IN_A_MILLION = 17.2


@dataclass(frozen=True)
class Settings:
    """How a series is watched. The defaults suit most metrics.

    window: the points over which the normalized entropy is taken, 10 to 10,000.
    bins: its number of bins, 2 to 256; by default ln(window), rounded.
    method: "auto", or "paper" for the response of the normalized entropy alone.
    false_alarms_per_million: alarms to allow in a million points of noise (method "auto").
    min_change: the least change to report, in the series' unit.
    min_relative_change: the same as a fraction of the level before; 0.01 is 1%.
    direction: "both", "up" or "down".
    min_duration: how long a change must last: a number of points, or a duration such as "10m".
    period: the length of a known cycle, such as "1h".
    spikes: whether short-lived outliers are reported too, as events of type "spike".
    """

    window: int = 100
    bins: int | None = None
    method: Literal["auto", "paper"] = "auto"
    false_alarms_per_million: float = 2.0
    min_change: float = 0.0
    min_relative_change: float = 0.0
    direction: Literal["both", "up", "down"] = "both"
    min_duration: int | str | timedelta = 0
    period: float | str | timedelta | None = None
    spikes: bool = False

    def __post_init__(self) -> None:
        checked = {
            "window": _whole("window", self.window, 10, 10_000),
            "bins": None if self.bins is None else _whole("bins", self.bins, 2, 256),
            "method": _choice("method", self.method, ("auto", "paper")),
            "false_alarms_per_million": _number(
                "false_alarms_per_million", self.false_alarms_per_million, 0.001, 10_000
            ),
            "min_change": _number("min_change", self.min_change, 0, math.inf),
            "min_relative_change": _number(
                "min_relative_change", self.min_relative_change, 0, math.inf
            ),
            "direction": _choice("direction", self.direction, tuple(_DIRECTIONS)),
            "min_duration": _points_or_duration(self.min_duration),
            "period": None if self.period is None else _duration("period", self.period),
        }
        if not isinstance(self.spikes, bool):
            raise ValueError(f"spikes: must be true or false, not {self.spikes!r:.60}")
        if self.period is not None and _nanoseconds(self.period) == 0:
            raise ValueError("period: must be longer than zero")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def bin_count(self) -> int:
        return self.bins or default_bins(self.window)

    def packed(self) -> NDArray[np.void]:
        """These settings as one `SETTINGS` record."""
        record = np.zeros(1, SETTINGS)
        record["window"] = self.window
        record["bins"] = self.bin_count
        record["threshold"] = _NATS_AT_ONE_IN_A_MILLION - math.log(self.false_alarms_per_million)
        record["min_change"] = self.min_change
        record["min_relative_change"] = self.min_relative_change
        if isinstance(self.min_duration, int):
            record["min_points"] = self.min_duration
        else:
            record["min_time"] = _nanoseconds(self.min_duration)
        record["period"] = 0 if self.period is None else _nanoseconds(self.period)
        record["direction"] = _DIRECTIONS[self.direction]
        record["paper"] = self.method == "paper"
        record["spikes"] = self.spikes
        return record

    def to_dict(self) -> dict[str, Any]:
        """Plain values, fit for JSON, from which `Settings(**values)` makes an equal object."""
        return asdict(self)


def _whole(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise ValueError(
            f"{name}: must be a whole number from {low:,} to {high:,}, not {value!r:.60}"
        )
    return int(value)


def _number(name: str, value: Any, low: float, high: float) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= min(high, 1e308)):
        allowed = f"of {low:g} or more" if high == math.inf else f"from {low:g} to {high:,g}"
        raise ValueError(f"{name}: must be a finite number {allowed}, not {value!r:.60}")
    return float(value)


def _choice(name: str, value: Any, allowed: tuple[str, ...]) -> str:
    if value not in allowed:
        raise ValueError(f"{name}: must be one of {', '.join(allowed)}, not {value!r:.60}")
    return str(value)


def _duration(name: str, value: Any) -> str:
    """A duration as text, so that settings stay hashable and fit for JSON."""
    try:
        seconds = parse_duration(value)
        if not isinstance(value, str):
            value = f"{seconds:.9f}".rstrip("0").rstrip(".") + "s"
            parse_duration(value)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    return str(value).strip()


def _points_or_duration(value: Any) -> int | str:
    if isinstance(value, str) and value.strip().isdecimal():
        value = int(value)
    if isinstance(value, timedelta) or (isinstance(value, str) and value.strip()[-1:].isalpha()):
        return _duration("min_duration", value)
    return _whole("min_duration", value, 0, 1_000_000)


def _nanoseconds(duration: float | str | timedelta) -> int:
    return round(parse_duration(duration) * SECOND)
