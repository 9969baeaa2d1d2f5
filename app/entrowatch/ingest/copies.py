"""A worker's copy of each cached series' live record, in flat arrays for the kernels."""

from typing import Annotated, NamedTuple

import numpy as np

from entrowatch.store.records import CHUNK_POINTS, POINT_BYTES, SUMMARY
from entrowatch.structs import Bytes, Records, dtype_of


class Place:
    """What it takes to go on writing a record, beyond its own bytes."""

    phase: int
    """A chunk of history ends before each index that is this modulo its size."""
    crc: Annotated[int, "<u4"]
    """Of all points so far."""
    rebuilt: bool
    """What is stored was built with other settings, and must be replaced."""


PLACE = dtype_of(Place)
SLOT_BYTES = SUMMARY.itemsize + PLACE.itemsize + CHUNK_POINTS * POINT_BYTES


class Copies(NamedTuple):
    """A row a slot."""

    summaries: Records
    summary_bytes: Bytes
    """A view of `summaries`."""
    tails: Bytes
    places: Records

    @classmethod
    def allocate(cls, slots: int) -> "Copies":
        summaries = np.zeros(slots, SUMMARY)
        return cls(
            summaries,
            summaries.view(np.uint8).reshape(slots, -1),
            np.zeros((slots, CHUNK_POINTS * POINT_BYTES), np.uint8),
            np.zeros(slots, PLACE),
        )
