"""Bounds on what one request may hold, set above real use."""

from dataclasses import dataclass

MAX_NAME_LENGTH = 4096
"""Characters in a series' whole name, labels included."""

MAX_LABELS = 64


@dataclass(frozen=True, slots=True)
class Limits:
    body_bytes: int = 32 * 2**20
    decompressed_bytes: int = 64 * 2**20
    points: int = 1_000_000
    json_depth: int = 32
