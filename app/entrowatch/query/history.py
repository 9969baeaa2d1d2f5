"""Stored points as replies show them: thinned for a plot, or gathered around an event."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from entrowatch.detection.response import paper_response
from entrowatch.query.expected import Columns
from entrowatch.query.reader import Points
from entrowatch.times import format_time, format_times


def thinned(points: Points, most: int) -> NDArray[np.int64]:
    """The positions of at most that many points, chosen so that a plot keeps its peaks."""
    shown = np.flatnonzero(~np.isnan(points.values))
    return _thin(points, shown, most) if len(shown) > most else shown


def rows(points: Points, most: int, extra: Columns | None = None) -> list[dict[str, Any]]:
    """`extra` has further columns, with a value for each point."""
    shown = thinned(points, most)
    found = rows_at(points, shown)
    for name, column in (extra or {}).items():
        for row, value in zip(found, column[shown].tolist(), strict=True):
            row[name] = value
    return found


def rows_at(points: Points, shown: NDArray[np.int64]) -> list[dict[str, Any]]:
    """NaN stands for null."""
    columns = zip(
        format_times(points.times[shown]),
        points.values[shown].tolist(),
        points.entropy[shown].tolist(),
        points.scores[shown].astype(np.float64).round(4).tolist(),
        strict=True,
    )
    return [{"time": t, "value": v, "entropy": e, "score": s} for t, v, e, s in columns]


def response(points: Points, change_time: int, window: int) -> dict[str, Any] | None:
    """How the entropy responded to the change at this time, if it did and history still tells."""
    at = int(np.searchsorted(points.times, change_time))
    if at == len(points.times) or points.times[at] != change_time:
        return None
    found = paper_response(points.entropy, at, window)
    return found and {
        "start_index": points.first_index + found.start,
        "start_time": format_time(points.times[found.start]),
        "duration": found.duration,
        "ended": found.ended,
        "extremum": found.extremum,
        "extremum_index": points.first_index + found.extremum_index,
        "extremum_time": format_time(points.times[found.extremum_index]),
    }


def _thin(points: Points, shown: NDArray[np.int64], most: int) -> NDArray[np.int64]:
    """The first and last point, and from each stretch between them the most telling ones."""
    lowest_entropy = -np.nan_to_num(points.entropy, nan=2)
    telling: list[NDArray[Any]] = [points.values, -points.values, lowest_entropy, points.scores]
    telling = telling[: max(most - 2, 0)]
    chosen = [shown[-1], shown[0]][:most]
    if telling:
        cuts = np.linspace(shown[0], shown[-1] + 1, (most - 2) // len(telling) + 1).astype(int)
        chosen += [a + column[a:b].argmax() for a, b in pairwise(cuts) for column in telling]
    return np.unique(chosen)
