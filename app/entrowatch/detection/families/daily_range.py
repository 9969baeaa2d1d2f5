"""The range in which a family's members have lain, for each part of the day."""

import math
import struct

from entrowatch.detection.signals import DAY_NS

_PARTS = 8
_PART = struct.Struct("<ddddd")
"""Low and high, the same as they stood before their last day, and that day. Packed, as families are
many."""
_WIDENING = 0.2
"""A value outside takes a bound this share of the way, so that a burst does not hide a fault."""
_DAILY_FADE = 0.1
"""Slow enough for a working day's range to outlast a weekend."""


def unknown() -> bytearray:
    return bytearray(_PART.pack(*[math.inf, -math.inf] * 2, -math.inf) * _PARTS)


def is_same_part(first: int, second: int) -> bool:
    return first * _PARTS // DAY_NS == second * _PARTS // DAY_NS


def widen(ranges: bytearray, time: int, value: float, share: float = _WIDENING) -> None:
    day, part = divmod(time * _PARTS // DAY_NS, _PARTS)
    low, high, *earlier, last_day = _PART.unpack_from(ranges, part * _PART.size)
    if low <= value <= high and day <= last_day:
        return
    fade, earlier = (_DAILY_FADE, [low, high]) if day > last_day else (0.0, earlier)
    if low > high:
        low = high = value
    low += (value - low) * (share if value < low else fade)
    high += (value - high) * (share if value > high else fade)
    _PART.pack_into(ranges, part * _PART.size, low, high, *earlier, max(day, last_day))


def around(ranges: bytearray, time: int) -> tuple[float, float]:
    """Of this part of the day and its neighbours."""
    return _near([part[:2] for part in _PART.iter_unpack(ranges)], time)


def on_earlier_days(ranges: bytearray, time: int) -> tuple[float, float]:
    """The same without the last half day, in which a slow fault may have widened it."""
    recent = time * _PARTS // DAY_NS - _PARTS // 2
    parts = enumerate(_PART.iter_unpack(ranges))
    return _near([one[2:4] if one[4] * _PARTS + n > recent else one[:2] for n, one in parts], time)


def _near(parts: list[tuple[float, ...]], time: int) -> tuple[float, float]:
    """All parts stand in while one of the three is unknown."""
    now = time * _PARTS // DAY_NS % _PARTS
    lows, highs = zip(parts[now - 1], parts[now], parts[(now + 1) % _PARTS], strict=True)
    if math.inf in lows:
        lows, highs = zip(*parts, strict=True)
    return min(lows), max(highs)
