"""Measuring JSON without building it, since parsed JSON takes up to 30 times its own size."""

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import kernel
from entrowatch.formats.builder import too_many_points
from entrowatch.formats.errors import TooLarge
from entrowatch.formats.limits import Limits

_QUOTE, _BACKSLASH, _COMMA, _OPEN_ARRAY, _CLOSE_ARRAY, _OPEN_OBJECT, _CLOSE_OBJECT = b'"\\,[]{}'
_MAX_KEYS = 1000
_FITS, _TOO_DEEP, _TOO_MANY_ITEMS, _TOO_MANY_KEYS = range(4)


def check_json_size(body: bytes, limits: Limits, max_items: int) -> None:
    """Raise `TooLarge` for deep nesting, a huge object or array, or too many array items in all.

    Whether the body is valid JSON is left to the parser.
    """
    verdict = _survey(np.frombuffer(body, np.uint8), limits.json_depth, limits.points, max_items)
    if verdict == _TOO_DEEP:
        raise TooLarge(f"JSON may be nested {limits.json_depth} levels deep")
    if verdict == _TOO_MANY_KEYS:
        raise TooLarge(f"a JSON object may have {_MAX_KEYS:,} keys")
    if verdict == _TOO_MANY_ITEMS:
        raise too_many_points(limits)


@kernel
def _survey(text: NDArray[np.uint8], max_depth: int, max_length: int, max_items: int) -> int:
    is_array = np.zeros(max_depth + 1, np.bool_)
    commas = np.zeros(max_depth + 1, np.int64)
    depth = items = 0
    in_string = escaped = False
    for byte in text:
        if in_string:
            in_string = escaped or byte != _QUOTE
            escaped = not escaped and byte == _BACKSLASH
        elif byte == _QUOTE:
            in_string = True
        elif byte == _COMMA and depth:
            commas[depth] += 1
            items += is_array[depth]
            if not is_array[depth] and commas[depth] >= _MAX_KEYS:
                return _TOO_MANY_KEYS
            if is_array[depth] and (commas[depth] >= max_length or items > max_items):
                return _TOO_MANY_ITEMS
        elif byte in (_OPEN_ARRAY, _OPEN_OBJECT):
            if depth == max_depth:
                return _TOO_DEEP
            depth += 1
            is_array[depth], commas[depth] = byte == _OPEN_ARRAY, 0
            items += is_array[depth]
        elif byte in (_CLOSE_ARRAY, _CLOSE_OBJECT) and depth:
            depth -= 1
    return _FITS
