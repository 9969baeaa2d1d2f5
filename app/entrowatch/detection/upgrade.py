"""Takes up the state of a `Detector` that was pickled with state version 2.

The service needs none of this: it rebuilds a series from its history. A pickle has no history, so
the new state gets the cycles that the old one had learnt, and then the points of its current regime
again. No change lies within those, so none is repeated.
"""

from typing import Any

import numpy as np

from entrowatch.detection.auto.expectation.profile import DAY_SLOTS, SHORT_SLOTS, WEEK_SLOTS
from entrowatch.detection.auto.relevance.importance import rate_finding
from entrowatch.detection.findings import CHANGE, FINDING
from entrowatch.detection.recent import REACH, UNTIMED_SECONDS
from entrowatch.detection.run import Stream
from entrowatch.detection.settings import Settings
from entrowatch.structs import Floats, Integers, Records
from entrowatch.times import SECOND, UNTIMED_STEP

UPGRADABLE_VERSION = 2

_CYCLES = {
    "short": (0, SHORT_SLOTS),
    "day": (SHORT_SLOTS, DAY_SLOTS),
    "week": (SHORT_SLOTS + DAY_SLOTS, WEEK_SLOTS),
}
_MERIT_OF_TRUSTED = 0.5
_FOR_EVER = 2**62


def upgraded(saved: Stream, settings: Settings, timed: bool) -> Stream:
    """A stream that goes on from one of the old layout."""
    old: Any = saved._state[0]
    stream = Stream(settings)
    new: Any = stream._state[0]
    count, second = int(old["count"]), SECOND if timed else UNTIMED_STEP / UNTIMED_SECONDS
    indexes = np.arange(max(min(old["start"], count - 1), count - REACH, 0), count)
    if len(indexes):
        times, values = _points(old, indexes)
        span = (int(times[-1]) - int(times[0])) / second
        new["recent"]["count"] = new["recent"]["start"] = indexes[0]
        new["recent"]["clock"] = indexes[0] * max(old["interval"] / second, 0.0)
        _take_cycles(old, new["model"]["cycles"], second, span)
        new["resting"] = _FOR_EVER  # method `paper` would answer to a window that is refilling
        found = stream.extend(times, values).findings
        new["resting"] = old["resting"]
        entropies = old["entropies"][indexes % len(old["entropies"])]
        new["recent"]["entropies"][(1 + np.arange(len(indexes))) % REACH] = entropies
        for finding in (*found[found["type"] == CHANGE], *_held_change(old, new, second)):
            _put_up(new, finding, second)
    stream._window = saved._window
    return stream


def _points(old: Any, indexes: Integers) -> tuple[Integers, Floats]:
    dated = indexes % len(old["times"])
    values = old["values"][(old["head"] - (indexes[-1] - indexes)) % len(old["values"])]
    if old["cycle_in_use"]:
        values = values + old["parts"][dated]
    values[-1] = old["last_value"]
    return old["times"][dated], values


def _take_cycles(old: Any, cycles: Any, second: float, span: float) -> None:
    for name, (first, most) in _CYCLES.items():
        if old[name]["slots"] and old[name]["rounds"]:
            rises = _take_cycle(old, old[name], cycles[name], most, second, span)
            cycles[name]["profile"]["first"] = first
            cycles["slots"]["rises"][first : first + len(rises)] = rises


def _take_cycle(state: Any, old: Any, new: Any, most: int, second: float, span: float) -> Floats:
    """Set a cycle to where the old one was `span` seconds ago, and return its rises."""
    first, slots = int(old["first"]), int(old["slots"])
    count, period = min(slots, most), slots / old["slots_per_ns"] / second
    heights = state["profile"][first : first + slots].astype(np.float64)
    middles = (np.arange(count) + 0.5) / count
    heights = np.interp(middles, (np.arange(slots) + 0.5) / slots, heights, period=1.0)
    heights -= heights[-1]
    place = ((old["slot"] + old["position"]) / slots - span / period) % 1 * count
    slot = min(int(place), count - 1)
    profile = new["profile"]
    profile["slots"], profile["slots_a_second"] = count, count / period
    profile["slot"], profile["position"] = slot, place - slot
    for side, offset in (("left", -1), ("middle", 0), ("right", 1)):
        profile[side] = heights[(slot + offset) % count]
    profile["rounds"], profile["found"], profile["skipped"] = old["rounds"], old["found"], count
    profile["amplitude"], profile["usual_miss"] = np.ptp(heights), old["usual_miss"] * np.sqrt(2)
    profile["usual_rest"] = new["rival_level"] = state["last_value"]
    new["trusted"], new["merit"] = old["trusted"], _MERIT_OF_TRUSTED * old["trusted"]
    return np.asarray(heights - np.roll(heights, 1))


def _held_change(old: Any, new: Any, second: float) -> Records:
    """The change that was waiting to last as long as the settings ask, if there was one."""
    findings = np.zeros(int(old["holding"] and not old["held_as_habit"]), FINDING)
    if len(findings):
        held = old["held"]
        for name in held.dtype.names:
            findings[name] = held[name]
        findings["span"] = max(int(held["detected_time"]) - int(held["change_time"]), 1) / second
        for slope in ("before_slope", "after_slope"):  # these were for a point
            findings[slope] *= (held["detected_index"] - held["change_index"]) / findings["span"]
        rate_finding(new["relevance"]["shown"], new["recent"], findings[0])
    return findings


def _put_up(new: Any, finding: Any, second: float) -> None:
    """Have a change that has not been reported released with the next point, or once it is due."""
    recent, pending = new["recent"], new["relevance"]["pending"]
    now = int(recent["times"][recent["head"] % REACH])
    pending["finding"], pending["waiting"], pending["ordinary_seconds"] = finding, True, 0.0
    pending["onset"] = recent["clock"] - (now - int(finding["change_time"])) / second
    pending["level"] = new["model"]["level"]["value"]
