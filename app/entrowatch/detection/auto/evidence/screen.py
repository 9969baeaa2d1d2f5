"""The cheap test of ranks that every point gets, so that the costly one is rarely needed.

Each point is ranked among seven quantiles of its regime. One CUSUM for each broad kind of change
adds up how much likelier the latest ranks would be under it. The kinds are those of Neyman's smooth
test: Legendre polynomials of the rank, for level, spread, skew and shape, each in both directions.
"""

import math
from typing import Annotated

import numpy as np
from numpy.polynomial import Legendre
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.expectation.dependence import dependence_in
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.robust import ordered, quantile
from entrowatch.structs import Floats

_EDGES, _SUMS = 7, 8
RANKS = 2 * _EDGES + 1
"""A value lies between two edges, or is tied with some."""
_SHARES = np.array([0.03, 0.12, 0.3, 0.5, 0.7, 0.88, 0.97])
"""The bins are narrow in the tails, where a change shows first."""
_CENTRES = 2 * np.interp(np.arange(RANKS) / 2 + 0.5, np.arange(_EDGES + 2), [0, *_SHARES, 1]) - 1
_SCORES = (
    np.array(
        [
            sign * math.sqrt(2 * degree + 1) * Legendre.basis(degree)(_CENTRES)
            for degree in range(1, _SUMS // 2 + 1)
            for sign in (1, -1)
        ],
        np.float32,
    )
    .T.round(3)
    .copy()
)
_WEIGHTS = np.exp(_SCORES.astype(np.float64)).round(4)


class Screen:
    edges: Annotated[Floats, ("<f8", _EDGES)]
    sums: Annotated[NDArray[np.float32], ("<f4", _SUMS)]  # nats
    costs: Annotated[NDArray[np.float32], ("<f4", _SUMS)]  # what each point takes off each sum
    dependence: float  # of the ranks, as usual for the series
    due: int  # the count of points before which there is no costly test


@inlined
def suspect(screen: Screen, model: Model) -> float:
    """Add the latest point, and return the largest sum."""
    rank, largest = np.uint64(_rank(screen, model.flat, model.rounding)), np.float32(0)
    for i in range(_SUMS):
        total = max(screen.sums[i] + _SCORES[rank, i] - screen.costs[i], np.float32(0))
        screen.sums[i] = total
        largest = max(largest, total)
    return float(largest) / max(screen.dependence, 1.0)


@kernel
def discount(screen: Screen, share: float) -> None:
    for i in range(_SUMS):
        screen.sums[i] *= share


@kernel
def suspend(screen: Screen) -> None:
    """Suspect nothing until the edges have been set for the regime that has just begun."""
    for i in range(_SUMS):
        screen.sums[i], screen.costs[i] = 0.0, np.inf


@kernel
def calibrate(screen: Screen, model: Model, values: Floats) -> None:
    """Set the edges by the flat values of a regime."""
    ascending = ordered(values)
    for i in range(_EDGES):
        screen.edges[i] = quantile(ascending, _SHARES[i])
    ranks, shares = ranks_of(screen, values, model.rounding), np.zeros(RANKS)
    for rank in ranks:
        shares[int(rank)] += 1 / len(ranks)
    for i in range(_SUMS):
        expected = 0.0
        for rank in range(RANKS):
            expected += shares[rank] * _WEIGHTS[rank, i]
        # The small addition lets a sum fall again where all values are equal.
        screen.sums[i], screen.costs[i] = 0.0, math.log(expected) + 0.01
    change = dependence_in(ranks, len(ranks)) - screen.dependence
    screen.dependence += change * len(ranks) / model.fitted


@kernel
def ranks_of(screen: Screen, values: Floats, rounding: float) -> Floats:
    ranks = np.empty(len(values))
    for i in range(len(values)):
        ranks[i] = _rank(screen, values[i], rounding)
    return ranks


@inlined
def _rank(screen: Screen, value: float, rounding: float) -> int:
    """Twice the number of edges below the value, a tie counting as half."""
    rank = 0
    for i in range(_EDGES):
        rank += (value - rounding > screen.edges[i]) + (value + rounding >= screen.edges[i])
    return rank
