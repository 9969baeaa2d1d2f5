"""Reporting: what a commit tells others of its series, along with their points."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np

from entrowatch.detection.events import describe
from entrowatch.ingest.measurement import Measured
from entrowatch.store.series import Messages
from entrowatch.structs import Records

NO_ARRIVAL = -1


class Raised(NamedTuple):
    arrival: int
    """The position of the arrival that raised it, or `NO_ARRIVAL` if a rebuild did."""
    event: dict[str, Any]


class Reports(NamedTuple):
    """By a series' position among those that were measured."""

    events: Mapping[int, list[Raised]]
    messages: Mapping[int, Messages]
    """The same events as they are stored, and the signals from which incidents are made."""


def report(
    measured: Measured, overdue: Mapping[int, Records], names: Sequence[str], summaries: Records
) -> Reports:
    """Put findings into words, less those that were reported before a rebuild.

    `overdue` holds the findings that rebuilds have left to report. `names` and `summaries` go by
    slot, and a summary notes its last change.
    """
    events: defaultdict[int, list[Raised]] = defaultdict(list)
    for series, arrival, finding in _findings(measured, overdue):
        slot = measured.points.slots[series]
        summary = summaries[slot]
        event = describe(finding, names[slot], int(summary["origin"]))
        if event.change_index >= summary["muted"]:
            events[series].append(Raised(arrival, event.to_dict()))
            if event.type == "change":
                summary["reported"] = event.detected_index
    messages = {
        series: Messages([msgspec.json.encode(one.event) for one in raised])
        for series, raised in events.items()
    }
    return Reports(events, messages)


def _findings(
    measured: Measured, overdue: Mapping[int, Records]
) -> Iterator[tuple[int, int, np.void]]:
    """Each with the position of its series and that of its arrival."""
    for series, findings in overdue.items():
        yield from ((series, NO_ARRIVAL, finding) for finding in findings)
    points, trace = measured.points, measured.trace
    if len(trace.findings):
        owners = np.searchsorted(points.bounds, trace.found_at, "right") - 1
        arrivals = points.sources[trace.found_at]
        yield from zip(owners.tolist(), arrivals.tolist(), trace.findings, strict=True)
