"""The points that the page needs to draw a file, since it cannot ask for them later."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from entrowatch.detection.families.membership import MembershipOf
from entrowatch.detection.incidents.report import Report
from entrowatch.offline.analysis import SeriesResult
from entrowatch.query import history, kin
from entrowatch.query.folding import fold_key
from entrowatch.query.reader import Points
from entrowatch.times import LATEST, UNTIMED_STEP, format_time, parse_time

Json = dict[str, Any]

MOST_CHARTED_INCIDENTS = 20
_CHART_POINTS, _RELATIVE_POINTS = 400, 100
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


class Sheet:
    """Makes small charts of the series of one file."""

    def __init__(self, results: Mapping[str, SeriesResult], membership_of: MembershipOf) -> None:
        self._results, self._membership_of = results, membership_of

    def incident_charts(self, incidents: Sequence[Report], most_series: int) -> dict[str, Json]:
        """By the ids of the most important incidents."""
        ranked = sorted(incidents, key=lambda incident: -incident["importance"])
        return {
            incident["id"]: self.charts(
                incident["series"],
                most_series,
                _time_of(incident, "start"),
                _time_of(incident, "end"),
            )
            for incident in ranked[:MOST_CHARTED_INCIDENTS]
        }

    def charts(self, entries: Sequence[Json], most_series: int, start: int, end: int) -> Json:
        """Ranked series from `start` to `end`, and enough around it to tell what is ordinary."""
        leader = self._results[entries[0]["series"]]
        first, last = np.searchsorted(leader.times, (start, end)).tolist()
        length = last - first
        first -= max(3 * length // 2, _POINTS_BEFORE)
        last += max(length // 2, _POINTS_AFTER)
        kept = np.clip((first, last), 0, len(leader.times) - 1).tolist()
        start, end = leader.times[kept].tolist()
        if leader.timed and entries[0]["against"] == "family":
            # What there is to see lies before its first point, or after its last.
            interval = (end - start) // max(kept[1] - kept[0], 1)
            start = max(start - (kept[0] - first) * interval, self._extent[0])
            end = min(end + (last - kept[1]) * interval, self._extent[1])
        return {
            "from_time": format_time(start) if leader.timed else None,
            "to_time": format_time(end) if leader.timed else None,
            "from_index": leader.origin + kept[0],
            "to_index": leader.origin + kept[1],
            "series": [self._chart(entry, start, end) for entry in _charted(entries, most_series)],
        }

    def _chart(self, entry: Json, start: int, end: int) -> Json:
        result = self._results[entry["series"]]
        chart = _chart(result, start, end)
        if result.timed and entry["against"] == "family" and entry["kind"] != "gone":
            chart["family"] = self._relatives(result, entry["family"], (start, end))
        return chart

    def _relatives(self, result: SeriesResult, family: str, span: kin.Span) -> Json:
        others = [life for life in self._families[family] if life.series != result.series]
        found = kin.Newcomer(_life(result), result.times).kin(others, span)
        drawn = {name: _within(self._results[name], *span) for name in found.replaced + found.peers}
        past = (_within(self._results[name], *found.past).values for name in found.elders)
        return {
            "band": kin.band_of(past),
            "replaced": kin.lines(found.replaced, drawn, _RELATIVE_POINTS),
            "peers": kin.lines(found.peers, drawn, _RELATIVE_POINTS),
        }

    @cached_property
    def _timed(self) -> list[SeriesResult]:
        return [result for result in self._results.values() if result.timed and len(result.times)]

    @cached_property
    def _extent(self) -> kin.Span:
        firsts, lasts = zip(
            *(result.times[[0, -1]].tolist() for result in self._timed), strict=True
        )
        return min(firsts), max(lasts)

    @cached_property
    def _families(self) -> Mapping[str, list[kin.Life]]:
        families = defaultdict(list)
        for result in self._timed:
            if own := self._membership_of(result.series):
                families[own.family].append(_life(result))
        return families


def _charted(entries: Sequence[Json], most: int) -> list[Json]:
    """The page folds them by family, so the first of each fold goes before the second of any."""
    leaders = {fold_key(entry): entry for entry in reversed(entries)}
    chosen = sorted(entries, key=lambda entry: leaders[fold_key(entry)] is not entry)[:most]
    names = {entry["series"] for entry in chosen}
    return [entry for entry in entries if entry["series"] in names]


def _life(result: SeriesResult) -> kin.Life:
    return kin.Life(result.series, int(result.times[-1]), len(result.times))


def _time_of(incident: Report, moment: str) -> int:
    """Among its series' `times`. An open incident ends after all of them."""
    if time := incident[f"{moment}_time"]:
        return parse_time(time)
    index: int | None = incident.get(f"{moment}_index")
    return LATEST if index is None else index * UNTIMED_STEP


def _chart(result: SeriesResult, start: int, end: int) -> Json:
    part = _part(result, start, end)
    points = _points(result, part)
    shown = history.thinned(points, _CHART_POINTS)
    expectations = result.expected[part][shown].tolist(), result.band[part][shown].tolist()
    rows = [
        {key: row[key] for key in ("index", "time", "value")} | {"expected": expected, "band": band}
        for row, expected, band in zip(_rows(result, points, shown), *expectations, strict=True)
    ]
    return {"series": result.series, "points": rows}


def _part(result: SeriesResult, start: int, end: int) -> slice:
    times = result.times
    return slice(int(times.searchsorted(start)), int(times.searchsorted(end, "right")))


def _within(result: SeriesResult, start: int, end: int) -> Points:
    return _points(result, _part(result, start, end))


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
