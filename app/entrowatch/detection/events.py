"""Findings as users see them: named, timed and put into words."""

import hashlib
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from entrowatch.detection.findings import KINDS, MEANS, TYPES
from entrowatch.detection.recent import UNTIMED_SECONDS
from entrowatch.detection.wording import apart, beside, capped, change_of_level, number
from entrowatch.times import SECOND, format_time

_format_time = lru_cache(256)(format_time)
"""The changes of a storm share a few times."""


class _Keyed:
    """Lets code written against the JSON form use the object as it is."""

    def __getitem__(self, name: str) -> Any:
        if name not in self.__dataclass_fields__:  # type: ignore[attr-defined]
            raise KeyError(name)
        return getattr(self, name)


@dataclass(frozen=True)
class Regime(_Keyed):
    """One side of a change, in the series' unit.

    `spread` is a standard deviation that outliers, trend and cycle do not inflate. `entropy` is
    the window's normalized entropy, or None if the window was not yet full.
    """

    median: float
    spread: float
    entropy: float | None


@dataclass(frozen=True)
class Event(_Keyed):
    """A change or a spike. Times are RFC 3339, or None if the points had no timestamps."""

    type: str
    id: str
    series: str
    kind: str
    change_time: str | None
    detected_time: str | None
    change_index: int
    detected_index: int
    score: float
    before: Regime
    after: Regime
    summary: str
    importance: float = 0.0
    """The size against all that the series has shown: 1 is its range, and 2 three times that."""
    learning: bool = False
    """Whether the series had too little history to tell this from its ordinary behaviour."""

    def to_dict(self) -> dict[str, Any]:
        """The event as the service sends it, less its cursor."""
        return vars(self) | {"before": dict(vars(self.before)), "after": dict(vars(self.after))}


def describe(finding: np.void, series: str, origin: int = 0, timed: bool = True) -> Event:
    """The event for one `FINDING`, whose indexes count from point `origin` of the series."""
    found = dict(zip(finding.dtype.names or (), finding.item(), strict=True))
    event_type, kind = TYPES[found["type"]], KINDS[found["kind"]]
    indexes = found["change_index"] + origin, found["detected_index"] + origin
    times = found["change_time"], found["detected_time"]
    identity = "{}\n{}\n{}\n{}".format(series, event_type, *(times if timed else indexes))
    words = _spike(found) if event_type == "spike" else _change(kind, found, timed)
    return Event(
        type=event_type,
        id=hashlib.blake2b(identity.encode(errors="surrogatepass"), digest_size=12).hexdigest(),
        series=series,
        kind=kind,
        change_time=_format_time(times[0]) if timed else None,
        detected_time=_format_time(times[1]) if timed else None,
        change_index=indexes[0],
        detected_index=indexes[1],
        score=round(found["score"], 3),
        before=_regime(found, "before"),
        after=_regime(found, "after"),
        summary=f"{series} {words}",
        importance=round(found["importance"], 3),
        learning=found["learning"],
    )


def _regime(found: dict[str, Any], side: str) -> Regime:
    entropy = found[f"{side}_entropy"]
    return Regime(
        found[f"{side}_median"],
        found[f"{side}_spread"],
        None if math.isnan(entropy) else round(entropy, 4),
    )


def _spike(found: dict[str, Any]) -> str:
    usual, peak = apart(found["old_level"], found["new_level"])
    verb = "spiked" if KINDS[found["kind"]] == "level_up" else "dipped"
    return f"{verb} from {usual} to {peak} and came back"


def _change(kind: str, found: dict[str, Any], timed: bool) -> str:
    scale = max(abs(found["before_median"]), found["before_spread"], found["after_spread"])
    level = number(beside(found["after_median"], scale))
    if kind == "flatline":
        return f"is stuck at {level}"
    if kind == "shape":
        return f"changed the shape of its distribution around {level}"
    if kind == "trend":
        return _trend(found, timed)
    if kind in ("spread_up", "spread_down"):
        before, after = apart(found["before_spread"], found["after_spread"])
        manner = "noisier" if kind == "spread_up" else "steadier"
        return f"became {manner} around {level}: spread from {before} to {after}"
    return change_of_level(found["old_level"], found["new_level"], found["basis"])


def _trend(found: dict[str, Any], timed: bool) -> str:
    length, unit = UNTIMED_SECONDS, "a point"
    if timed:
        seconds = (found["detected_time"] - found["change_time"]) / SECOND
        interval = seconds / max(found["detected_index"] - found["change_index"], 1)
        if found["basis"] == MEANS:  # a slow change is told in slow units
            interval = max(interval, found["span"] / 12)
        length, unit = next((pair for pair in _RATE_UNITS if pair[0] >= interval), _RATE_UNITS[-1])
    before, after = (capped(found[f"{side}_slope"] * length) for side in ("before", "after"))
    if before == 0:
        return f"began to {'rise' if after > 0 else 'fall'} by {number(abs(after))} {unit}"
    return "changed its trend from {} to {} {}".format(*apart(before, after), unit)


_RATE_UNITS = ((1, "a second"), (60, "a minute"), (3600, "an hour"), (86_400, "a day"))
