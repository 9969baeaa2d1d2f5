"""Walking protobuf's wire format in a kernel, where the library is too slow or too trusting."""

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined

Bytes = NDArray[np.uint8]

VARINT, FIXED64, DELIMITED, FIXED32 = 0, 1, 2, 5
"""Wire types. A field's tag is `number << 3 | wire type`."""

BROKEN = -1
"""Stands in for a position where the bytes are not protobuf."""

_LARGEST_TAG = 2**32 - 1


@inlined
def read_field(data: Bytes, at: int, end: int) -> tuple[int, int, int]:
    """The field at `at`: its tag, its value, and where it ends (or `BROKEN`).

    The value of a number is its bits. That of a delimited field is where its content starts.
    """
    tag, at = _read_varint(data, at, end)
    if at == BROKEN or not 8 <= tag <= _LARGEST_TAG:
        return 0, 0, BROKEN
    wire_type = tag & 7
    if wire_type == VARINT:
        value, at = _read_varint(data, at, end)
        return tag, value, at
    if wire_type == DELIMITED:
        length, at = _read_varint(data, at, end)
        return tag, at, at + length if at != BROKEN and 0 <= length <= end - at else BROKEN
    if wire_type == FIXED64 and end - at >= 8:
        return tag, _read_fixed(data, at, 8), at + 8
    if wire_type == FIXED32 and end - at >= 4:
        return tag, _read_fixed(data, at, 4), at + 4
    return 0, 0, BROKEN


@inlined
def _read_varint(data: Bytes, at: int, end: int) -> tuple[int, int]:
    value = 0
    for i in range(min(10, end - at)):
        byte = int(np.int64(data[at + i]))
        value |= (byte & 0x7F) << (7 * i)
        if byte < 0x80:
            return value, at + i + 1
    return 0, BROKEN


@inlined
def _read_fixed(data: Bytes, at: int, size: int) -> int:
    value = 0
    for i in range(size):
        value |= int(np.int64(data[at + i])) << (8 * i)
    return value
