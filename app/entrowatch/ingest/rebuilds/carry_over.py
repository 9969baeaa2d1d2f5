"""What a rebuild keeps of a series' history, and what it still owes its subscribers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.detection.findings import CHANGE
from entrowatch.detection.signals import PRESENT
from entrowatch.ingest.steps.measurement import Measured
from entrowatch.store.records.summary import FROM_FORMAT_1
from entrowatch.structs import Records

_SUSPICIOUS_SCORE, _POINTS_TO_BE_SURE = 0.5, 12
_ESTABLISHED_POINTS = 40
_MEANING = ("window", "bins", "counter")


class Overdue(NamedTuple):
    findings: Records
    signals: Records


def measures_the_same(before: np.void, after: np.void) -> bool:
    """Whether two summaries agree on what a point's value and entropy are."""
    return all(before[field] == after[field] for field in _MEANING)


def kept_history(stored: Records, replayed: Records) -> Records:
    """Each point stays as it was shown, but gets a score if it has waited for one."""
    kept, waited = stored.copy(), np.isnan(stored["score"])
    kept["score"][waited] = replayed["score"][waited]
    return kept


def overdue(
    stored: Records, before: np.void, replay: Measured, *, same_kind: bool, all_changes: bool
) -> Overdue:
    """What the replay found at the points that no detector had seen; `before` is the summary."""
    waited = np.flatnonzero(np.isnan(stored["score"]))
    since = int(waited[0]) if len(waited) else len(stored)
    watched = before["points"] - before["origin"] - before["unlearnt"] - len(waited)
    changes_since = since
    if all_changes:
        changes_since = 0
    elif same_kind and watched >= _ESTABLISHED_POINTS:
        changes_since = _start_of_doubt(stored["score"][:since])

    findings, signals = replay.trace.findings, replay.trace.signals
    owed = replay.trace.found_at >= np.where(findings["type"] == CHANGE, changes_since, since)
    is_new = replay.trace.signalled_at >= since
    # A converted series counts itself into the fleet with its next point.
    is_new &= (signals["type"] != PRESENT) | (before["fingerprint"] != FROM_FORMAT_1)
    return Overdue(findings[owed], signals[is_new])


def _start_of_doubt(scores: NDArray[np.float32]) -> int:
    """From where on the old detector may still have been making up its mind when it stopped.

    The new one may be sure a little sooner, and would then swallow a change that was on its way.
    """
    calm = np.flatnonzero(scores < _SUSPICIOUS_SCORE)
    return min(int(calm[-1]) + 1 if len(calm) else 0, len(scores) - _POINTS_TO_BE_SURE)
