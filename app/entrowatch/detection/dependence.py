"""How many neighbouring points it takes to carry the information of one independent point."""

import math

from entrowatch.compiled import kernel
from entrowatch.detection.robust import mean
from entrowatch.structs import Floats

BLOCK = 24


@kernel
def persistence(values: Floats, split: int) -> tuple[float, float]:
    """The lag-1 correlation, and the variance of block sums over that of independent points.

    Each side of `split` is taken about its own mean, so a change there adds to neither.
    """
    squares = products = block_squares = block_expected = 0.0
    for side in (values[:split], values[split:]):
        n = len(side)
        if n < 2:
            continue
        centre = mean(side)
        block = previous = 0.0
        for i in range(n):
            deviation = side[i] - centre
            squares += deviation * deviation
            products += deviation * previous
            previous = deviation
            block += deviation - (side[i - BLOCK] - centre if i >= BLOCK else 0.0)
            if i >= BLOCK - 1 and n >= 2 * BLOCK:
                block_squares += block * block
                block_expected += BLOCK * (1 - BLOCK / n)
    if squares < 1e-9:
        return 0.0, 1.0
    variance = squares / len(values)
    return products / squares, block_squares / block_expected / variance if block_expected else 1.0


@kernel
def from_correlation(correlation: float, points: float) -> float:
    """The factor for a first-order autoregression, less what chance would give."""
    sure = min(max(correlation - 1 / math.sqrt(points), 0.0), 0.99)
    return (1 + sure) / (1 - sure)


@kernel
def from_blocks(ratio: float, points: float) -> float:
    """The block variance ratio, as far as it is beyond what chance would give."""
    chance = 2 * math.sqrt(4 / 3 * BLOCK / points)
    return max(1.0, min(ratio, 1 + 2 * (ratio - 1 - chance)))
