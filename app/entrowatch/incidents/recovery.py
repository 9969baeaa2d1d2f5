"""A grouping that starts afresh, from what Redis holds in formats that no release changes."""

import logging
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from entrowatch.config.rules import Rules
from entrowatch.detection.incidents.report import Report
from entrowatch.incidents.grouping import Grouping, Progress
from entrowatch.ingest.arrivals import CLOCK_LEAD
from entrowatch.offload import offload_group
from entrowatch.store.keys import PARTITIONS
from entrowatch.store.records import Live
from entrowatch.store.series import SeriesStore
from entrowatch.store.signals import Frames
from entrowatch.times import EARLIEST, SECOND

log = logging.getLogger(__name__)

_LATELY = 86_400 * SECOND
_SERIES_A_READ = 250


class Fleet(NamedTuple):
    series: set[str]
    """Those that had a point in the day before `time`, or later."""
    time: int
    last_times: Mapping[str, int]
    """Of all stored series."""


async def stored_fleet(store: SeriesStore, front: int) -> Fleet:
    """As it was at `front`, or at the newest point if that is `EARLIEST`."""
    last_times: dict[str, int] = {}
    for partition in range(PARTITIONS):
        names = list(await store.names(partition))
        for start in range(0, len(names), _SERIES_A_READ):
            part = names[start : start + _SERIES_A_READ]
            for name, live in zip(part, await store.live(part), strict=True):
                if isinstance(live, Live):
                    last_times[name] = int(live.summary["time"])
    return await offload_group(True, _fleet, last_times, front)


def _fleet(last_times: dict[str, int], front: int) -> Fleet:
    # After a long outage the first sender to return must not make all others seem dead, and one
    # fast clock never.
    if front == EARLIEST:
        present = time.time_ns() + CLOCK_LEAD
        front = max((last for last in last_times.values() if last <= present), default=EARLIEST)
    lately = {name for name, last in last_times.items() if last >= front - _LATELY}
    return Fleet(lately, front, last_times)


def grouping_for(rules: Rules, state: bytes = b"") -> Grouping:
    return Grouping(rules.false_incidents_per_week, state, rules.membership)


def recovered(
    rules: Rules,
    cursors: tuple[bytes, ...],
    fleet: Fleet,
    past: Frames,
    incidents: Sequence[Report],
    learning_until: int | None,
) -> tuple[Grouping, set[str]]:
    """The new grouping, and the ids of the incidents that it has adopted."""
    # No signal would ever come for an incident of dead series, or of history that was sent late.
    alive = [
        incident
        for incident in incidents
        if any(entry["series"] in fleet.series for entry in incident["series"])
    ]
    progress = Progress(cursors, fleet.time)
    for adopted in (alive, []) if alive else ([],):
        grouping = grouping_for(rules)
        try:
            grouping.teach(*past)
            grouping.recover(progress, sorted(fleet.series), adopted, learning_until)
            grouping.dump()  # What cannot be saved must fail here, where there is a way on.
        except Exception:
            log.exception("Grouping cannot go on with the fleet and %d incidents", len(adopted))
        else:
            return grouping, {incident["id"] for incident in adopted}
    grouping = grouping_for(rules)
    grouping.cursors = cursors
    return grouping, set()
