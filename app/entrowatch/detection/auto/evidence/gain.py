"""The costly test of ranks: how much less uncertain they become when they are split in two.

gain = n·H(all) − n₁·H(before) − n₂·H(after), in nats. It is half the G statistic of two histograms
against one, so it needs no distribution and no unit. It finds shifts that are too small for the
CUSUM, and changes of spread and shape.
"""

from typing import NamedTuple

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.evidence.screen import RANKS
from entrowatch.detection.auto.expectation.dependence import dependence_in
from entrowatch.detection.recent import KEPT, PERSISTENCE, REACH
from entrowatch.detection.robust import TINY, mean
from entrowatch.structs import Floats, Integers

_N_LOG_N = np.arange(KEPT + 1) * np.log(np.maximum(np.arange(KEPT + 1), 1))


class Split(NamedTuple):
    """The last `length` points differ from the rest in how often their rank is low to high-1."""

    gain: float
    length: int
    low: int
    high: int


@inlined
def longest_change(points: int) -> int:
    """The most of so many points that can be a change, and leave enough of what came before."""
    return min(REACH - 1, points - PERSISTENCE)


@kernel
def best_split(ranks: Floats, is_flat: bool) -> Split:
    """The split with the most gain, in a range of ranks or in the mean rank."""
    counts, most = np.zeros(RANKS, np.int64), 0
    for rank in ranks:
        counts[np.uint64(rank)] += 1
    for count in counts:
        most = max(most, int(count))
    best = _exact_split(ranks, _rough_split(ranks, counts))
    # A slight error in a slope moves the mean rank too, and so do a few values among many equal.
    shift = _best_shift(ranks) if is_flat and 2 * most <= len(ranks) else best
    return shift if shift.gain > best.gain else best


@kernel
def _rough_split(ranks: Floats, counts: Integers) -> Split:
    """The best range at lengths that lie a fifth apart."""
    n, best = len(ranks), Split(0.0, 0, 0, 0)
    after, taken, length = np.zeros(RANKS, np.int64), 0, PERSISTENCE
    occurring, bins = np.empty(RANKS, np.int64), 0
    for rank in range(RANKS):
        occurring[bins] = rank
        bins += counts[rank] > 0
    while length <= longest_change(n):
        for rank in ranks[n - length : n - taken]:
            after[np.uint64(rank)] += 1
        # No range gains more than all ranks do when each is a bin of its own.
        bound = _total_entropy(n, length)
        for rank in occurring[:bins]:
            bound -= _total_entropy(counts[rank], after[rank])
        if bound > best.gain:
            best = _best_range(occurring[:bins], counts, after, n, length, best)
        taken, length = length, length + length // PERSISTENCE
    return best


@inlined
def _best_range(
    occurring: Integers, counts: Integers, after: Integers, n: int, length: int, best: Split
) -> Split:
    for first in range(len(occurring)):
        inside = inside_after = 0
        # A range up to the top gains as much as the one below it.
        for last in range(first, len(occurring) - 1):
            high = np.uint64(occurring[last])
            inside, inside_after = inside + counts[high], inside_after + after[high]
            gain = _gain(n, inside, length, inside_after)
            if gain > best.gain + 1e-9:
                best = Split(gain, length, occurring[first], occurring[last] + 1)
    return best


@kernel
def _best_shift(ranks: Floats) -> Split:
    """A small shift thins every low rank a little and fills every high one, which no range shows.

    This is Pettitt's test: the split at which the mean rank moves most.
    """
    n, centre, squares = len(ranks), mean(ranks), TINY
    for rank in ranks:
        squares += (rank - centre) ** 2
    total, best = 0.0, Split(0.0, 0, 0, 0)
    for length in range(1, longest_change(n) + 1):
        total += ranks[n - length] - centre
        gain = total * total / squares * n * n / (2 * length * (n - length))
        if gain > best.gain + 1e-9:
            best = Split(min(gain, _gain(n, length, length, length)), length, 0, RANKS // 2)
    return best


@kernel
def _exact_split(ranks: Floats, rough: Split) -> Split:
    n, best, inside, inside_after = len(ranks), rough, 0, 0
    for rank in ranks:
        inside += rough.low <= rank < rough.high
    for length in range(1, longest_change(n) + 1):
        inside_after += rough.low <= ranks[n - length] < rough.high
        gain = _gain(n, inside, length, inside_after)
        if gain > best.gain + 1e-9:
            best = Split(gain, length, rough.low, rough.high)
    return best


@inlined
def is_one_sided(split: Split) -> bool:
    """Whether it sets high ranks against low ones, as a drift would."""
    return split.low == 0 or split.high == RANKS


@kernel
def dependence_around(ranks: Floats, split: Split) -> float:
    """How many points carry the information of one, within the two sides of a split."""
    inside = np.empty(len(ranks))
    for i in range(len(ranks)):
        inside[i] = split.low <= ranks[i] < split.high
    before = len(ranks) - split.length
    of_level = dependence_in(ranks[:before], before)
    dependence = max(dependence_in(inside, before), of_level)
    return dependence if is_one_sided(split) else min(dependence, 2.0)


@inlined
def _gain(n: int, inside: int, after: int, inside_after: int) -> float:
    before = _total_entropy(n - after, inside - inside_after)
    return _total_entropy(n, inside) - before - _total_entropy(after, inside_after)


@inlined
def _total_entropy(n: int, inside: int) -> float:
    """n·H of a histogram of two bins. Unsigned indexes spare numba a test for negative ones."""
    parts = _N_LOG_N[np.uint64(inside)] + _N_LOG_N[np.uint64(n - inside)]
    return float(_N_LOG_N[np.uint64(n)] - parts)
