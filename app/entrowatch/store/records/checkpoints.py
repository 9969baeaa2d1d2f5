"""The detector's state after a number of points, from which the later ones can be replayed."""

import struct
from typing import NamedTuple

import cramjam

from entrowatch.store.records.checksums import CHECKSUM_BYTES, is_sealed, sealed

_HEAD = struct.Struct("<qq")


class Checkpoint(NamedTuple):
    points: int
    fingerprint: int
    state: bytes
    """Compressed. Empty for the state before the first point."""

    @classmethod
    def of(cls, points: int, fingerprint: int, state: bytes) -> "Checkpoint":
        return cls(points, fingerprint, bytes(cramjam.zstd.compress(state, level=3)))

    def decompressed(self) -> bytes:
        return bytes(cramjam.zstd.decompress(self.state)) if self.state else b""


def encode_checkpoint(checkpoint: Checkpoint) -> bytes:
    return sealed(_HEAD.pack(checkpoint.points, checkpoint.fingerprint) + checkpoint.state)


def decode_checkpoint(data: bytes) -> Checkpoint | None:
    """One that cannot be read is as good as none: history can stand in for it."""
    if len(data) < _HEAD.size + CHECKSUM_BYTES or not is_sealed(data):
        return None
    points, fingerprint = _HEAD.unpack_from(data)
    return Checkpoint(points, fingerprint, data[_HEAD.size : -CHECKSUM_BYTES])
