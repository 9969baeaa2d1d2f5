"""Reporting: what a commit tells others of its series, along with their points."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np

from entrowatch.detection.events import describe
from entrowatch.detection.signals import SIGNAL
from entrowatch.ingest.rebuilds.carry_over import Overdue
from entrowatch.ingest.steps.measurement import Measured
from entrowatch.store.series import Messages
from entrowatch.store.signals import encode_signals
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
    measured: Measured, overdue: Mapping[int, Overdue], names: Sequence[str], summaries: Records
) -> Reports:
    """Put findings into words, less those that were reported before a rebuild.

    `overdue` holds what rebuilds have left to report. `names` and `summaries` go by
    slot, and a summary notes its last change.
    """
    events: defaultdict[int, list[Raised]] = defaultdict(list)
    for series, arrival, finding in _findings(measured, overdue):
        slot = measured.points.slots[series]
        summary = summaries[slot]
        event = describe(finding, names[slot], int(summary["origin"] + summary["unlearnt"]))
        if event.change_index >= summary["muted"]:
            events[series].append(Raised(arrival, event.to_dict()))
            if event.type == "change":
                summary["reported"] = event.detected_index
    signals, messages = _signals(measured, overdue), {}
    for series in events.keys() | signals.keys():
        stored = [msgspec.json.encode(one.event) for one in events.get(series, ())]
        frame = b""
        if data := signals.get(series):
            name = names[measured.points.slots[series]]
            frame = encode_signals(name, len(data) // SIGNAL.itemsize, data)
        messages[series] = Messages(stored, frame)
    return Reports(events, messages)


def _signals(measured: Measured, overdue: Mapping[int, Overdue]) -> dict[int, bytes]:
    size, trace = SIGNAL.itemsize, measured.trace
    signals = {
        series: owed.signals.tobytes() for series, owed in overdue.items() if len(owed.signals)
    }
    if len(trace.signals):
        data = trace.signals.tobytes()
        owners = np.searchsorted(measured.points.bounds, trace.signalled_at, "right") - 1
        for i, series in enumerate(owners.tolist()):
            signals[series] = signals.get(series, b"") + data[i * size : (i + 1) * size]
    return signals


def _findings(
    measured: Measured, overdue: Mapping[int, Overdue]
) -> Iterator[tuple[int, int, np.void]]:
    """Each with the position of its series and that of its arrival."""
    for series, owed in overdue.items():
        yield from ((series, NO_ARRIVAL, finding) for finding in owed.findings)
    points, trace = measured.points, measured.trace
    if len(trace.findings):
        owners = np.searchsorted(points.bounds, trace.found_at, "right") - 1
        arrivals = points.sources[trace.found_at]
        yield from zip(owners.tolist(), arrivals.tolist(), trace.findings, strict=True)
