"""The bytes that a series is stored as; docs/storage.md describes them for other readers."""

import os
import struct
import zlib
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel
from entrowatch.store.errors import Damaged, NewerFormat
from entrowatch.structs import Bytes, Records, dtype_of

FORMAT_VERSION = 1


class Point:
    time: int
    value: float
    entropy: Annotated[int, "<u4"]
    score: Annotated[float, "<f4"]


POINT = dtype_of(Point, packed=True)
POINT_BYTES = POINT.itemsize
ENTROPY_ONE = 4_000_000_000
"""Entropy is kept in fixed point: in the same four bytes, a float would be off by 3e-8."""
NO_ENTROPY = 2**32 - 1

CHUNK_POINTS = 84
"""Four chunks of this size just fill one of Redis's 8 KB list nodes."""


class Summary:
    points: int  # accepted so far
    time: int  # of the last point
    value: float  # as the detector saw it, so a counter's rate
    entropy: float
    low: float
    high: float
    received: int  # the server's time at the last point
    origin: int  # index of the first point that the detector state has seen
    reported: int  # detected_index of the last reported change
    muted: int  # changes that begin before this index were reported before a rebuild
    fingerprint: int  # of the settings that the state was built with
    score: Annotated[float, "<f4"]
    sealed_crc: Annotated[int, "<u4"]  # of all points before the tail
    window: Annotated[int, "<u2"]
    bins: Annotated[int, "<u2"]
    tail: Annotated[int, "<u1"]  # points in the live record
    declared: Annotated[int, "<u1"]  # what the sender's protocol said the values are
    counter: Annotated[int, "<u1"]
    silent: Annotated[int, "<u1"]  # a silence was reported since the last point
    version: Annotated[int, "<u4"]
    checksum: Annotated[int, "<u4"]
    revision: int


SUMMARY = dtype_of(Summary, packed=True)
SUMMARY_BYTES = SUMMARY.itemsize
ABSENT = 0
"""The revision of a series that is not stored."""

_CHECKSUM_AT = SUMMARY_BYTES - 12
_CHECKPOINT_HEAD = struct.Struct("<qq")
_CRC_OF_BYTE = np.array(
    [zlib.crc32(bytes([byte]), 0xFFFFFFFF) ^ 0xFFFFFFFF for byte in range(256)], np.uint32
)


class Live(NamedTuple):
    """A series' newest points, its bin counts and its summary."""

    tail: Records
    counts: NDArray[np.uint16]
    summary: np.void

    @property
    def first_index(self) -> int:
        return int(self.summary["points"]) - len(self.tail)


class Checkpoint(NamedTuple):
    points: int
    fingerprint: int
    state: bytes


def new_revision() -> int:
    """A token rather than a count, which would repeat after a delete or a failover."""
    return int.from_bytes(os.urandom(8), "little", signed=True) | 1


def pack_revision(revision: int) -> bytes:
    return int(revision).to_bytes(8, "little", signed=True)


def encode_live(live: Live) -> bytes:
    ending = live.summary.tobytes()
    checked = live.tail.tobytes() + live.counts.astype("<u2").tobytes() + ending[:_CHECKSUM_AT]
    checksum = zlib.crc32(checked, int(live.summary["sealed_crc"]))
    return checked + checksum.to_bytes(4, "little") + ending[-8:]


def decode_live(data: bytes) -> Live:
    summary = decode_summary(data)
    tail, bins = int(summary["tail"]), int(summary["bins"])
    whole = len(data) == tail * POINT_BYTES + 2 * bins + SUMMARY_BYTES
    if not whole or zlib.crc32(data[:-12], int(summary["sealed_crc"])) != summary["checksum"]:
        raise Damaged("its live record fails its checksum")
    counts = np.frombuffer(data, "<u2", bins, tail * POINT_BYTES)
    return Live(np.frombuffer(data, POINT, tail), counts, summary)


def decode_summary(data: bytes) -> np.void:
    """A copy of the summary at the end of a live record, unchecked but for its version."""
    if len(data) < SUMMARY_BYTES:
        raise Damaged("its live record is cut short")
    summary: np.void = np.frombuffer(bytearray(data[-SUMMARY_BYTES:]), SUMMARY)[0]
    # Versions count up one by one, so a huge one is damage.
    if FORMAT_VERSION < summary["version"] < 256:
        raise NewerFormat(f"it is stored in format {summary['version']}, by a later release")
    if summary["version"] != FORMAT_VERSION:
        raise Damaged("its live record is not one of ours")
    return summary


def encode_chunk(first_index: int, points: Records) -> bytes:
    return _sealed(first_index.to_bytes(8, "little") + points.tobytes())


def join_chunks(chunks: list[bytes]) -> tuple[int, bytes]:
    """The index of the first point in consecutive chunks, and the bytes of all their points."""
    bodies = [_opened(chunk, "history") for chunk in chunks]
    first = expected = int.from_bytes(bodies[0][:8], "little")
    for body in bodies:
        if int.from_bytes(body[:8], "little") != expected or (len(body) - 8) % POINT_BYTES:
            raise Damaged("a part of its history is missing")
        expected += len(body) // POINT_BYTES
    return first, b"".join(body[8:] for body in bodies)


def encode_checkpoint(checkpoint: Checkpoint) -> bytes:
    head = _CHECKPOINT_HEAD.pack(checkpoint.points, checkpoint.fingerprint)
    return _sealed(head + checkpoint.state)


def decode_checkpoint(data: bytes) -> Checkpoint:
    body = _opened(data, "checkpoint")
    if len(body) < _CHECKPOINT_HEAD.size:
        raise Damaged("its checkpoint is cut short")
    points, fingerprint = _CHECKPOINT_HEAD.unpack_from(body)
    return Checkpoint(points, fingerprint, body[_CHECKPOINT_HEAD.size :])


def entropies(points: Records) -> NDArray[np.float64]:
    return np.where(points["entropy"] == NO_ENTROPY, np.nan, points["entropy"] / ENTROPY_ONE)


@inlined
def pack_entropy(entropy: float) -> int:
    return NO_ENTROPY if np.isnan(entropy) else int(entropy * ENTROPY_ONE + 0.5)


@kernel
def crc32(data: Bytes, crc: int) -> int:
    """`zlib.crc32`, for kernels."""
    register = np.uint32(crc ^ 0xFFFFFFFF)
    for i in range(len(data)):
        register = np.uint32(_CRC_OF_BYTE[np.uint8(register ^ data[i])] ^ (register >> 8))
    return int(register) ^ 0xFFFFFFFF


@inlined
def put(out: Bytes, at: int, data: Bytes) -> int:
    """Copy `data` to `out[at:]` and return where it ends."""
    for i in range(len(data)):
        out[at + i] = data[i]
    return at + len(data)


@inlined
def put_number(out: Bytes, at: int, number: int, size: int) -> int:
    for i in range(size):
        out[at + i] = np.uint8(np.int64(number) >> (8 * i))
    return at + size


@kernel
def put_ending(out: Bytes, at: int, counts: NDArray[np.int64], summary: Bytes, crc: int) -> int:
    """Write what follows the points of a live record, as `encode_live` does.

    `crc` is that of all the series' points so far.
    """
    start = at
    for count in counts:
        at = put_number(out, at, count, 2)
    end = put(out, at, summary)
    put_number(out, at + _CHECKSUM_AT, crc32(out[start : at + _CHECKSUM_AT], crc), 4)
    return end


@kernel
def ending_is_sound(ending: Bytes, crc: int) -> bool:
    """Whether counts and summary belong to the points whose checksum is `crc`."""
    at = len(ending) - 12
    checksum = crc32(ending[:at], crc)
    sound = True
    for i in range(4):
        sound &= ending[at + i] == np.uint8(checksum >> (8 * i))
    return sound


def _sealed(body: bytes) -> bytes:
    return body + zlib.crc32(body).to_bytes(4, "little")


def _opened(data: bytes, what: str) -> bytes:
    body = data[:-4]
    if not body or zlib.crc32(body).to_bytes(4, "little") != data[-4:]:
        raise Damaged(f"its {what} fails its checksum")
    return body
