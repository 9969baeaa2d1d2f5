"""`entrowatch compare` on a table."""

from copy import deepcopy
from typing import TYPE_CHECKING, Any

from entrowatch.config.rules import KindName
from entrowatch.notebook import reading
from entrowatch.notebook.display import Listing, moment, quantity
from entrowatch.notebook.output import Moment
from entrowatch.notebook.pictures import check_limit, check_plot, draw_moves
from entrowatch.notebook.reading import ConfigFile, Input, Names
from entrowatch.notebook.rows import Move, Rows, move_form
from entrowatch.offline import analysis, comparison
from entrowatch.plots import MOST_SERIES
from entrowatch.times import NO_TIME, format_time

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(Rows[Move]):
    """The series that moved in a span of time, the most important first."""

    def __init__(
        self,
        given: Input,
        start: Moment,
        end: Moment | None,
        match: Names | None,
        limit: int | None,
    ) -> None:
        if limit is not None:
            check_limit(limit)
        self._given, self._span = given, _span(given, start, end)
        readings = comparison.readings_until(given.batch, given.rules, self._span[1])
        if match is not None:
            chosen = set(reading.chosen_series("match", match, given.batch.series))
            readings = [each for each in readings if each.series in chosen]
        self._reply = comparison.compare(readings, *self._span, limit, given.rules)
        self.compared: int = self._reply["compared"]
        """How many series had points both in the span and before it."""
        super().__init__(map(Move.of, self._reply["series"]), move_form(), given.output)

    def to_dict(self) -> dict[str, Any]:
        """As `entrowatch compare --format json` gives it."""
        return deepcopy(self._reply)

    def plot(self, limit: int = MOST_SERIES) -> "Figure":
        """The first series on one time axis, with the span shaded."""
        check_plot(limit)
        if not self:
            raise ValueError("no series moved in that span, so there is nothing to draw")
        batch = self._given.only([move.series for move in self[:limit]])
        results = {each.series: each for each in analysis.analyze(batch, self._given.rules).series}
        zone = self._output.clock.zone
        return draw_moves(self._caption(), self, limit, results, self._span, zone)

    def _caption(self) -> str:
        zone = self._output.clock.zone
        start, end = (moment(self._reply[edge], None, zone) for edge in ("from", "to"))
        compared = quantity(self.compared, "series", "series")
        return f"What moved from {start} to {end}, of {compared}" + ("" if self else ": nothing")

    def _listings(self) -> list[Listing]:
        return [self.listing(self._caption())]


def compare(
    table: object,
    start: Moment,
    end: Moment | None = None,
    *,
    match: Names | None = None,
    limit: int | None = None,
    counters: Names | bool | None = None,
    kind: KindName | None = None,
    config: ConfigFile | None = None,
    **options: Any,
) -> Comparison:
    """Rank a table's series by how far they moved from `start` to `end`, against the hours before.

    start, end: datetimes, RFC 3339 or Unix numbers. Without a zone they are in the table's. By
        default the span ends with the table. Nothing after it is used.
    match: the series to compare: names, or selectors such as '{host="a"}'. By default, all.
    limit: the most series to give. By default, all that moved.

    The other arguments say how to read the table, as for `analyze`.
    """
    reading.check_keywords(options, reading.TABLE_OPTIONS)
    given = reading.read(table, counters, kind, config, options)
    reading.warn(given.batch.refusals)
    return Comparison(given, start, end, match, limit)


def _span(given: Input, start: Moment, end: Moment | None) -> tuple[int, int]:
    times, clock = given.batch.times, given.output.clock
    times = times[times != NO_TIME]
    if not len(times):
        raise ValueError("the table has no timestamps, which compare needs")
    first, last = int(times.min()), int(times.max())
    span = clock.read("start", start), last if end is None else clock.read("end", end)
    if not first < span[0] <= last:
        covered = " to ".join(moment(format_time(each), None, clock.zone) for each in (first, last))
        raise ValueError(f"start: must lie within the table, after its first point: {covered}")
    if span[1] < span[0]:
        raise ValueError("end: lies before start")
    return span
