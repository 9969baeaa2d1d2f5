"""The cheap test that every point gets, so that the costly one is rarely needed.

Each point falls into one of eight bins by rank. One cumulative sum for each broad kind of change
adds up how much likelier the recent bins would be under that change.
"""

import math
from typing import Any

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.baseline import residual, residuals
from entrowatch.detection.auto.dependence import from_blocks, persistence
from entrowatch.detection.robust import Floats, ordered, quantile
from entrowatch.detection.state import SCREEN_EDGES, SCREEN_SUMS, value_ago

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
_RANKS = 2 * SCREEN_EDGES + 1
_EVIDENCE = np.array(
    [np.interp(np.arange(_RANKS) / 2, np.arange(len(row)), row) for row in _LOG_WEIGHTS], np.float32
).T.copy()
_WEIGHTS = np.exp(_EVIDENCE.astype(np.float64)).round(4)


@inlined
def nomination(threshold: float) -> float:
    """The suspicion above which the points are examined. The sums fall well short of the gain."""
    return min(max(threshold - 8.5, 3.0), 8.0)


@inlined
def suspicion(state: Any, value: float) -> float:
    """Add the latest point; return the largest sum, in nats."""
    screen, baseline = state.screen, state.baseline
    position = state.count - screen.origin
    rest = residual(value, value_ago(state, 1), baseline.slope, baseline.carry, position)
    rank = _rank(screen, rest, baseline.resolution)
    largest = np.float32(0)
    for i in range(SCREEN_SUMS):
        total = max(screen.sums[i] + _EVIDENCE[rank, i] - screen.costs[i], np.float32(0))
        screen.sums[i] = total
        largest = max(largest, total)
    return float(max(largest * screen.trust, state.repeats * screen.repeat_surprise))


@inlined
def put_off(state: Any, evidence: float, wait: int, little: float) -> None:
    """Set when the next examination may be. One that found `little` takes the suspicion back."""
    screen = state.screen
    if max(evidence, state.repeats * screen.repeat_surprise) < little:
        wait = min(wait, _SHORT_WAIT)
        for i in range(SCREEN_SUMS):
            screen.sums[i] = min(screen.sums[i], little / 2 / screen.trust)
    screen.due = state.count + wait


@inlined
def suspend(state: Any) -> None:
    """Suspect nothing until the bins have been cut for the regime that has just begun."""
    state.screen.origin, state.screen.score, state.screen.repeat_surprise = state.start, 0, 0
    for i in range(SCREEN_SUMS):
        state.screen.sums[i], state.screen.costs[i] = 0, np.inf


@kernel
def calibrate(state: Any, values: Floats) -> None:
    """Cut the bins to fit a regime's values, and note how much their ranks hang together."""
    screen, baseline = state.screen, state.baseline
    rest = residuals(values, baseline.slope, baseline.carry)
    n = len(rest)
    ascending = ordered(rest)
    for i in range(SCREEN_EDGES):
        screen.edges[i] = quantile(ascending, _SHARES[i])
    screen.origin = state.count
    counts = np.zeros(_RANKS)
    ranks, distances = np.empty(n), np.empty(n)
    repeats = 0
    for i in range(n):
        rank = _rank(screen, rest[i], baseline.resolution)
        counts[rank] += 1
        ranks[i], distances[i] = rank, abs(rank - SCREEN_EDGES)
        repeats += i > 0 and values[i] == values[i - 1]
    for i in range(SCREEN_SUMS):
        expected = 0.0
        for rank in range(_RANKS):
            expected += counts[rank] / n * _WEIGHTS[rank, i]
        # The small addition lets a sum fall again where all values are equal.
        screen.costs[i] = math.log(expected) + 0.01
        screen.sums[i] = 0
    screen.repeat_surprise = -math.log((repeats + 2) / (n + 1))
    share = min(n / baseline.weight, 1.0)
    baseline.level_dependence += share * (persistence(ranks, n)[1] - baseline.level_dependence)
    baseline.spread_dependence += share * (
        persistence(distances, n)[1] - baseline.spread_dependence
    )
    least = min(baseline.level_dependence, baseline.spread_dependence)
    screen.trust = 1 / from_blocks(least, baseline.weight)


@inlined
def _rank(screen: Any, value: float, resolution: float) -> int:
    """Twice the number of edges below the value, a tie counting as half."""
    rank = 0
    for i in range(SCREEN_EDGES):
        rank += (value - resolution > screen.edges[i]) + (value + resolution >= screen.edges[i])
    return rank
