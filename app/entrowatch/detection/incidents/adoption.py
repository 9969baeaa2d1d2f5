"""An incident made anew from its report, which every release can read of every other."""

from entrowatch.detection.auto.relevance.excursion import SETTLING_POINTS
from entrowatch.detection.findings import EXPECTED, FAMILY, GONE, KINDS, MEANS, MEDIANS
from entrowatch.detection.incidents.departures import Departure
from entrowatch.detection.incidents.faults import Survey
from entrowatch.detection.incidents.incident import Incident
from entrowatch.detection.incidents.report import Report
from entrowatch.detection.signals import AWAY, BACK
from entrowatch.times import SECOND, parse_time

_ASSUMED_INTERVAL = 60 * SECOND
"""A report does not say how often its series have points."""
_LEAST_WAIT = 10 * _ASSUMED_INTERVAL
"""Leaves time for the rebuilds of an upgrade."""


def adopted(told: Report, survey: Survey, time: int) -> Incident:
    """`time` is the present of the grouper that takes it over."""
    members = [_departure(entry, time) for entry in told["series"]]
    detected, start, updated = (
        parse_time(told[f"{moment}_time"]) for moment in ("detected", "start", "updated")
    )
    incident = Incident(told["id"], detected, told["learning"], survey.area(members))
    incident.start, incident.updated, incident.announced = start, updated, [len(members)]
    incident.closed = told["status"] == "closed"
    incident.end = parse_time(told["end_time"]) if incident.closed else members[0].end
    for member in members:
        incident.take(member, survey.places(member), survey.kin(member))
    return incident


def _departure(entry: Report, time: int) -> Departure:
    """It may have returned already. If not, it says so before it is half as old again."""
    start = parse_time(entry["change_time"])
    wait = min(max((time - start) // 2, _LEAST_WAIT), SETTLING_POINTS * _ASSUMED_INTERVAL)
    times = time + wait, start, _ASSUMED_INTERVAL
    size, kind = entry["importance"], KINDS.index(entry["kind"])
    # Only its words tell the basis, and all that hangs on it here is that they stay the same.
    words = entry["summary"].removeprefix(entry["series"])
    basis = EXPECTED if "expected" in words else MEANS if "average" in words else MEDIANS
    basis = FAMILY if entry.get("against") == "family" else basis
    levels = entry["before"], entry["after"]
    departure = Departure(entry["series"], *times, *levels, size, size, 2, BACK, kind, basis, True)
    if kind == GONE:  # It says nothing until it returns.
        departure.time, departure.type, departure.is_held = time, AWAY, True
    return departure
