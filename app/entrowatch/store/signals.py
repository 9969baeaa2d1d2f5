"""The entries of a partition's stream of signals, from which incidents are made.

An entry is a run of frames, one a series. What a signal holds is no concern of the store's.
"""

import struct

import numpy as np

from entrowatch.store.errors import Damaged
from entrowatch.structs import Records

_HEAD = struct.Struct("<HI")  # The bytes of the name, and the number of signals.


def encode_signals(series: str, count: int, signals: bytes) -> bytes:
    name = series.encode()
    return _HEAD.pack(len(name), count) + name + signals


def decode_signals(entry: bytes, dtype: np.dtype[np.void]) -> tuple[list[str], list[int], Records]:
    """The series, how many signals each has, and all signals in that order. Raises `Damaged`."""
    names, counts, parts, at = [], [], [], 0
    try:
        while at < len(entry):
            length, count = _HEAD.unpack_from(entry, at)
            start = at + _HEAD.size + length
            names.append(entry[at + _HEAD.size : start].decode())
            at = start + count * dtype.itemsize
            counts.append(count)
            parts.append(entry[start:at])
    except (struct.error, UnicodeDecodeError):
        at = -1
    if at != len(entry):
        raise Damaged("an entry of signals is cut short, or of another version")
    return names, counts, np.frombuffer(bytearray().join(parts), dtype)
