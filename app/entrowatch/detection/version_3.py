"""Reads the detector's state as release 52d5d0c laid it out, in checkpoints and in pickles."""

from typing import Any

import numpy as np

from entrowatch.detection.auto.relevance.precedents import ROOM
from entrowatch.detection.findings import (
    FINDING,
    FLATLINE,
    LEVEL_DOWN,
    LEVEL_UP,
    SHAPE,
    SPREAD_DOWN,
    SPREAD_UP,
    TREND,
)
from entrowatch.detection.state import STATE
from entrowatch.structs import Floats, Integers


def _at(size: int, **fields: tuple[Any, int]) -> np.dtype[np.void]:
    """A record of which only these fields are read, each given with its type and its offset."""
    formats, offsets = zip(*fields.values(), strict=True)
    layout: Any = {"names": [*fields], "formats": formats, "offsets": offsets, "itemsize": size}
    return np.dtype(layout)  # type: ignore[no-any-return]


_PROFILE = _at(
    112, position=("<f8", 0), slots_a_second=("<f8", 8), left=("<f8", 16), middle=("<f8", 24),
    right=("<f8", 32), mean_rise=("<f8", 40), amplitude=("<f4", 72), usual_miss=("<f4", 76),
    first=("<i2", 96), slots=("<i2", 98), slot=("<i2", 100), rounds=("<i2", 104),
)  # fmt: skip
_CYCLE = _at(
    152, profile=(_PROFILE, 0), own_level=("<f8", 64), is_found=("?", 107),
    rival_level=("<f8", 112), level_share=("<f4", 136), merit=("<f4", 140), trusted=("?", 148),
)  # fmt: skip
_LAYOUT = _at(
    9528, resting=("<i8", 16), waiting=("?", 1712), ordinary_seconds=("<f8", 1728),
    finding=(FINDING, 1752), mean=("<f8", 1896), deviation=("<f8", 1904), samples=("<f8", 1912),
    changes=("<f8", 1928), onsets=("24<f8", 2096), sizes=("24<f4", 2288), seconds=("24<f4", 2384),
    families=("24u1", 2480), short=(_CYCLE, 2776), day=(_CYCLE, 2928), week=(_CYCLE, 3080),
    rises=("372<f4", 3232), count=("<i8", 5840), seen=("<i8", 5848), head=("<i8", 5856),
    start=("<i8", 5864), last_value=("<f8", 5880), clock=("<f8", 5888), interval=("<f8", 5904),
    values=("240<f8", 5928), times=("120<i8", 7848), parts=("120<f4", 8808),
    entropies=("120<u2", 9288),
)  # fmt: skip
_KINDS = np.array(
    [(SHAPE, SHAPE), (LEVEL_DOWN, LEVEL_UP), (SPREAD_DOWN, SPREAD_UP), (TREND, TREND),
     (FLATLINE, FLATLINE)]
)  # fmt: skip
"""By a precedent's family, and by whether it rose."""


def fields_of(saved: bytes) -> Any:
    """None for another layout. This one does not hold its version, but its counts must agree."""
    if len(saved) < _LAYOUT.itemsize:
        return None
    old = np.frombuffer(saved, _LAYOUT, 1)[0]
    fits = 0 < old["seen"] <= old["count"] and old["head"] == old["seen"] % len(old["values"])
    return old if fits else None


def read(saved: bytes) -> Any:
    """A state of today's layout that holds its clock and what it had learnt, or None."""
    if (old := fields_of(saved)) is None:
        return None
    new: Any = np.zeros(1, STATE)[0]
    recent, learnt, cycles = new["recent"], new["relevance"]["learnt"], new["model"]["cycles"]
    _copy(old, recent, "clock", "interval")
    recent["time"] = old["times"][old["head"] % len(old["times"])]
    for name in ("short", "day", "week"):
        _copy(old[name]["profile"], cycles[name]["profile"], *_PROFILE.names or ())
        _copy(old[name], cycles[name], *old[name].dtype.names[1:])
    cycles["slots"]["rises"] = old["rises"]
    learnt["restlessness"] = old["changes"], old["clock"]
    _copy(old, learnt["shown"], "mean", "deviation", "samples")
    kinds = _KINDS[old["families"], (old["sizes"] > 0).astype(int)]
    columns = {name: old[name] for name in ("onsets", "sizes", "seconds")} | {"kinds": kinds}
    for name, column in columns.items():
        learnt["precedents"][name] = np.pad(column, (0, ROOM - len(column)))
    return new


def latest_points(old: Any) -> tuple[Integers, Floats, Integers]:
    """The times, values and packed entropies of its current regime, as far as it kept them."""
    count = min(max(old["count"] - old["start"], 1), old["seen"], len(old["times"]))
    slots = old["head"] - np.arange(count)[::-1]
    dated = slots % len(old["times"])
    values = old["values"][slots] + old["parts"][dated]
    values[-1] = old["last_value"]
    return old["times"][dated], values, old["entropies"][dated]


def _copy(source: Any, target: Any, *names: str) -> None:
    for name in names:
        target[name] = source[name]
