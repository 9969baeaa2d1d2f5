"""Reporting: what a commit tells others of its series, along with their points."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np

from entrowatch.detection.events import describe
from entrowatch.ingest.rebuilds.carry_over import Overdue
from entrowatch.ingest.steps.announcement import Announced
from entrowatch.ingest.steps.measurement import Measured
from entrowatch.store.series import Messages
from entrowatch.store.signals import BULLETINS, SIGNALS, encode_frame
from entrowatch.structs import Integers, Records

NO_ARRIVAL = -1


class Raised(NamedTuple):
    arrival: int
    """The position of the arrival that raised it, or `NO_ARRIVAL` if a rebuild did."""
    event: dict[str, Any]


class Reports(NamedTuple):
    """By a series' position among those that were measured."""

    events: Mapping[int, list[Raised]]
    messages: Mapping[int, Messages]
    """The same events as they are stored, and the signals and bulletins for incidents."""


def report(
    measured: Measured,
    announced: Announced,
    overdue: Mapping[int, Overdue],
    names: Sequence[str],
    summaries: Records,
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
    frames: defaultdict[int, bytes] = defaultdict(bytes)
    slots = measured.points.slots
    for kind, records, rows in _news(measured, announced, overdue):
        data, size = records.tobytes(), records.itemsize
        for series, first, end in _runs(rows):
            own = data[first * size : end * size]
            frames[series] += encode_frame(names[slots[series]], kind, end - first, own)
    messages = {series: Messages((), data) for series, data in frames.items()}
    for series, raised in events.items():
        stored = [msgspec.json.encode(one.event) for one in raised]
        messages[series] = Messages(stored, frames[series])
    return Reports(events, messages)


def _news(
    measured: Measured, announced: Announced, overdue: Mapping[int, Overdue]
) -> Iterator[tuple[int, Records, Integers]]:
    """Records of one kind, and the position of the series of each."""
    for series, owed in overdue.items():
        if len(owed.signals):
            yield SIGNALS, owed.signals, np.full(len(owed.signals), series)
    if len((trace := measured.trace).signals):
        owners = np.searchsorted(measured.points.bounds, trace.signalled_at, "right") - 1
        yield SIGNALS, trace.signals, owners
    if len(announced.rows):
        yield BULLETINS, announced.bulletins, announced.rows


def _runs(rows: Integers) -> Iterator[tuple[int, int, int]]:
    """Each row with the positions from which and up to which it repeats."""
    firsts = [0, *(np.flatnonzero(rows[1:] != rows[:-1]) + 1).tolist()]
    return zip(rows[firsts].tolist(), firsts, [*firsts[1:], len(rows)], strict=True)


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
