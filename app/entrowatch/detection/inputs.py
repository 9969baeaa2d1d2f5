"""Values and timestamps as Python programs have them, turned into what the kernels take."""

from datetime import date, datetime
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from entrowatch.times import EARLIEST, LATEST, SECOND, format_time, from_unix_array, parse_time


def as_value(value: Any) -> float:
    """One value; NaN if it is missing."""
    if value is None or type(value).__name__ in ("NAType", "MaskedConstant"):
        return np.nan
    try:
        if not isinstance(value, str | bytes | complex):
            return float(value)
    except OverflowError:
        return np.inf
    except (TypeError, ValueError):
        pass
    raise ValueError(f"values: {value!r:.60} is not a number")


def as_values(values: Any) -> NDArray[np.float64]:
    array = _column("values", values)
    if array.dtype.kind not in "biuf":
        return np.array([as_value(value) for value in _as_given(values, array)], np.float64)
    floats = array.astype(np.float64, copy=False)
    return np.where(values.mask, np.nan, floats) if np.ma.isMaskedArray(values) else floats


def as_time(timestamp: Any) -> int:
    """One timestamp in nanoseconds. One without a zone is in UTC."""
    if hasattr(timestamp, "to_datetime64"):  # pandas keeps nanoseconds, which datetime drops
        timestamp = timestamp.to_datetime64()
    if isinstance(timestamp, np.datetime64):
        return int(_from_datetime64(np.array([timestamp]))[0])
    if isinstance(timestamp, np.generic):
        timestamp = timestamp.item()
    if isinstance(timestamp, date) and not isinstance(timestamp, datetime):
        timestamp = timestamp.isoformat()
    if isinstance(timestamp, bool) or not isinstance(timestamp, str | datetime | Real):
        raise ValueError(f"timestamps: {timestamp!r:.60} is not a time")
    try:
        return parse_time(timestamp)  # type: ignore[arg-type]
    except ValueError as error:
        raise ValueError(f"timestamps: {error}") from None


def as_times(timestamps: Any) -> NDArray[np.int64]:
    if getattr(getattr(timestamps, "dtype", None), "tz", None) is not None:
        timestamps = getattr(timestamps, "dt", timestamps).tz_convert(None)  # to UTC
    array = _column("timestamps", timestamps)
    if array.dtype.kind == "M":
        return _from_datetime64(array)
    if array.dtype.kind not in "iuf":
        return np.array([as_time(time) for time in _as_given(timestamps, array)], np.int64)
    try:
        return from_unix_array(array.astype(np.float64) if array.dtype.kind == "f" else array)
    except ValueError as error:
        raise ValueError(f"timestamps: {error}") from None


def index_times(values: Any) -> Any:
    """The index of a pandas series, if it holds times; otherwise None."""
    index = getattr(values, "index", None)
    return index if getattr(getattr(index, "dtype", None), "kind", "") == "M" else None


def in_order(
    times: NDArray[np.int64], values: NDArray[np.float64]
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Sort by time and drop exact repeats. Two values for one time are an error."""
    if (times[1:] > times[:-1]).all():
        return times, values
    order = np.argsort(times, kind="stable")
    times, values = times[order], values[order]
    repeated = times[1:] == times[:-1]
    if (clashes := np.flatnonzero(repeated & (values[1:] != values[:-1]))).size:
        at = clashes[0]
        raise conflict(int(times[at]), values[at], values[at + 1])
    keep = np.concatenate([[True], ~repeated])
    return times[keep], values[keep]


def conflict(time: int, first: float, second: float) -> ValueError:
    return ValueError(f"timestamps: {format_time(time)} has two values, {first} and {second}")


def _column(name: str, given: Any) -> NDArray[Any]:
    try:
        array = np.asarray(list(given) if hasattr(given, "__next__") else given)
    except ValueError:
        raise ValueError(f"{name}: must be one flat sequence") from None
    if array.ndim != 1:
        found = f"of shape {array.shape}" if array.ndim else type(given).__name__
        raise ValueError(f"{name}: must be one flat sequence, not {found}")
    return array


def _as_given(given: Any, array: NDArray[Any]) -> Any:
    """NumPy turns every item of a list into text if one is; errors should name the real one."""
    return given if isinstance(given, list | tuple) else array


def _from_datetime64(array: NDArray[np.datetime64]) -> NDArray[np.int64]:
    if np.isnat(array).any():
        raise ValueError("timestamps: NaT is not a time")
    seconds = array.astype("datetime64[s]").astype(np.int64)
    if (beyond := (seconds < EARLIEST // SECOND) | (seconds > LATEST // SECOND)).any():
        raise ValueError(f"timestamps: {array[beyond][0]} is outside the years 1685 to 2255")
    return array.astype("datetime64[ns]").astype(np.int64)
