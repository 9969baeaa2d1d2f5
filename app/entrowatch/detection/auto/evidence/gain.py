"""Entropy gain: how much less uncertain the points become when they are split in two.

gain = n·H(all) − n₁·H(before) − n₂·H(after), in nats. It is the log-likelihood ratio of two
histograms against one. The bins are cut by rank, so it needs no distribution and no unit.
"""

import math
from typing import NamedTuple

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.recent import KEPT, PERSISTENCE
from entrowatch.detection.robust import ordered
from entrowatch.structs import Floats, Integers

_N_LOG_N = np.arange(KEPT + 1) * np.log(np.maximum(np.arange(KEPT + 1), 1))
_MOST_BINS = 48
_INNER_RANGE_COST = 2.0
"""There are many more ranges with two ends than with one, so chance gives them more gain."""
_SHIFT_COST = 0.5


class Ranked(NamedTuple):
    """Each point's bin, and for each bin the number of points in lower ones (n at the end)."""

    bins: Integers
    below: Integers


class Split(NamedTuple):
    """The last `length` points differ from the rest in how often they are in bins low to high-1."""

    gain: float
    length: int
    low: int
    high: int


@kernel
def rank_bins(values: Floats, resolution: float) -> Ranked:
    """Bins that are narrow in the tails. Tied values share a bin, and a large tie has its own."""
    n = len(values)
    ascending = ordered(values)
    wanted = np.zeros(n + 1, np.int64)
    rank = PERSISTENCE
    while 2 * rank < n - rank // 4:
        wanted[rank] = wanted[n - rank] = 1
        rank += min(rank * 3 // 5, n // 10 + 1)
    wanted[n // 2] = wanted[n - n // 2] = 1
    edges, below = np.empty(_MOST_BINS), np.zeros(_MOST_BINS + 2, np.int64)
    count = tie_start = 0
    tie_wanted = False
    for rank in range(1, n + 1):
        if rank < n and ascending[rank] - ascending[rank - 1] <= resolution:
            tie_wanted |= wanted[rank] > 0 or ascending[rank] == values[n - 1]
            continue
        for cut in (tie_start if tie_wanted else 0, rank if tie_wanted or wanted[rank] > 0 else 0):
            if below[count] < cut < n and count < _MOST_BINS:
                edges[count], below[count + 1] = ascending[cut], cut
                count += 1
        tie_start, tie_wanted = rank, False
    below[count + 1] = n
    bins = np.zeros(n, np.int64)
    for edge in range(count):
        for i in range(n):
            bins[i] += values[i] >= edges[edge]
    return Ranked(bins, below[: count + 2])


@kernel
def best_split(ranked: Ranked, longest: int) -> Split:
    """The split and the range of bins with the most gain, tried at lengths a fifth apart."""
    bins, below = ranked
    n, count = len(bins), len(below) - 1
    after_below = np.zeros(count + 1, np.int64)
    best = Split(0.0, 0, 0, 0)
    next_length = PERSISTENCE
    for length in range(1, longest + 1):
        for higher in range(bins[n - length] + 1, count + 1):
            after_below[higher] += 1
        if length < next_length and (length < longest or length < PERSISTENCE):
            continue
        next_length = length + max(length // 5, 1)
        for low in range(count - 1):
            for high in range(low + 1, count):
                inside, inside_after = (
                    below[high] - below[low],
                    after_below[high] - after_below[low],
                )
                gain = _gain(n, inside, length, inside_after) - _range_cost(low)
                if gain > best.gain + 1e-9:
                    best = Split(gain, length, low, high)
    return best


@kernel
def exact_split(ranked: Ranked, rough: Split, longest: int) -> Split:
    """The best length for the range of bins that `best_split` chose."""
    n, inside = len(ranked.bins), ranked.below[rough.high] - ranked.below[rough.low]
    best, inside_after = Split(-1.0, 0, 0, 0), 0
    for length in range(1, longest + 1):
        inside_after += rough.low <= ranked.bins[n - length] < rough.high
        gain = _gain(n, inside, length, inside_after) - _range_cost(rough.low)
        if gain > best.gain + 1e-9:
            best = Split(gain, length, rough.low, rough.high)
    return best


@kernel
def centred_ranks(ranked: Ranked) -> Floats:
    """Each point's rank, as the middle of its bin, from -0.5 to 0.5."""
    bins, below = ranked
    ranks, scale = np.empty(len(bins)), 0.5 / len(bins)
    for i in range(len(bins)):
        ranks[i] = (below[bins[i]] + below[bins[i] + 1] - len(bins)) * scale
    return ranks


@kernel
def best_shift(ranked: Ranked, ranks: Floats, longest: int) -> Split:
    """The split at which the mean rank moves most, with the gain of ranks taken as normal.

    A small shift thins every low bin a little and fills every high one, which no one range shows.
    """
    n, total, most, best_length = len(ranks), 0.0, 0.0, 0
    for length in range(1, longest + 1):
        total += ranks[n - length]
        explained = 12 * total * total / (length * (n - length))
        if explained > most + 1e-9:
            most, best_length = explained, length
    middle = 1
    while middle < len(ranked.below) - 2 and 2 * ranked.below[middle] < n:
        middle += 1
    return Split(-n / 2 * math.log(max(1 - most, 0.2)) - _SHIFT_COST, best_length, 0, middle)


@inlined
def _range_cost(low: int) -> float:
    return _INNER_RANGE_COST if low else 0.0


@inlined
def _gain(n: int, inside: int, after: int, inside_after: int) -> float:
    before = _total_entropy(n - after, inside - inside_after)
    return _total_entropy(n, inside) - before - _total_entropy(after, inside_after)


@inlined
def _total_entropy(n: int, inside: int) -> float:
    """n·H of a histogram of two bins. Unsigned indexes spare numba a test for negative ones."""
    parts = _N_LOG_N[np.uint64(inside)] + _N_LOG_N[np.uint64(n - inside)]
    return float(_N_LOG_N[np.uint64(n)] - parts)
