"""The minimum and maximum of a sliding window, in amortised constant time for any input.

The ring holds this lap's values before the write position and the last lap's from there on. The
first have running extremes. For the second, each block stores the extremes of all later blocks,
worked out once a lap, which leaves at most one block to scan.
"""

import math

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.entropy.state import BLOCK, LAP_HIGH, LAP_LOW, Floats, Layout


@kernel
def close_lap(state: Floats, layout: Layout) -> None:
    """Summarise the ring when its last slot has been written."""
    low, high = math.inf, -math.inf
    for block in range((layout.window - 1) // BLOCK, -1, -1):
        state[layout.block_lows + block] = low
        state[layout.block_highs + block] = high
        block_low, block_high = _rest_of_block(state, layout, block * BLOCK)
        low, high = min(low, block_low), max(high, block_high)
    state[LAP_LOW] = math.inf
    state[LAP_HIGH] = -math.inf


@inlined
def extremes(state: Floats, layout: Layout, oldest: int) -> tuple[float, float]:
    """The least and greatest value of a full window whose oldest value is in slot `oldest`."""
    low, high = _rest_of_block(state, layout, oldest)
    block = oldest // BLOCK
    return (
        min(low, min(state[LAP_LOW], state[layout.block_lows + block])),
        max(high, max(state[LAP_HIGH], state[layout.block_highs + block])),
    )


@inlined
def _rest_of_block(state: Floats, layout: Layout, start: int) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for slot in range(start, min((start // BLOCK + 1) * BLOCK, layout.window)):
        value = state[layout.ring + slot]
        low, high = min(low, value), max(high, value)
    return low, high
