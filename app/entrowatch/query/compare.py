"""What differs between a span and the time before it, over the stored series."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from entrowatch.config.rules import Rules
from entrowatch.config.selectors import Selector
from entrowatch.detection import comparison
from entrowatch.formats.errors import TooLarge
from entrowatch.offload import Gate, offload_compare
from entrowatch.query.catalog import Catalog
from entrowatch.store.series import SeriesStore, Span, Stored

MAX_SERIES = 100_000
MAX_POINTS = 100_000_000

_SAMPLED_SERIES = 16
# One read takes Redis and the event loop some milliseconds each, and ingest goes between reads.
_POINTS_A_READ = 100_000
_SERIES_A_READ = 250


class Comparer:
    def __init__(self, catalog: Catalog, store: SeriesStore, rules: Rules) -> None:
        self._catalog, self._store, self._rules = catalog, store, rules
        self._gate = Gate("comparisons", running=2, waiting=4)

    async def compare(self, selector: Selector, start: int, end: int, limit: int) -> dict[str, Any]:
        """The reply of `GET /v1/compare`. Raises `TooLarge` before the work, or `Busy`."""
        names = await self._catalog.select(selector)
        _check(len(names), "series", MAX_SERIES)
        points_each = await self._usual_points(names, start, end)
        _check(points_each * len(names), "points", MAX_POINTS)
        step = min(max(_POINTS_A_READ // points_each, 1), _SERIES_A_READ)

        read: list[str] = []
        parts, points = [np.zeros(0, comparison.DIFFERENCE)], 0
        async with self._gate:
            for first in range(0, len(names), step):
                if found := await self._read(names[first : first + step], start, end):
                    points += sum(len(stored.points) for stored in found.values())
                    # The sample can mislead, if a few series have most of the points.
                    _check(points, "points", MAX_POINTS)
                    read += found
                    series = list(found.values())
                    parts.append(await offload_compare(True, _measure, series, start, end))
            differences = np.concatenate(parts)
            return await offload_compare(
                True, comparison.reply, read, differences, start, end, limit, self._rules.membership
            )

    async def _usual_points(self, names: Sequence[str], start: int, end: int) -> int:
        sample = names[:: len(names) // _SAMPLED_SERIES + 1]
        found = await self._read(sample, start, end)
        return sum(len(stored.points) for stored in found.values()) // max(len(found), 1) or 1

    async def _read(self, names: Sequence[str], start: int, end: int) -> dict[str, Stored]:
        """Straight from the store: a reader would first rebuild the series with other settings."""
        earliest = comparison.earliest(start, end)
        found = await self._store.spans([Span(name, earliest, end, 0) for name in names])
        pairs = zip(names, found, strict=True)
        return {name: stored for name, stored in pairs if isinstance(stored, Stored)}


def _check(count: int, what: str, most: int) -> None:
    if count > most:
        raise TooLarge(
            f"this comparison would read {count:,} {what}, and the limit is {most:,}; "
            "narrow `match` or shorten the span"
        )


def _measure(series: Sequence[Stored], start: int, end: int) -> NDArray[np.void]:
    bounds = np.cumsum([0, *(len(stored.points) for stored in series)])
    times = np.concatenate([stored.points["time"] for stored in series])
    values = np.concatenate([stored.points["value"] for stored in series])
    counters = np.array([stored.live.summary["counter"] for stored in series], bool)
    return comparison.measure(bounds, times, values, counters, start, end)
