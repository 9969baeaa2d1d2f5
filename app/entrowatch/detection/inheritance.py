"""What a detector that replays only the end of a series takes over from the one that saw it all."""

from typing import Any

import numpy as np

from entrowatch.detection import version_3
from entrowatch.detection.auto.expectation.profile import MOST_SKIPPED
from entrowatch.detection.state import STATE, STATE_VERSION
from entrowatch.structs import Floats, Integers, Records
from entrowatch.times import SECOND


def inherit(state: Records, saved: bytes, times: Integers, values: Floats) -> None:
    """Ready a zeroed one-row `state` to replay these points, by the state that begins `saved`."""
    old, known = _read(saved), times[np.isfinite(values)]
    if old is not None and len(known):
        take_over(state[0], old, (int(old["recent"]["time"]) - int(known[0])) / SECOND)


def take_over(new: Any, old: Any, seconds: float) -> None:
    """Give `new` the cycles and precedents of `old`, with its clock set back by `seconds`."""
    clock, cycles = old["recent"]["clock"], new["model"]["cycles"]
    new["recent"]["clock"], new["recent"]["interval"] = clock - seconds, old["recent"]["interval"]
    new["relevance"]["learnt"] = old["relevance"]["learnt"]
    new["model"]["cycles"] = old["model"]["cycles"]
    cycles["search_due"] = cycles["edge_at"] = 0
    for cycle in (cycles["short"], cycles["day"], cycles["week"]):
        profile, cycle["learnt_until"] = cycle["profile"], clock
        profile["position"] -= seconds * profile["slots_a_second"]
        profile["points"], profile["residual_sum"], profile["skipped"] = 0, 0.0, MOST_SKIPPED + 1


def _read(saved: bytes) -> Any:
    """In today's layout; None if it is of none that holds anything to inherit."""
    if len(saved) >= STATE.itemsize:
        state = np.frombuffer(saved, STATE, 1)[0]
        if state["version"] == STATE_VERSION:
            return state
    return version_3.read(saved)
