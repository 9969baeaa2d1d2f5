"""Numbers as summaries show them."""

import math

from entrowatch.detection.findings import EXPECTED, FAMILY, MEANS

_NEGLIGIBLE = 1e-6
"""The share of another value below which one is no measure for it."""
_LEAST_FACTOR = 3


def capped(value: float) -> float:
    return min(max(value, -1e308), 1e308)


def beside(value: float, other: float) -> float:
    """0 for a value that is only the dust of arithmetic beside the other, as no whole count is."""
    return 0.0 if abs(value) < min(_NEGLIGIBLE * abs(other), 1) else value


def proportion(before: float, after: float) -> str:
    """The relative change, where there is one worth stating."""
    after = beside(after, before)
    if after < 0 or before <= _NEGLIGIBLE * after:
        return ""
    factor = after / before
    if factor >= _LEAST_FACTOR:
        return f" ({factor:,.0f} times)" if factor >= 10 else f" ({factor:.2g} times)"
    share = (factor - 1) * 100
    return f" ({share:+.0f}%)" if abs(share) >= 10 else f" ({share:+.2g}%)"


def change_of_level(before: float, after: float, basis: int) -> str:
    (old, new), share = apart(before, after), proportion(before, after)
    if basis == EXPECTED:
        return f"is at {new}, {'above' if after > before else 'below'} the expected {old}{share}"
    if basis == FAMILY:
        return f"is at {new}, where its family has {old}{share}"
    verb = "rose" if after > before else "fell"
    return f"{verb}{' on average' if basis == MEANS else ''} from {old} to {new}{share}"


def apart(first: float, second: float) -> tuple[str, str]:
    """Two numbers with enough digits to show how they differ."""
    first, second = beside(first, second), beside(second, first)
    digits = 3
    if difference := capped(abs(first - second)):
        size = max(abs(first), abs(second))
        digits = min(max(digits, math.ceil(math.log10(size / difference)) + 2), 15)
    return number(first, digits), number(second, digits)


def number(value: float, digits: int = 3) -> str:
    if 10**digits <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"
