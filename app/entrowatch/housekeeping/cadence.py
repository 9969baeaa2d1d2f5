"""How often a series usually reports.

Its timestamps do not tell: a sender may sample every second and flush once a minute. So the
cadence is the longer of the usual gap between its points and the usual pause between arrivals.
"""

import numpy as np
from numpy.typing import NDArray

from entrowatch.housekeeping.uptime import Durations, Times
from entrowatch.times import MILLISECOND, SECOND

POINTS_CONSIDERED = 100

RHYTHM = np.dtype(
    [
        ("received", "i8"),  # the series' last arrival, when we last looked
        ("pauses", "f4", 10),  # seconds between its arrivals, newest first; 0 where not yet seen
        ("patience", "f8"),  # seconds to wait after that arrival; 0 if not worked out yet
    ]
)

_ENOUGH = 3
_LONGEST_FIRST_FLUSH = 600
_BACKFILL_SECONDS = 3600


def note_arrivals(rhythms: NDArray[np.void], received: Times, last_outage_end: int) -> None:
    """Take in a new look at the series' last arrivals."""
    before = rhythms["received"]
    arrived = received != before
    # A pause that an outage of ours drew out says nothing of the sender.
    timed = arrived & (before > last_outage_end) & (received > before)
    pauses = (received[timed] - before[timed]) / SECOND
    rhythms["pauses"][timed] = np.column_stack([pauses, rhythms["pauses"][timed, :-1]])
    rhythms["patience"][arrived] = 0
    rhythms["received"] = received


def usual_pauses(rhythms: NDArray[np.void]) -> Durations:
    """The longest recent pause of each series; once there are a few, the second longest."""
    ordered = np.sort(rhythms["pauses"], axis=1).astype(np.float64)
    return np.where(ordered[:, -_ENOUGH] > 0, ordered[:, -2], ordered[:, -1])


def usual_gap(times: Times) -> float:
    """Seconds that nine gaps in ten stay within. With the median, irregular series would alarm."""
    gaps = np.sort(np.diff(times[-POINTS_CONSIDERED:]))
    outliers = max(len(gaps) // 10, 1) if len(gaps) >= _ENOUGH else 0
    return float(gaps[-1 - outliers] / SECOND)


def patience(rhythm: np.void, times: Times, points: int, cadence: float, intervals: float) -> float:
    """Seconds after its last arrival at which a series with these newest points is silent."""
    wait = intervals * cadence
    if (rhythm["received"] - int(times[-1])) / SECOND > max(wait, _BACKFILL_SECONDS):
        return np.inf  # Old data was loaded; nobody expects more.
    if np.count_nonzero(rhythm["pauses"]) >= _ENOUGH:
        return wait
    # All that we have may be one flush, with the next due after as long as this one covers.
    # Points that came together without timestamps do not even tell that.
    gap = usual_gap(times)
    covered = points * gap if gap * SECOND >= MILLISECOND else np.inf
    return max(wait, min(2 * covered, _LONGEST_FIRST_FLUSH))
