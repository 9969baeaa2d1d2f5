"""Takes the lead of a sender's clock out of its signals, so that it makes no other sender late."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from entrowatch.formats.names import split_name
from entrowatch.ingest.arrivals import CLOCK_LEAD
from entrowatch.structs import Records
from entrowatch.times import EARLIEST, SECOND

_SENDER_LABELS = ("instance", "host", "hostname", "host_name", "node", "pod")
_LONGEST_DELAY = 60 * SECOND
"""A signal's way to us hides some of its clock's lead. With more hidden, the clock was set back."""
_REMEMBERED = 3600 * SECOND

_Sender = tuple[str | None, ...]


class Clocks:
    """A sender keeps one lead while that fits, so its durations and onsets stay as they were."""

    def __init__(self) -> None:
        self._leads: dict[_Sender, int] = {}
        self._last_times: dict[str, int] = {}
        """Of each series that has been ahead, as corrected."""
        self._forget_at = EARLIEST

    def corrected(self, series: Sequence[str], signals: Records, wall: int) -> Records:
        """`series[i]` sent `signals[i]`, or a bulletin; `wall` is the present."""
        self._forget(wall)
        times = signals["time"]
        fast = {series[row] for row in np.flatnonzero(times > wall).tolist()}
        if not fast:
            return signals
        rows: defaultdict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(series):
            if name in fast:
                rows[name].append(row)
        shifts = np.zeros(len(signals), np.int64)
        own = {name: times[rows[name]].tolist() for name in rows}
        # The latest signal has had the shortest way, and so tells a sender's lead best.
        for name in sorted(own, key=lambda name: -max(own[name])):
            shifts[rows[name]] = self._shifts(name, own[name], wall)
        signals = signals.copy()
        for field in {"time", "start"}.intersection(signals.dtype.names or ()):
            signals[field] -= shifts
        return signals

    def _shifts(self, series: str, times: list[int], wall: int) -> list[int]:
        sender, ahead = _sender(series), max(times) - wall
        lead = self._leads.get(sender, 0)
        if not ahead - CLOCK_LEAD <= lead <= ahead + _LONGEST_DELAY:
            lead = self._leads[sender] = ahead if ahead > CLOCK_LEAD else 0
        # A lead that has grown must not put these before the series' earlier signals.
        lead = min(lead, max(min(times) - self._last_times.get(series, EARLIEST) - 1, 0))
        shifts = [max(lead, time - wall - CLOCK_LEAD) for time in times]
        self._last_times[series] = max(times) - max(shifts)
        return shifts

    def _forget(self, wall: int) -> None:
        if wall >= self._forget_at:
            self._forget_at, since = wall + _REMEMBERED, wall - _REMEMBERED
            self._last_times = {name: at for name, at in self._last_times.items() if at > since}
            senders = set(map(_sender, self._last_times))
            self._leads = {one: lead for one, lead in self._leads.items() if one in senders}


def _sender(series: str) -> _Sender:
    return tuple(map(split_name(series)[1].get, _SENDER_LABELS))
