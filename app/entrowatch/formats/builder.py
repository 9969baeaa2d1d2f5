"""What decoders share: collecting points into a `Batch`, and remembering names."""

import sys
import threading
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from entrowatch.formats.batch import Batch, Kind, Mean, Refusal
from entrowatch.formats.errors import TooLarge
from entrowatch.formats.limits import Limits

Key = TypeVar("Key", bound=Hashable)

MAX_REFUSALS = 100
"""Refusals of one batch that keep their own message. Later ones are only counted."""

_NAME_CACHE_BYTES = 64 * 2**20
_BYTES_PER_SLOT = 100


class BatchBuilder:
    """Collects points one at a time, and raises `TooLarge` as soon as there are too many."""

    def __init__(self, limits: Limits) -> None:
        self.kinds: dict[str, Kind] = {}
        self.means: dict[str, Mean] = {}
        self.refusals = Refusals()
        self._limits = limits
        self._names: list[str] = []
        self._times: list[int] = []
        self._values: list[float] = []

    def add(self, series: str, time: int, value: float) -> None:
        """Add a point. `series` is a canonical name, and `time` nanoseconds or `NO_TIME`."""
        if len(self._values) >= self._limits.points:
            raise too_many_points(self._limits)
        self._names.append(series)
        self._times.append(time)
        self._values.append(value)

    def build(self) -> Batch:
        series, owners = number_series(self._names)
        return Batch(
            series,
            owners,
            np.array(self._times, np.int64),
            np.array(self._values, np.float64),
            kinds=self.kinds,
            means=list(self.means.values()),
            refusals=self.refusals.listed(),
        )


class Refusals:
    """The refusals of one batch, in bounded memory and with every point counted."""

    def __init__(self) -> None:
        self._first: list[Refusal] = []
        self._further: dict[str, int] = {}

    def add(self, series: str | None, reason: str, message: str, points: int = 1) -> None:
        if len(self._first) < MAX_REFUSALS:
            self._first.append(Refusal(series, reason, message, points))
        else:
            self._further[reason] = self._further.get(reason, 0) + points

    def listed(self) -> list[Refusal]:
        return self._first + [
            Refusal(None, reason, f"{points} more points were left out as {reason}", points)
            for reason, points in self._further.items()
        ]


class NameCache(dict[Key, str]):
    """Canonical names by the form in which a sender wrote them, in bounded memory.

    Senders repeat their names in every request, and making one canonical costs ten times as much
    as the rest of its point. A hit is a plain dictionary lookup. Safe to share between threads.
    """

    def __init__(self, make_name: Callable[[Key], str], max_bytes: int = _NAME_CACHE_BYTES) -> None:
        self._make_name = make_name
        self._max_bytes = max_bytes
        self._bytes = 0
        self._lock = threading.Lock()

    def __missing__(self, key: Key) -> str:
        name = self._make_name(key)
        with self._lock:
            if key not in self:
                self[key] = name
                self._bytes += _footprint(key, name)
            while self._bytes > self._max_bytes:
                # Scrapes go round in a circle, so dropping the oldest would never hit again.
                for dropped in list(self)[::8]:
                    self._bytes -= _footprint(dropped, self.pop(dropped))
        return name


def number_series(names: Sequence[str]) -> tuple[list[str], NDArray[np.int32]]:
    """Each name once, in the order of first appearance, and where in that list each one is."""
    if len(set(names)) == len(names):
        return list(names), np.arange(len(names), dtype=np.int32)
    places = {name: place for place, name in enumerate(dict.fromkeys(names))}
    return list(places), np.fromiter(map(places.__getitem__, names), np.int32, len(names))


def too_many_points(limits: Limits) -> TooLarge:
    return TooLarge(f"a request may hold {limits.points:,} points; send them in several")


def _footprint(key: Hashable, name: str) -> int:
    parts = key if isinstance(key, tuple) else ()
    return _BYTES_PER_SLOT + sum(map(sys.getsizeof, (key, name, *parts)))
