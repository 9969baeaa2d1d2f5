"""The points that the page needs to draw a file, since it cannot ask for them later."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from entrowatch.detection.incidents.report import Report
from entrowatch.offline.analysis import SeriesResult
from entrowatch.query import history
from entrowatch.query.reader import Points
from entrowatch.times import LATEST, UNTIMED_STEP, format_time, parse_time

Json = dict[str, Any]

MOST_CHARTED_INCIDENTS = 20
_CHART_POINTS = 400
_POINTS_BEFORE, _POINTS_AFTER = 60, 15


def plot_of(result: SeriesResult, max_points: int) -> Json:
    """A whole series, with the entropy's response to each of its changes."""
    points = _points(result, slice(0, None))
    rows = _rows(result, points, history.thinned(points, max_points))
    responses = {
        change.id: history.response(
            points, int(result.times[change.change_index - result.origin]), result.settings.window
        )
        for change in result.changes
    }
    if not result.timed:
        for response in filter(None, responses.values()):
            response["start_time"] = response["extremum_time"] = None
    total = len(result.times)
    return {"series": result.series, "points": rows, "total": total, "responses": responses}


def incident_charts(
    incidents: Sequence[Report], results: Mapping[str, SeriesResult], most_series: int
) -> dict[str, Json]:
    """By the ids of the most important incidents."""
    ranked = sorted(incidents, key=lambda incident: -incident["importance"])
    return {
        incident["id"]: charts_of(
            [results[entry["series"]] for entry in incident["series"][:most_series]],
            _time_of(incident, "start"),
            _time_of(incident, "end"),
        )
        for incident in ranked[:MOST_CHARTED_INCIDENTS]
    }


def charts_of(ranked: Sequence[SeriesResult], start: int, end: int) -> Json:
    """These series from `start` to `end`, and enough around it to tell what is ordinary."""
    leader = ranked[0]
    first, last = np.searchsorted(leader.times, (start, end)).tolist()
    length = last - first
    first = max(first - max(3 * length // 2, _POINTS_BEFORE), 0)
    last = min(last + max(length // 2, _POINTS_AFTER), len(leader.times) - 1)
    start, end = int(leader.times[first]), int(leader.times[last])
    return {
        "from_time": format_time(start) if leader.timed else None,
        "to_time": format_time(end) if leader.timed else None,
        "from_index": leader.origin + first,
        "to_index": leader.origin + last,
        "series": [_chart(result, start, end) for result in ranked],
    }


def _time_of(incident: Report, moment: str) -> int:
    """Among its series' `times`. An open incident ends after all of them."""
    if time := incident[f"{moment}_time"]:
        return parse_time(time)
    index: int | None = incident.get(f"{moment}_index")
    return LATEST if index is None else index * UNTIMED_STEP


def _chart(result: SeriesResult, start: int, end: int) -> Json:
    part = slice(
        int(result.times.searchsorted(start)), int(result.times.searchsorted(end, "right"))
    )
    points = _points(result, part)
    shown = history.thinned(points, _CHART_POINTS)
    expectations = result.expected[part][shown].tolist(), result.band[part][shown].tolist()
    rows = [
        {key: row[key] for key in ("index", "time", "value")} | {"expected": expected, "band": band}
        for row, expected, band in zip(_rows(result, points, shown), *expectations, strict=True)
    ]
    return {"series": result.series, "points": rows}


def _points(result: SeriesResult, part: slice) -> Points:
    times, values = result.times[part], result.values[part]
    first_index = result.origin + part.start
    return Points(first_index, times, values, values, result.entropy[part], result.scores[part])


def _rows(result: SeriesResult, points: Points, shown: NDArray[np.int64]) -> list[Json]:
    rows = history.rows_at(points, shown)
    for row, index in zip(rows, (shown + points.first_index).tolist(), strict=True):
        row["index"] = index
        if not result.timed:
            row["time"] = None
    return rows
