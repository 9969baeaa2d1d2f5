"""The layout of a window's state: one flat array of 8-byte words.

    header | bin counts | ring of values | block minima | block maxima | links | cells

The array is float64. Whole numbers are read and written through an int64 view of it, which the
kernels call `whole`. Only large windows have the last two parts.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# Whole numbers of the header.
WINDOW = 0
BINS = 1
SEEN = 2  # values that have entered since the reset
SLOT = 3  # the place in the ring that the next value takes
LOG_SUM = 4  # the sum of count * log(count) over the bins, in fixed point
# Floats of the header.
LOW = 5
HIGH = 6
LAP_LOW = 7  # the extremes of the values written since the ring last wrapped
LAP_HIGH = 8
CELL_SCALE = 9  # cells to one unit of value; 0 before they are first needed
COUNTS = 10

BLOCK = 16
"""Ring slots that share one stored minimum and maximum."""

# A smaller window is recounted in less time than its cells take to keep and walk.
_LEAST_WINDOW_WITH_CELLS = 512


class Layout(NamedTuple):
    """Where each part starts."""

    window: int
    bins: int
    ring: int
    block_lows: int
    block_highs: int
    links: int
    cells: int
    end: int


@inlined
def layout_of(window: int, bins: int) -> Layout:
    ring = COUNTS + bins
    blocks = (window + BLOCK - 1) // BLOCK
    block_lows = ring + window
    links = block_lows + 2 * blocks
    cells = end = links
    if window >= _LEAST_WINDOW_WITH_CELLS:
        # A power of two, so that a mask wraps a cell's number.
        cell_count = _LEAST_WINDOW_WITH_CELLS // 2
        while 2 * cell_count < window:
            cell_count *= 2
        cells = links + window
        end = cells + cell_count
    return Layout(window, bins, ring, block_lows, block_lows + blocks, links, cells, end)
