"""Numbers as summaries show them."""

import math


def capped(value: float) -> float:
    return min(max(value, -1e308), 1e308)


def percent(before: float, after: float) -> str:
    """The relative change, where there is one worth stating."""
    share = (after / before - 1) * 100 if before > 0 and after >= 0 else math.inf
    if share >= 1e6:
        return ""
    return f" ({share:+,.0f}%)" if abs(share) >= 10 else f" ({share:+.2g}%)"


def apart(first: float, second: float) -> tuple[str, str]:
    """Two numbers with enough digits to show how they differ."""
    digits = 3
    if difference := capped(abs(first - second)):
        size = max(abs(first), abs(second))
        digits = min(max(digits, math.ceil(math.log10(size / difference)) + 2), 15)
    return number(first, digits), number(second, digits)


def number(value: float, digits: int = 3) -> str:
    if 10**digits <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"
