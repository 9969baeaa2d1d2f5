"""Announcing admitted points: the bulletins that series send their families."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from entrowatch.detection.families import bulletins
from entrowatch.detection.families.bulletins import BULLETIN, NO_FAMILY, NO_RING, Speakers
from entrowatch.ingest.cache.slots import NO_WINDOW, Slots
from entrowatch.ingest.steps.admission import Admitted, Arrivals
from entrowatch.structs import Floats, Integers, Records
from entrowatch.times import NO_TIME


class Announced(NamedTuple):
    bulletins: Records
    rows: Integers
    """The position of each one's series among those that were admitted."""


NOTHING = Announced(np.zeros(0, BULLETIN), np.zeros(0, np.int64))


class Announcement:
    """Knows which cached series have a family."""

    SLOT_BYTES = 8

    def __init__(self, slots: Slots, summaries: Records, windows: Floats) -> None:
        self._slots, self._summaries, self._windows = slots, summaries, windows
        self._phases = np.zeros(slots.most_slots, np.int64)

    def begin(self, slot: int, series: str, has_family: bool) -> None:
        self._phases[slot] = bulletins.phase_of(series) if has_family else NO_FAMILY

    def announce(self, points: Admitted, ends: Integers, arrivals: Arrivals) -> Announced:
        """Before the windows take the points. `ends` are those of the series' arrivals."""
        slots, summaries = points.slots, self._summaries
        phases = self._phases[slots]
        if not len(arrivals.times) or (phases == NO_FAMILY).all():
            return NOTHING
        counters, starts = summaries["counter"][slots] != 0, self._slots.windows[slots]
        ages, sizes = summaries["points"][slots] - counters, summaries["window"][slots]
        starts[starts == NO_WINDOW] = NO_RING
        speakers = Speakers(phases, ages, counters, sizes.astype(np.int64), starts, self._windows)
        said, rows = bulletins.write(speakers, points.bounds, points.times, points.values)
        if ended := self._ended(slots, ends, arrivals):
            markers = np.zeros(len(ended), BULLETIN)
            markers["time"] = arrivals.times[ends[ended] - 1]
            return Announced(np.concatenate([said, markers]), np.concatenate([rows, ended]))
        return Announced(said, rows)

    def _ended(self, slots: Integers, ends: Integers, arrivals: Arrivals) -> Sequence[int]:
        """A failed scrape makes all else stale too, but `up` only when its target is removed."""
        is_stale = np.isnan(arrivals.values[ends - 1]) & (arrivals.times[ends - 1] != NO_TIME)
        rows = np.flatnonzero(is_stale & (self._phases[slots] != NO_FAMILY)).tolist()
        return [row for row in rows if self._slots.names[slots[row]].startswith("up{")]
