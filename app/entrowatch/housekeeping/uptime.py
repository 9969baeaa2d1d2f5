"""When the service was taking points. Only that time counts against a quiet series."""

import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from entrowatch import telemetry
from entrowatch.store.connection import Connection
from entrowatch.store.outages import TOLERANCE, heartbeat
from entrowatch.times import SECOND

Times = NDArray[np.int64]
Durations = NDArray[np.float64]
"""In seconds."""

# Senders back off while we are away: the longer it lasts, the later they find us again.
_LONGEST_RETURN = 60 * SECOND
_SETTLED_SECONDS = 3600
_UNENDING = 2**62


class Uptime:
    """What is known at one moment."""

    def __init__(self, now: int, outages: Sequence[tuple[int, int]]) -> None:
        """The oldest outage stands for all time before it, of which nothing is known."""
        self.now = now
        starts, self._ends = np.array(outages, np.int64).T
        # For each outage: how long we were up after it, and in all before it.
        self._up_after = np.append(np.maximum(starts[1:] - self._ends[:-1], 0), _UNENDING)
        self._up_before = np.cumsum(self._up_after) - self._up_after
        self._up_by_now = self._up_until(np.array(now))
        self.last_outage_end = int(self._ends[-1])
        length = self.last_outage_end - int(starts[-1]) if len(outages) > 1 else 0
        self._calm = (now - self.last_outage_end - min(length, _LONGEST_RETURN)) / SECOND

    def has_passed(self, wait: Durations, since: Times) -> NDArray[np.bool_]:
        """Whether we have been up for `wait` since then, and long enough without a break.

        A sender that is refused each time it comes leaves only short outages, far apart. So short
        waits start again after each; if long ones did, nothing would expire between two deploys.
        """
        up = (self._up_by_now - self._up_until(since)) / SECOND
        return (up >= wait) & (self._calm >= np.minimum(wait, _SETTLED_SECONDS))

    def _up_until(self, times: Times) -> Times:
        last = np.maximum(np.searchsorted(self._ends, times, "right") - 1, 0)
        since_last = np.minimum(np.maximum(times - self._ends[last], 0), self._up_after[last])
        return np.asarray(self._up_before[last] + since_last)


class Heartbeat:
    """Every worker has one, because each knows only of its own refusals."""

    def __init__(self, connection: Connection) -> None:
        self._redis = connection
        self._refusals = 0.0
        self._last_beat: int | None = None
        self._troubled = False
        self.uptime: Uptime | None = None

    def report_trouble(self) -> None:
        self._troubled, self.uptime = True, None

    async def beat(self) -> None:
        now, refusals = time.time_ns(), telemetry.refusals()
        stalled = self._last_beat is not None and now - self._last_beat > TOLERANCE
        troubled = self._troubled or stalled or refusals > self._refusals
        self._troubled = False
        try:
            outages = await heartbeat(
                self._redis, now, (self._last_beat or now) if troubled else None
            )
        except BaseException:
            self.report_trouble()
            raise
        self._last_beat, self._refusals = now, refusals
        self.uptime = None if self._troubled else Uptime(now, outages or [(0, now)])
