"""The flat arrays in which a worker holds series, one slot each, for the kernels to work on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.detection.kernel import STATE
from entrowatch.detection.settings import SETTINGS
from entrowatch.store.records import CHUNK_POINTS, POINT, SUMMARY

CURSOR = np.dtype(
    [
        ("window_at", "i8"),  # where in `Table.windows` this series' window lies
        ("window_words", "i8"),
        ("phase", "i8"),  # a chunk of history ends before each index that is this modulo its size
        ("last_time", "i8"),  # the last two points as they were sent, for a counter's rate
        ("last", "f8"),
        ("earlier_time", "i8"),
        ("earlier", "f8"),
        ("crc", "u4"),  # of all points so far
        ("rebuilt", "?"),  # what is stored was built with other settings and must be replaced
    ],
    align=True,
)

SLOT_BYTES = sum(part.itemsize for part in (SUMMARY, CURSOR, SETTINGS, STATE)) + (
    CHUNK_POINTS * POINT.itemsize
)


class Table(NamedTuple):
    """The `_bytes` fields are views of the fields before them. Kernels see rows as records."""

    summaries: Any
    summary_bytes: NDArray[np.uint8]
    tails: Any
    tail_bytes: NDArray[np.uint8]
    cursors: Any
    settings: Any
    states: Any
    windows: NDArray[np.float64]

    @classmethod
    def allocate(cls, slots: int, window_words: int) -> "Table":
        """Zeroed memory costs nothing until it is touched, so all is reserved at once."""
        summaries, tails = np.zeros(slots, SUMMARY), np.zeros((slots, CHUNK_POINTS), POINT)
        return cls(
            summaries,
            summaries.view(np.uint8).reshape(slots, -1),
            tails,
            tails.view(np.uint8),
            np.zeros(slots, CURSOR),
            np.zeros(slots, SETTINGS),
            np.zeros(slots, STATE),
            np.zeros(window_words),
        )
