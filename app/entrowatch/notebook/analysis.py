"""`entrowatch detect` on a table."""

from copy import deepcopy
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from entrowatch.config.rules import KindName
from entrowatch.detection.incidents.allowance import FALSE_INCIDENTS_RANGE
from entrowatch.notebook import reading
from entrowatch.notebook.comparison import Comparison
from entrowatch.notebook.display import MOST_ROWS, Listing, Shown, quantity
from entrowatch.notebook.incidents import Incident, incident_form
from entrowatch.notebook.output import TIME, Moment
from entrowatch.notebook.pictures import check_plot
from entrowatch.notebook.reading import ConfigFile, Input, Names
from entrowatch.notebook.rows import TEXT, Rows, event_form, series_form
from entrowatch.offline import analysis as offline
from entrowatch.offline.series import SeriesResult
from entrowatch.plots import MOST_SERIES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINT_COLUMNS = {
    "value": "values",
    "expected": "expected",
    "band": "band",
    "entropy": "entropy",
    "score": "scores",
}


class Analysis(Shown):
    """What was found in a table. Each sequence here turns into a table with `to_table()`."""

    def __init__(self, given: Input, found: offline.Analysis) -> None:
        self._given, self._found = given, found
        self._results = {result.series: result for result in found.series}
        self._timed = all(result.timed for result in found.series)
        output, results = given.output, found.series
        incidents = (Incident(report, self._results, output) for report in found.incidents)
        self.incidents = Rows(incidents, incident_form(self._timed), output)
        """In the order of their detection."""
        changes = (event for result in results for event in result.changes)
        self.changes = Rows(changes, event_form("change"), output)
        """Series by series."""
        spikes = (event for result in results for event in result.spikes)
        self.spikes = Rows(spikes, event_form("spike"), output)
        """Empty unless `spikes=True` was given."""
        self.series = Rows((result.report() for result in results), series_form(), output)
        """For each series, whether it is a counter, and what became of its points."""
        self.unjudged = found.unjudged and reading.as_keywords(found.unjudged)
        """None, unless most of the table could not have shown a change. Then it says why."""
        self.notes = [reading.as_keywords(given.batch.reading.summary)]
        """How the table was read, and what was left out."""
        self.notes += reading.notes_on(found.refusals)

    def compare(
        self,
        start: Moment,
        end: Moment | None = None,
        *,
        match: Names | None = None,
        limit: int | None = None,
    ) -> Comparison:
        """As `entrowatch.compare`, on the table that was analysed."""
        return Comparison(self._given, start, end, match, limit)

    def points(self, series: Names | None = None, library: str | None = None) -> Any:
        """A long table of what the detector saw and expected, for all series or the named ones.

        A counter's `value` is its rate, and `band` is one ordinary deviation from `expected`.
        """
        results = self._chosen(series)
        lengths = [len(result.values) for result in results]
        names = pa.array([result.series for result in results], TEXT)
        arrays = {"series": names.take(np.repeat(np.arange(len(results)), lengths))}
        if self._timed:
            arrays["time"] = pa.array(_joined([each.times for each in results], np.int64), TIME)
        indexes = [np.arange(len(each.values)) + each.origin for each in results]
        arrays["index"] = pa.array(_joined(indexes, np.int64))
        for heading, column in _POINT_COLUMNS.items():
            numbers = _joined([getattr(result, column) for result in results], np.float64)
            arrays[heading] = pa.array(numbers, mask=np.isnan(numbers))
        return self._given.output.of_arrays(arrays, library)

    def plot(self, series: Names | None = None, limit: int = MOST_SERIES) -> "Figure":
        """Whole series with their entropy, changes and incidents, as `detect --plot` draws them.

        series: names, or selectors such as '{host="a"}'. By default, all.
        limit: of more series than this, the most important are drawn.
        """
        check_plot(limit)
        from entrowatch.plots.overview import draw, most_important

        drawable = [result for result in self._chosen(series) if len(result.values)]
        if not drawable:
            raise ValueError("there are no values to draw")
        incidents = self._found.incidents
        zone = self._given.output.clock.zone
        return draw(most_important(drawable, incidents, limit), incidents, zone)

    def to_dict(self) -> dict[str, Any]:
        """As `entrowatch detect --format json` gives it."""
        return deepcopy(self._found.report())

    def _chosen(self, series: Names | None) -> list[SeriesResult]:
        if series is None:
            return self._found.series
        names = reading.chosen_series("series", series, list(self._results))
        return [self._results[name] for name in names]

    def _headline(self) -> str:
        if self.unjudged:
            return self.unjudged
        judged = [result for result in self._found.series if result.judged]
        incidents = quantity(len(self.incidents), "incident")
        changes = quantity(len(self.changes), "change")
        points = quantity(sum(result.counts["accepted"] for result in judged), "point")
        short = len(self.series) - len(judged)
        rest = f" Too short to judge: {short:,} more." if short else ""
        return f"{incidents} and {changes} in {points} of {len(judged):,} series.{rest}"

    def _listings(self) -> list[Listing]:
        listings = [Listing(line) for line in [self._headline(), *self.notes[:MOST_ROWS]]]
        if self.incidents:
            listings.append(self.incidents.listing("Incidents:"))
        if self.changes:
            ranked = sorted(self.changes, key=lambda event: -event.importance)
            changes = Rows(ranked, event_form("change"), self._given.output)
            listings.append(changes.listing("Changes, the most important first:"))
        hint = "Next: .incidents[0].plot(), " if self.incidents else "Next: "
        return [*listings, Listing(f"{hint}.changes.to_table(), .plot() or .compare(start, end)")]


def analyze(
    table: object,
    *,
    counters: Names | bool | None = None,
    kind: KindName | None = None,
    config: ConfigFile | None = None,
    false_incidents_per_week: float | None = None,
    **options: Any,
) -> Analysis:
    """Find the incidents and changes in a table, as `entrowatch detect` does in a file.

    table: a pandas, polars or Arrow table, wide or long, lazy or not; or one series.
    counters: the series to watch as rates: names, selectors such as '{job="node"}', or True for
        all. Unless this is False, names that end in _total, _count or _sum are counters too.
    kind: "counter" or "gauge" for every series, as on the command line.
    config: a service's config file, whose rules are then followed.
    false_incidents_per_week: about the most incidents that a healthy fleet may open in a week.
    options: the detector's `Settings`, and what the table does not say of itself: `time_column`,
        `value_column`, `series_column`, `label_columns`, `series`, `timezone`, `every`,
        `aggregate`, `date`, `date_order` and `decimal`. Several columns are given as a list.
    """
    reading.check_keywords(options, [*reading.TABLE_OPTIONS, *reading.SETTINGS])
    least, most = FALSE_INCIDENTS_RANGE
    if false_incidents_per_week is not None and not least <= false_incidents_per_week <= most:
        raise ValueError(f"false_incidents_per_week: must be from {least:g} to {most:,g}")
    given = reading.read(table, counters, kind, config, options)
    with reading.in_keywords():
        found = offline.analyze(given.batch, given.rules, None, false_incidents_per_week)
    reading.warn(found.refusals, found.unjudged)
    return Analysis(given, found)


def _joined(parts: list[Any], kind: type[np.generic]) -> Any:
    return np.concatenate([np.zeros(0, kind), *parts])
