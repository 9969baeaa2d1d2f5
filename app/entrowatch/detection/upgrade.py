"""Takes up the state of a `Detector` that an earlier release pickled.

A pickle has no history to rebuild from, so the new state gets what the old one had learnt, and then
the points of its current regime again. What it finds there is old, unless it has just begun.
"""

from typing import Any, NamedTuple

import numpy as np

from entrowatch.detection import version_3
from entrowatch.detection.auto.expectation.profile import DAY_SLOTS, SHORT_SLOTS, WEEK_SLOTS
from entrowatch.detection.auto.relevance.verdict import rate_finding
from entrowatch.detection.findings import CHANGE, FINDING
from entrowatch.detection.inheritance import take_over
from entrowatch.detection.recent import REACH, UNTIMED_SECONDS
from entrowatch.detection.run import Stream
from entrowatch.detection.settings import Settings
from entrowatch.detection.state import STATE
from entrowatch.structs import Floats, Integers, Records
from entrowatch.times import SECOND, UNTIMED_STEP

UPGRADABLE_VERSIONS = (2, 3)

_CYCLES = {
    "short": (0, SHORT_SLOTS),
    "day": (SHORT_SLOTS, DAY_SLOTS),
    "week": (SHORT_SLOTS + DAY_SLOTS, WEEK_SLOTS),
}
_MERIT_OF_TRUSTED = 0.5
_POINTS_IN_DOUBT = 12
"""The old detector may not yet have decided on a change that began so lately."""
_FOR_EVER = 2**62


class _Remains(NamedTuple):
    learnt: Any
    """A state of today's layout with only that in it."""
    times: Integers
    values: Floats
    entropies: Integers
    held: Records
    """The change that was waiting for its release, if there was one."""
    ordinary_seconds: float = 0.0


def upgraded(saved: Stream, version: int, settings: Settings, timed: bool) -> tuple[Stream, int]:
    """A stream that goes on from an old one, and the index of the point that it counts as 0."""
    stream, origin = Stream(settings), 0
    second = SECOND if timed else UNTIMED_STEP / UNTIMED_SECONDS
    old: Any = saved._state[0] if version == 2 else version_3.fields_of(saved._state.tobytes())
    if old is not None and old["count"]:
        remains = _of_version_2(old, second) if version == 2 else _of_version_3(saved, old)
        origin = int(old["count"]) - len(remains.times)
        remains.held["change_index"] -= origin
        _replay(stream, remains, second)
        stream._state["response"]["resting"] = old["resting"] - origin
    stream._window = saved._window
    return stream, origin


def _replay(stream: Stream, remains: _Remains, second: float) -> None:
    new: Any = stream._state[0]
    times, recent = remains.times, new["recent"]
    take_over(new, remains.learnt, (int(times[-1]) - int(times[0])) / second)
    new["response"]["resting"] = _FOR_EVER  # Method `paper` would answer to a window that refills.
    found = stream.extend(times, remains.values).findings
    recent["entropies"][(1 + np.arange(len(times))) % REACH] = remains.entropies
    pending = new["response" if stream._settings["paper"] else "relevance"]["pending"]
    is_late = found["change_index"] >= len(times) - _POINTS_IN_DOUBT
    for finding in (*found[is_late & (found["type"] == CHANGE)], *remains.held):
        if not finding["importance"]:
            rate_finding(new["relevance"]["learnt"], recent, finding)
        pending["finding"], pending["waiting"] = finding, True
        pending["ordinary_seconds"] = remains.ordinary_seconds
        pending["onset"] = recent["clock"] - (int(times[-1]) - int(finding["change_time"])) / second


def _of_version_3(saved: Stream, old: Any) -> _Remains:
    held = np.array([old["finding"]] * int(old["waiting"]), FINDING)
    learnt = version_3.read(saved._state.tobytes())
    return _Remains(
        learnt, *version_3.latest_points(old), held, old["ordinary_seconds"] * len(held)
    )


def _of_version_2(old: Any, second: float) -> _Remains:
    count, learnt = int(old["count"]), np.zeros(1, STATE)[0]
    indexes = np.arange(max(min(old["start"], count - 1), count - REACH, 0), count)
    dated = indexes % len(old["times"])
    values = old["values"][(old["head"] - (indexes[-1] - indexes)) % len(old["values"])]
    if old["cycle_in_use"]:
        values = values + old["parts"][dated]
    values[-1] = old["last_value"]
    learnt["recent"]["clock"] = (count - 1) * max(old["interval"] / second, 0.0)
    for name, (first, most) in _CYCLES.items():
        if old[name]["slots"] and old[name]["rounds"]:
            cycles = learnt["model"]["cycles"]
            rises = _take_cycle(old, old[name], cycles[name], most, second)
            cycles[name]["profile"]["first"] = first
            cycles["slots"]["rises"][first : first + len(rises)] = rises
    entropies = old["entropies"][indexes % len(old["entropies"])]
    return _Remains(learnt, old["times"][dated], values, entropies, _held_change(old, second))


def _take_cycle(state: Any, old: Any, new: Any, most: int, second: float) -> Floats:
    """Set a cycle to where the old one was, and return its rises. Version 2 kept heights."""
    first, slots = int(old["first"]), int(old["slots"])
    count, period = min(slots, most), slots / old["slots_per_ns"] / second
    heights = state["profile"][first : first + slots].astype(np.float64)
    middles = (np.arange(count) + 0.5) / count
    heights = np.interp(middles, (np.arange(slots) + 0.5) / slots, heights, period=1.0)
    heights -= heights[-1]
    place = (old["slot"] + old["position"]) / slots % 1 * count
    slot = min(int(place), count - 1)
    profile = new["profile"]
    profile["slots"], profile["slots_a_second"] = count, count / period
    profile["slot"], profile["position"], profile["rounds"] = slot, place - slot, old["rounds"]
    for side, offset in (("left", -1), ("middle", 0), ("right", 1)):
        profile[side] = heights[(slot + offset) % count]
    profile["amplitude"], profile["usual_miss"] = np.ptp(heights), old["usual_miss"] * np.sqrt(2)
    new["own_level"] = new["rival_level"] = state["last_value"]
    new["is_found"], new["trusted"] = old["found"], old["trusted"]
    new["merit"] = _MERIT_OF_TRUSTED * old["trusted"]
    return np.asarray(heights - np.roll(heights, 1))


def _held_change(old: Any, second: float) -> Records:
    findings = np.zeros(int(old["holding"] and not old["held_as_habit"]), FINDING)
    if len(findings):
        held = old["held"]
        for name in held.dtype.names:
            findings[name] = held[name]
        findings["span"] = max(int(held["detected_time"]) - int(held["change_time"]), 1) / second
        for slope in ("before_slope", "after_slope"):  # these were for a point
            findings[slope] *= (held["detected_index"] - held["change_index"]) / findings["span"]
    return findings
