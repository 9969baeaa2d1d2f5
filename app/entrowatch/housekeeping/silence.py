"""The event that says a series has stopped, and the commit that reports it only once."""

import hashlib
from typing import Any

import msgspec

from entrowatch.store.records import Live, encode_live
from entrowatch.store.series import Messages, Rewrite
from entrowatch.times import MILLISECOND, SECOND, format_time

_UNITS = ((86_400, "d"), (3600, "h"), (60, "min"), (1, "s"))


def silence_rewrite(series: str, live: Live, cadence: float, now: int, revision: int) -> Rewrite:
    """It takes effect only if the series is still as in `live`; its next point clears the mark."""
    summary = live.summary.copy()
    summary["silent"], summary["revision"] = 1, revision
    event = _event(series, int(summary["time"]), int(summary["received"]), cadence, now)
    marked = encode_live(live._replace(summary=summary))
    expected = int(live.summary["revision"])
    return Rewrite(series, expected, marked, messages=Messages([msgspec.json.encode(event)]))


def _event(series: str, last: int, received: int, cadence: float, now: int) -> dict[str, Any]:
    quiet = _in_words((now - received) / SECOND)
    return {
        "type": "silence",
        "id": hashlib.blake2b(f"{series}\nsilence\n{last}".encode(), digest_size=12).hexdigest(),
        "series": series,
        "change_time": format_time(last),
        # A sender's clock may be ahead of ours.
        "detected_time": format_time(max(now // MILLISECOND * MILLISECOND, last)),
        "summary": f"{series} has sent nothing for {quiet}; it usually reports every "
        + _in_words(cadence),
    }


def _in_words(seconds: float) -> str:
    length, unit = next((pair for pair in _UNITS if seconds >= 2 * pair[0]), _UNITS[-1])
    return f"{seconds / length:.0f} {unit}"
