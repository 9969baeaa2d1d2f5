"""What a series did, in words."""

from entrowatch.detection.wording import apart, beside, number, proportion


def movement(series: str, kind: str, before: float, after: float) -> str:
    """`before` and `after` are spreads if the kind is one of spread, and otherwise levels."""
    return f"{series} {_words(kind, before, after)}"


def _words(kind: str, before: float, after: float) -> str:
    level = number(beside(after, before))
    if kind == "flatline":
        return f"is stuck at {level}"
    if kind == "shape":
        return f"changed the shape of its distribution around {level}"
    if kind == "trend":
        return f"changed its trend, and is at {level}"
    old, new = apart(before, after)
    if kind in ("spread_up", "spread_down"):
        manner = "noisier" if kind == "spread_up" else "steadier"
        return f"became {manner}: spread from {old} to {new}"
    verb = "rose" if kind == "level_up" else "fell"
    return f"{verb} from {old} to {new}{proportion(before, after)}"
