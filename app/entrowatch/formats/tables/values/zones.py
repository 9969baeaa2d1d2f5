"""Time zones: their names, and the way from a wall clock to UTC."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from entrowatch.times import SECOND

DAY = 86_400 * SECOND

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?", re.ASCII)
# Not here, since they name several zones: CST, CDT, IST, AST. They need --timezone.
_HOURS_EAST = {
    "Z": 0, "UTC": 0, "UT": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1,
    "CEST": 2, "MESZ": 2, "EET": 2, "SAST": 2, "EEST": 3, "MSK": 3, "HKT": 8, "SGT": 8,
    "AWST": 8, "JST": 9, "KST": 9, "ACST": 9.5, "AEST": 10, "ACDT": 10.5, "AEDT": 11,
    "NZST": 12, "NZDT": 13, "BRT": -3, "EDT": -4, "EST": -5, "MDT": -6, "MST": -7, "PDT": -7,
    "PST": -8, "AKDT": -8, "AKST": -9, "HST": -10,
}  # fmt: skip
_EPOCH = datetime(1970, 1, 1)


def abbreviated_zone(name: str) -> tzinfo | None:
    hours = _HOURS_EAST.get(name.upper())
    return None if hours is None else timezone(timedelta(hours=hours))


def find_zone(name: str) -> tzinfo | None:
    """The zone for an IANA name, an offset or an abbreviation, in any letter case."""
    name = name.strip().upper()
    if name == "UTC":
        return UTC
    if offset := _OFFSET.fullmatch(name):
        east = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(east if offset[1] == "+" else -east)
    key = _zone_keys().get(name)
    return ZoneInfo(key) if key else abbreviated_zone(name)


def to_utc(
    wall: NDArray[np.int64], zone: tzinfo, owners: NDArray[np.int32] | None = None
) -> NDArray[np.int64]:
    """Wall-clock times, oldest first, in UTC.

    In the hour that the end of summer time repeats, a series is in the second pass from the
    point at which its clock steps back.
    """
    if isinstance(zone, timezone):
        return wall - _offset(zone, 0)
    days, of_time = np.unique(wall // DAY, return_inverse=True)
    # From the day before to the day after, as some zones change at midnight.
    before, after = (
        np.array([_offset(zone, (day + shift) * DAY) for day in days.tolist()], np.int64)
        for shift in (-1, 2)
    )
    offsets = before[of_time]
    passes: dict[tuple[int, int], tuple[int, bool]] = {}
    for at in np.flatnonzero((before != after)[of_time]).tolist():
        time = int(wall[at])
        first, second = _offset(zone, time), _offset(zone, time, fold=1)
        is_second = False
        if first > second and owners is not None:
            key = int(owners[at]), time // DAY
            last, is_second = passes.get(key, (time - 1, False))
            is_second = is_second or time <= last
            passes[key] = time, is_second
        offsets[at] = second if is_second else first
    return wall - offsets


def _offset(zone: tzinfo, wall: int, fold: int = 0) -> int:
    moment = (_EPOCH + timedelta(seconds=wall // SECOND)).replace(fold=fold)
    return int((zone.utcoffset(moment) or timedelta()).total_seconds()) * SECOND


@cache
def _zone_keys() -> dict[str, str]:
    return {key.upper(): key for key in available_timezones()}
