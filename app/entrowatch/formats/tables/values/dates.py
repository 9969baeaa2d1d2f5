"""The times of cells that share a spelling.

Arrow reads ISO 8601, but refuses a whole column for one bad cell, and its `strptime` takes
30 February for a day in March. So in other cases the fields are checked against NumPy's calendar.
"""

import re
from datetime import tzinfo

import numpy as np
import pyarrow as pa

from entrowatch.formats.tables.arrow import to_numpy
from entrowatch.formats.tables.cells import Cells, Integers, Mask
from entrowatch.formats.tables.values.date_spellings import Spelling
from entrowatch.formats.tables.values.zones import to_utc
from entrowatch.times import EARLIEST, LATEST, NO_TIME, SECOND

_ISO_SHAPE = re.compile(r"0000-00-00([T ]00:00(:00(\.0{1,9})?)?(?P<zone>Z|[+-]00(:?00)?)?)?")


def iso_times(shape: str, cells: Cells) -> tuple[Integers, bool] | None:
    """The times and whether they lack a zone, if all are ISO 8601 and in range."""
    if not (iso := _ISO_SHAPE.fullmatch(shape)):
        return None
    try:
        moments = cells.to_arrow().cast(pa.timestamp("ns", "UTC" if iso["zone"] else None))
    except pa.ArrowInvalid:
        return None
    times = to_numpy(moments, np.int64).copy()
    is_in_range = times.min() >= EARLIEST + SECOND and times.max() < LATEST
    return (times, not iso["zone"]) if is_in_range else None


class DateFields:
    def __init__(self, spelling: Spelling, cells: Cells) -> None:
        self._spans, self._texts, _ = spelling
        self._cells = cells

    def get(self, name: str) -> Integers:
        """A field of every cell; zero if the spelling has no such field."""
        return _digits(self._cells, *self._spans.get(name, (0, 0)))

    def times(self, month: Integers | int, day: Integers | int, zone: tzinfo | None) -> Integers:
        """`NO_TIME` for what is not in the calendar or on the clock."""
        days, is_date = self._days(month, day)
        seconds, is_clock = self._seconds()
        seconds += days * 86_400
        valid = is_date & is_clock & (seconds > EARLIEST // SECOND) & (seconds < LATEST // SECOND)
        times = seconds * valid * SECOND
        if "fraction" in self._spans:
            start, stop = self._spans["fraction"]
            places = min(stop - start, 9)
            times += _digits(self._cells, start, start + places) * 10 ** (9 - places)
        return np.where(valid, to_utc(times, zone) if zone else times, NO_TIME)

    def _days(self, month: Integers | int, day: Integers | int) -> tuple[Integers, Mask]:
        year = self.get("year")
        if len(self._texts["year"]) == 2:
            year += np.where(year < 69, 2000, 1900)  # The rule of POSIX.
        months = (year.clip(1600, 2300) - 1970) * 12 + month - 1
        earliest = months.min()
        calendar = np.arange(earliest, months.max() + 2).astype("datetime64[M]")
        starts = calendar.astype("datetime64[D]").astype(np.int64)
        months -= earliest
        days = starts[months] + day - 1
        return days, (days < starts[1:][months]) & (month >= 1) & (month <= 12) & (day >= 1)

    def _seconds(self) -> tuple[Integers, Mask]:
        """Since midnight in UTC, as far as the cell gives an offset."""
        hour, minute, second = self.get("hour"), self.get("minute"), self.get("second")
        seconds = hour * 3600 + minute * 60 + second
        valid = (minute < 60) & (second <= 60) & (seconds <= 86_400)
        if half := self._texts.get("half"):
            valid &= (hour <= 12) | (half == "p")
            seconds = seconds % 43_200 + (43_200 if half == "p" else 0)
        if sign := self._texts.get("sign"):
            zone_hour, zone_minute = self.get("zone_hour"), self.get("zone_minute")
            valid &= (zone_hour < 24) & (zone_minute < 60)
            seconds -= (zone_hour * 3600 + zone_minute * 60) * (1 if sign == "+" else -1)
        return seconds, valid


def _digits(cells: Cells, start: int, stop: int) -> Integers:
    """The number in these bytes of each cell. Cells of one shape are equally long."""
    number = np.zeros(len(cells), np.int32)
    for digits in cells.data.reshape(len(cells), -1).T[start:stop]:
        number *= 10
        number += digits - ord("0")
    return number.astype(np.int64)
