"""What a series did, in words."""

from entrowatch.detection.findings import MEDIANS, SENDER
from entrowatch.detection.wording import apart, beside, change_of_level, number


def movement(series: str, kind: str, before: float, after: float, basis: int = MEDIANS) -> str:
    """`before` and `after` are spreads if the kind is one of spread, and otherwise levels."""
    return f"{series} {_words(kind, before, after, basis)}"


def _words(kind: str, before: float, after: float, basis: int) -> str:
    level = number(beside(after, before))
    if kind == "gone":
        return "has stopped, with all series of its sender" if basis == SENDER else "has stopped"
    if kind == "flatline":
        return f"is stuck at {level}"
    if kind == "shape":
        return f"changed the shape of its distribution around {level}"
    old, new = apart(before, after)
    if kind == "trend":
        return f"has {'climbed' if after > before else 'sunk'} from {old} to {new}"
    if kind in ("spread_up", "spread_down"):
        manner = "noisier" if kind == "spread_up" else "steadier"
        return f"became {manner}: spread from {old} to {new}"
    return change_of_level(before, after, basis)
