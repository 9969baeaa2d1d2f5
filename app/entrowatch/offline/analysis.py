"""What the service would make of a batch of new series, worked out with nothing stored.

There is no clock here, so no point lies in the future.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from entrowatch.config.rules import Rules
from entrowatch.detection.incidents.report import Report
from entrowatch.detection.run import Trace
from entrowatch.formats.batch import Batch, Refusal
from entrowatch.formats.tables import Reading, Table
from entrowatch.offline.admission import admit, declared_kind
from entrowatch.offline.by_series import by_series
from entrowatch.offline.comparison import Readings, compare
from entrowatch.offline.incidents import find_incidents
from entrowatch.offline.series import OUTCOMES, SeriesResult, watch
from entrowatch.offline.verdict import why_unjudged

__all__ = ["Analysis", "SeriesResult", "analyze"]


@dataclass(frozen=True, slots=True)
class Analysis:
    series: list[SeriesResult]
    """In the order of the batch, less those that a rule drops."""
    incidents: list[Report]
    """In the order of their detection."""
    refusals: list[Refusal]
    """Why points were rejected, by the batch's decoder or here."""
    dropped: int
    rules: Rules
    reading: Reading | None = None
    """How the file was understood, if the batch is of one."""

    @property
    def unjudged(self) -> str | None:
        """Why the want of changes says nothing here, and what would mend that."""
        return why_unjudged(self.series, self.refusals, self.reading)

    def report(self) -> dict[str, Any]:
        """Fit for JSON: a reply to `POST /v1/points`, with a line on each series."""
        totals = Counter[str]()
        for result in self.series:
            totals.update(result.counts)
        totals["rejected"] = sum(refusal.points for refusal in self.refusals)
        return {
            "series": [result.report() for result in self.series],
            "incidents": self.incidents,
            "changes": [event.to_dict() for result in self.series for event in result.changes],
            "spikes": [event.to_dict() for result in self.series for event in result.spikes],
            **{outcome: totals[outcome] for outcome in OUTCOMES},
            "dropped": self.dropped,
            "errors": [refusal._asdict() for refusal in self.refusals],
            "reading": self.reading and self.reading.to_dict(),
            "too_short": sum(not result.judged for result in self.series),
            "unjudged": self.unjudged,
        }

    def compare(self, start: int, end: int, limit: int | None = None) -> dict[str, Any]:
        """A reply to `GET /v1/compare`, from the series that have timestamps."""
        timed = (each for each in self.series if each.timed)
        readings = [
            Readings(each.series, each.times, each.values, False, each.counter) for each in timed
        ]
        return compare(readings, start, end, limit, self.rules)


def analyze(
    batch: Batch,
    rules: Rules,
    progress: Callable[[int], None] | None = None,
    false_incidents_per_week: float | None = None,
    traces: Mapping[str, Trace] | None = None,
) -> Analysis:
    """Run every series through its detector. `progress` gets the number of points done so far.

    `traces` are of gauges that have been through theirs already, with all their finite points.
    Raises `InvalidField` if a series without timestamps has a setting that needs them.
    """
    results, refusals, dropped, done = [], list(batch.refusals), 0, 0
    for points in by_series(batch):
        policy, given = rules.policy(points.series), len(points.values)
        if policy.drop:
            dropped += given
        else:
            points, counts = admit(points, refusals)  # rebound, to let the unsifted arrays go
            declared, trace = declared_kind(batch, points.series), (traces or {}).get(points.series)
            has_family = rules.has_family(points.series)
            results.append(watch(points, policy, declared, counts, trace, has_family))
        done += given
        if progress:
            progress(done)
    allowed = false_incidents_per_week or rules.false_incidents_per_week
    incidents = find_incidents(results, allowed, rules.membership)
    reading = batch.reading if isinstance(batch, Table) else None
    return Analysis(results, incidents, refusals, dropped, rules, reading)
