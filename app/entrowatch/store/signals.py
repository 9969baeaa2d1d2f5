"""The entries of a partition's stream of signals, from which incidents are made.

An entry is a run of frames, each with records of one kind from one series. What they hold is no
concern of the store's.
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from entrowatch.store.errors import Damaged
from entrowatch.structs import Records

SIGNALS, BULLETINS = range(2)
_HEAD = struct.Struct("<HBI")  # The bytes of the name, the kind, and the number of records.


class Frames(NamedTuple):
    """`series[i]` sent `records[i]`."""

    series: list[str]
    records: Records


def encode_frame(series: str, kind: int, count: int, records: bytes) -> bytes:
    name = series.encode()
    return _HEAD.pack(len(name), kind, count) + name + records


def decode_frames(entry: bytes, dtypes: Sequence[np.dtype[np.void]]) -> list[Frames]:
    """What an entry has of each kind, whose records are of `dtypes[kind]`. Raises `Damaged`."""
    names, parts = [list[str]() for _ in dtypes], [bytearray() for _ in dtypes]
    sizes, at = [dtype.itemsize for dtype in dtypes], 0
    try:
        while at < len(entry):
            length, kind, count = _HEAD.unpack_from(entry, at)
            start = at + _HEAD.size + length
            name, at = entry[at + _HEAD.size : start].decode(), start + count * sizes[kind]
            if at <= len(entry):
                names[kind] += [name] * count
                parts[kind] += entry[start:at]
    except (struct.error, UnicodeDecodeError, IndexError):
        at = -1
    if at != len(entry):
        raise Damaged("an entry of signals is cut short, or of another version")
    return list(map(Frames, names, map(np.frombuffer, parts, dtypes)))
