"""The cheap test that every point gets, so that the costly one is rarely needed.

Each point falls into one of eight bins by rank. One cumulative sum for each broad kind of change
adds up how much likelier the recent bins would be under that change.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.auto.expectation.noise import Noise, less_carry
from entrowatch.detection.dependence import from_blocks, persistence
from entrowatch.detection.recent import Recent
from entrowatch.detection.robust import ordered, quantile
from entrowatch.structs import Floats

_EDGES, _SUMS = 7, 8
_SHORT_WAIT = 3
_SHARES = np.array([0.03, 0.12, 0.3, 0.5, 0.7, 0.88, 0.97])
_LOG_WEIGHTS = np.array(
    [
        [-1.8, -1.3, -0.75, -0.25, 0.25, 0.75, 1.3, 1.8],  # a little higher
        [1.8, 1.3, 0.75, 0.25, -0.25, -0.75, -1.3, -1.8],  # a little lower
        [-3.0, -3.0, -2.5, -1.5, -0.5, 1.0, 2.2, 3.5],  # much higher
        [3.5, 2.2, 1.0, -0.5, -1.5, -2.5, -3.0, -3.0],  # much lower
        [2.0, 0.4, -0.4, -0.7, -0.7, -0.4, 0.4, 2.0],  # wider
        [-2.5, -2.0, -0.6, 0.6, 0.6, -0.6, -2.0, -2.5],  # narrower
        [-1.5, 0.0, 0.8, -1.5, -1.5, 0.8, 0.0, -1.5],  # hollow
        [0.6, 0.6, 0.4, -0.8, -0.8, 0.4, 0.6, 0.6],  # a little wider
    ]
)
# A value that is tied with some edges lies between bins, so there is a row for each half bin.
_RANKS = 2 * _EDGES + 1
_EVIDENCE = np.array(
    [np.interp(np.arange(_RANKS) / 2, np.arange(len(row)), row) for row in _LOG_WEIGHTS], np.float32
).T.copy()
_WEIGHTS = np.exp(_EVIDENCE.astype(np.float64)).round(4)


class Screen:
    edges: Annotated[Floats, ("<f8", _EDGES)]
    sums: Annotated[NDArray[np.float32], ("<f4", _SUMS)]
    costs: Annotated[NDArray[np.float32], ("<f4", _SUMS)]
    last_flat: float
    due: int  # the count of points before which there is no examination
    trust: Annotated[float, "<f4"]
    repeat_surprise: Annotated[float, "<f4"]
    score: Annotated[float, "<f4"]  # of the last examination
    level_dependence: Annotated[float, "<f4"]  # how much the ranks hang together
    spread_dependence: Annotated[float, "<f4"]  # and their distances from the middle


@inlined
def nomination(threshold: float) -> float:
    """The suspicion above which the points are examined. The sums fall well short of the gain."""
    return min(max(threshold - 8.5, 3.0), 8.0)


@inlined
def suspect(screen: Screen, model: Model, recent: Recent) -> float:
    """Add the latest point; return the largest sum, in nats."""
    rest = model.flat - model.noise.carry * screen.last_flat
    screen.last_flat = model.flat
    rank = _rank(screen, rest, model.noise.rounding)
    largest = np.float32(0)
    for i in range(_SUMS):
        total = max(screen.sums[i] + _EVIDENCE[rank, i] - screen.costs[i], np.float32(0))
        screen.sums[i] = total
        largest = max(largest, total)
    return max(float(largest) * screen.trust, recent.repeats * screen.repeat_surprise)


@kernel
def put_off(screen: Screen, recent: Recent, evidence: float, wait: int, little: float) -> None:
    """Set when the next examination may be. One that found `little` takes the suspicion back."""
    if max(evidence, recent.repeats * screen.repeat_surprise) < little:
        wait = min(wait, _SHORT_WAIT)
        for i in range(_SUMS):
            screen.sums[i] = min(screen.sums[i], little / 2 / screen.trust)
    screen.due = recent.count + wait


@kernel
def suspend(screen: Screen) -> None:
    """Suspect nothing until the bins have been cut for the regime that has just begun."""
    screen.score = screen.repeat_surprise = 0.0
    for i in range(_SUMS):
        screen.sums[i], screen.costs[i] = 0.0, np.inf


@kernel
def calibrate(screen: Screen, noise: Noise, values: Floats) -> None:
    """Cut the bins to fit a regime's flat values, and note how much their ranks hang together."""
    rest = less_carry(values, noise.carry)
    n = len(rest)
    ascending = ordered(rest)
    for i in range(_EDGES):
        screen.edges[i] = quantile(ascending, _SHARES[i])
    counts = np.zeros(_RANKS)
    ranks, distances = np.empty(n), np.empty(n)
    repeats = 0
    for i in range(n):
        rank = _rank(screen, rest[i], noise.rounding)
        counts[rank] += 1
        ranks[i], distances[i] = rank, abs(rank - _EDGES)
        repeats += i > 0 and values[i] == values[i - 1]
    for i in range(_SUMS):
        expected = 0.0
        for rank in range(_RANKS):
            expected += counts[rank] / n * _WEIGHTS[rank, i]
        # The small addition lets a sum fall again where all values are equal.
        screen.sums[i], screen.costs[i] = 0.0, math.log(expected) + 0.01
    screen.repeat_surprise = -math.log((repeats + 2) / (n + 1))
    share = min(n / noise.weight, 1.0)
    screen.level_dependence += share * (persistence(ranks, n)[1] - screen.level_dependence)
    screen.spread_dependence += share * (persistence(distances, n)[1] - screen.spread_dependence)
    least = min(screen.level_dependence, screen.spread_dependence)
    screen.trust = 1 / from_blocks(least * 1.0, noise.weight)


@inlined
def _rank(screen: Screen, value: float, rounding: float) -> int:
    """Twice the number of edges below the value, a tie counting as half."""
    rank = 0
    for i in range(_EDGES):
        rank += (value - rounding > screen.edges[i]) + (value + rounding >= screen.edges[i])
    return rank
