"""What a detector that replays only the end of a series takes over from the one that saw it all."""

from typing import Any

import numpy as np

from entrowatch.detection.recent import DAY, REACH
from entrowatch.detection.state import STATE
from entrowatch.structs import Records
from entrowatch.times import EARLIEST, SECOND

_REWIND = 3650 * DAY
"""Seconds. The replay begins before the saved state's last point, but surely not this long."""
_NO_SUCH_CYCLE = -1


def inherit(state: Records, saved: bytes) -> None:
    """Give a zeroed one-row `state` the cycles and precedents of the state that begins `saved`."""
    if len(saved) < STATE.itemsize:
        return
    old: Any = np.frombuffer(saved, STATE, 1)[0]
    if not _is_of_this_layout(old):
        return
    new: Any = state[0]
    recent, cycles = new["recent"], new["model"]["cycles"]
    last = int(old["recent"]["times"][old["recent"]["head"] % REACH])
    if last - _REWIND * SECOND < EARLIEST:
        return
    # As if its last point were long ago, so that the first gap brings clock and cycles into phase.
    recent["seen"], recent["times"][0] = 1, last - int(_REWIND) * SECOND
    recent["clock"], recent["interval"] = (
        old["recent"]["clock"] - _REWIND,
        old["recent"]["interval"],
    )
    new["model"]["cycles"] = old["model"]["cycles"]
    for name in ("short", "day", "week"):
        if (profile := cycles[name]["profile"])["slots"]:
            profile["position"] -= _REWIND * profile["slots_a_second"] % profile["slots"]
    # The level then starts over at the first point.
    cycles["in_use"], cycles["search_due"] = _NO_SUCH_CYCLE, 0
    for name in ("precedents", "shown"):
        new["relevance"][name] = old["relevance"][name]


def _is_of_this_layout(old: Any) -> bool:
    """A state does not hold its version, but in another layout these would not agree."""
    recent = old["recent"]
    kept = len(recent["values"])
    return bool(
        0 < recent["seen"] <= recent["count"] + 1 and recent["head"] == recent["count"] % kept
    )
