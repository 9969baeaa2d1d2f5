"""Reports which data times this worker is taking, so that grouping knows what is still to come."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from entrowatch.store.arrivals import Arrival, ArrivalStore
from entrowatch.times import SECOND

REPORT_SECONDS = 0.25
CLOCK_LEAD = 5 * SECOND
"""A sender's clock may be this far ahead of ours. A later time counts as the present."""

_LIVE = 60 * SECOND
_FEW_POINTS = 64


class Arrivals:
    def __init__(self, store: ArrivalStore) -> None:
        self._store = store
        self._under_way: list[Arrival] = []
        self._ended: dict[tuple[int, bool], Arrival] = {}

    @contextmanager
    def noting(self, times: NDArray[np.int64]) -> Iterator[None]:
        """Wraps the commit of points with these times."""
        if not len(times):
            yield
            return
        arrival, stored = _arrival(times), False
        self._under_way.append(arrival)
        try:
            yield
            stored = True
        finally:
            self._under_way.remove(arrival)
            _merge(self._ended, Arrival(*arrival[:4], stored))

    async def report(self) -> None:
        """To be repeated. A report that fails is not made again, since later points make up."""
        arrivals, self._ended = self._ended, {}
        for arrival in self._under_way:
            _merge(arrivals, arrival)
        if arrivals:
            await self._store.add(list(arrivals.values()))


def _arrival(times: NDArray[np.int64]) -> Arrival:
    middle, now = len(times) // 2, time.time_ns()
    if len(times) <= _FEW_POINTS:
        ordered = sorted(times.tolist())
        marks = ordered[0], ordered[middle], ordered[-1]
    else:
        sample = np.sort(times[:: len(times) // _FEW_POINTS])
        marks = int(times.min()), int(sample[len(sample) // 2]), int(times.max())
    # `NO_TIME` is the latest of all times, so it too becomes the present.
    earliest, typical, latest = sorted([now if at > now + CLOCK_LEAD else at for at in marks])
    return Arrival(earliest, typical, latest, live=now - typical < _LIVE, stored=False)


def _merge(arrivals: dict[tuple[int, bool], Arrival], new: Arrival) -> None:
    """Arrivals of about one age become one, so that old history does not hide live points."""
    age = max(time.time_ns() - new.typical, 0) // _LIVE
    key = (age.bit_length(), new.stored)
    old = arrivals.get(key, new)
    arrivals[key] = Arrival(
        min(old.earliest, new.earliest),
        min(old.typical, new.typical),
        max(old.latest, new.latest),
        old.live and new.live,
        new.stored,
    )
