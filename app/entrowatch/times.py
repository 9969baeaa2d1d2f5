"""Times are whole nanoseconds since 1970 in UTC, from the moment they are read."""

import math
import re
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

MICROSECOND = 1_000
MILLISECOND = 1_000_000
SECOND = 1_000_000_000

NO_TIME = 2**63 - 1
"""Marks a point that came without a timestamp. It sorts after every real time."""

EARLIEST = -9 * 10**18
LATEST = 9 * 10**18
UNTIMED_STEP = MICROSECOND
"""The least distance between points that are given their time by us."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# A Unix number below each bound is in that unit: 1e11 is the year 5138 in seconds, 1973 in ms.
_UNITS = ((10**11, SECOND), (10**14, MILLISECOND), (10**17, MICROSECOND))
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_BELOW_MICROSECONDS = re.compile(r"[.,]\d{6}(\d{1,3})", re.ASCII)
_DURATION = re.compile(r"(\d+(?:\.\d+)?)\s*(ms|s|m|h|d|w)\s*", re.ASCII)
_DURATION_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_OUT_OF_RANGE = "is outside the years 1685 to 2255"


def parse_time(value: str | float | datetime) -> int:
    """Read RFC 3339 (UTC if it has no zone), a datetime, or a Unix number in s, ms, µs or ns."""
    if isinstance(value, datetime):
        return _from_datetime(value)
    if not isinstance(value, str):
        return from_unix(value)
    text = value.strip()
    if len(text) < 40 and _NUMBER.fullmatch(text):
        return from_unix(int(text) if text.lstrip("+-").isdigit() else float(text))
    try:
        moment = datetime.fromisoformat(text.upper())
    except ValueError:
        raise ValueError(f"{value[:60]!r} is neither RFC 3339 nor a Unix time") from None
    rest = _BELOW_MICROSECONDS.search(text)
    return _from_datetime(moment) + (int(rest[1].ljust(3, "0")) if rest else 0)


def from_unix(number: float) -> int:
    """A Unix time in seconds, milliseconds, microseconds or nanoseconds, told apart by size."""
    if not abs(number) <= LATEST:
        raise ValueError(f"{str(number)[:30]} {_OUT_OF_RANGE}")
    unit = next((unit for bound, unit in _UNITS if abs(number) < bound), 1)
    whole = math.floor(number)
    # A float holds a present-day time to a microsecond; finer digits are rounding noise.
    time = whole * unit + round((number - whole) * (unit / MICROSECOND)) * MICROSECOND
    return _in_range(time, number)


def from_unix_array(numbers: NDArray[np.int64] | NDArray[np.float64]) -> NDArray[np.int64]:
    """`from_unix` for a whole column."""
    size = np.abs(numbers)
    unit = np.select([size < bound for bound, _ in _UNITS], [unit for _, unit in _UNITS], 1)
    if (beyond := ~((size >= 0) & (size <= LATEST // unit))).any():
        raise ValueError(f"{numbers[beyond][0]} {_OUT_OF_RANGE}")
    if numbers.dtype.kind != "f":
        return np.asarray(numbers.astype(np.int64) * unit)
    whole = np.floor(numbers)
    microseconds = np.rint((numbers - whole) * (unit / MICROSECOND)).astype(np.int64)
    times: NDArray[np.int64] = whole.astype(np.int64) * unit + microseconds * MICROSECOND
    return times


def format_time(time: int) -> str:
    """RFC 3339 in UTC, with as many groups of three decimals as the time needs."""
    return format_times(np.array([time], np.int64))[0]


def format_times(times: NDArray[np.int64]) -> list[str]:
    """`format_time` for a whole column."""
    texts: list[str] = np.datetime_as_string(times.astype("datetime64[ns]")).tolist()
    return [
        text.removesuffix("000").removesuffix("000").removesuffix(".000") + "Z" for text in texts
    ]


def parse_duration(value: str | float | timedelta) -> float:
    """Seconds, from a number of seconds or from text such as `90s`, `1h30m` or `7d`."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    text = str(value).strip()
    if _NUMBER.fullmatch(text):
        seconds = float(text)
    elif text and not _DURATION.sub("", text):
        seconds = sum(float(n) * _DURATION_SECONDS[unit] for n, unit in _DURATION.findall(text))
    else:
        seconds = math.nan
    if not 0 <= seconds <= LATEST / SECOND:
        raise ValueError(f"{text[:60]!r} is not a duration such as 30s, 5m, 12h or 7d")
    return seconds


def _from_datetime(moment: datetime) -> int:
    aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return _in_range((aware - _EPOCH) // timedelta(microseconds=1) * MICROSECOND, moment)


def _in_range(time: int, given: object) -> int:
    if not EARLIEST <= time <= LATEST:
        raise ValueError(f"{given} {_OUT_OF_RANGE}")
    return time
