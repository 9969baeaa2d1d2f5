"""What is stored of a series, as users think of it. Reads go to Redis, never to the cache."""

from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from entrowatch.config.rules import Rules
from entrowatch.detection.entropy.window import bin_edges
from entrowatch.detection.rates import LOOKBACK, rates
from entrowatch.formats.batch import Batch
from entrowatch.store.errors import Damaged, Unavailable
from entrowatch.store.keys import SeriesKeys
from entrowatch.store.records import Checkpoint, Live, entropies, scores
from entrowatch.store.series import SeriesStore, Span, Stored
from entrowatch.times import EARLIEST, LATEST, format_time

T = TypeVar("T", Live, Stored)
Found = TypeVar("Found")

_SERIES_A_READ = 500
_HISTORIES_A_READ = 50
_SERIES_REBUILT = 10


class NotFound(Exception):
    """There is no such series or event."""


class Points(NamedTuple):
    """Consecutive points of one series."""

    first_index: int
    times: NDArray[np.int64]
    raw: NDArray[np.float64]
    """As they were sent."""
    values: NDArray[np.float64]
    """As the detector saw them: for a counter its rate, NaN at its oldest reading."""
    entropy: NDArray[np.float64]
    """NaN where the window was unfilled."""
    scores: NDArray[np.float32]


class Reader:
    def __init__(
        self, store: SeriesStore, rules: Rules, ingest: Callable[[Batch], Awaitable[object]]
    ) -> None:
        self._store, self._rules, self._ingest = store, rules, ingest

    async def status(self, series: str) -> dict[str, Any]:
        """The reply of `GET /v1/entropy`. Raises `NotFound` or `Damaged`."""
        return status_of(series, _required(series, (await self.live([series]))[0]))

    async def points(
        self, series: str, start: int = EARLIEST, end: int = LATEST, margin: int = 0
    ) -> Points:
        """The points between two times, both included, and `margin` more on each side."""
        return _required(series, (await self.points_of_many([series], start, end, margin))[0])

    async def checkpoint(self, series: str) -> Checkpoint | None:
        [stored] = await self._store.load([SeriesKeys.of(series)], [0])
        return stored.checkpoint if isinstance(stored, Stored) else None

    async def live(self, series: Sequence[str]) -> list[Live | Damaged | None]:
        """The newest points, counts and summary of each series; None for one that is not stored."""
        return await self._current(series, self._store.live, _SERIES_A_READ)

    async def points_of_many(
        self, series: Sequence[str], start: int, end: int, margin: int = 0
    ) -> list[Points | Damaged | None]:
        async def read(names: Sequence[str]) -> list[Stored | Damaged | None]:
            return await self._store.spans([Span(n, start, end, margin + LOOKBACK) for n in names])

        return [
            _points(stored, start, end, margin) if isinstance(stored, Stored) else stored
            for stored in await self._current(series, read, _HISTORIES_A_READ)
        ]

    async def _current(
        self,
        series: Sequence[str],
        read: Callable[[Sequence[str]], Awaitable[list[T | Damaged | None]]],
        step: int,
    ) -> list[T | Damaged | None]:
        """Read, first having a few series rebuilt that were stored under other settings.

        Of many series, each is shown as it is stored until its turn in the background has come.
        """
        results: list[T | Damaged | None] = []
        for start in range(0, len(series), step):
            names = series[start : start + step]
            found = await read(names)
            pairs = zip(names, found, strict=True)
            is_few = len(series) <= _SERIES_REBUILT
            if outdated := [name for name, one in pairs if is_few and self._is_outdated(name, one)]:
                nothing = np.zeros(0, np.int32), np.zeros(0, np.int64), np.zeros(0)
                with suppress(Unavailable):  # A store that takes no writes is still read.
                    await self._ingest(Batch(outdated, *nothing))
                found = await read(names)
            results += found
        return results

    def _is_outdated(self, series: str, stored: Live | Stored | Damaged | None) -> bool:
        if stored is None or isinstance(stored, Damaged):
            return False
        summary = (stored if isinstance(stored, Live) else stored.live).summary
        policy = self._rules.policy(series)
        fingerprint = policy.fingerprint(int(summary["declared"]), bool(summary["counter"]))
        return not policy.drop and bool(fingerprint != summary["fingerprint"])


def status_of(series: str, live: Live) -> dict[str, Any]:
    summary = dict(zip(live.summary.dtype.names or (), live.summary.item(), strict=True))
    window = summary["window"]
    filled = min(summary["points"] - summary["origin"], window)
    ready = filled == window
    return {
        "series": series,
        "entropy": summary["entropy"] if ready else None,
        "window": window,
        "bins": summary["bins"],
        "counts": live.counts.tolist(),
        "edges": bin_edges(summary["low"], summary["high"], summary["bins"]).tolist(),
        "points": summary["points"],
        "time": format_time(summary["time"]),
        "value": summary["value"] if filled else None,
        "score": round(summary["score"], 4),
        "status": "ready" if ready else "warming_up",
        "filled": filled,
        "message": "ready" if ready else f"warming up, {filled} of {window}",
    }


def _required(series: str, found: Found | Damaged | None) -> Found:
    if found is None:
        raise NotFound(f"there is no series {series}")
    if isinstance(found, Damaged):
        raise type(found)(f"{series} cannot be read: {found}")
    return found


def _points(stored: Stored, start: int, end: int, margin: int) -> Points:
    points = stored.points
    times, raw = points["time"].copy(), points["value"].copy()
    values = rates(times, raw) if stored.live.summary["counter"] else raw
    first = max(int(np.searchsorted(times, start)) - margin, 0)
    part = slice(first, int(np.searchsorted(times, end, "right")) + margin)
    return Points(
        stored.first_index + first,
        times[part],
        raw[part],
        values[part],
        entropies(points[part]),
        scores(points[part]),
    )
