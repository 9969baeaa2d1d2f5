"""The costly test: do the ranks of the latest points differ from those before, and since when?

It finds what is too small to stand out as a move, and changes of spread and shape.
"""

import math
from typing import NamedTuple

import numpy as np

from entrowatch.compiled import kernel
from entrowatch.detection.auto.evidence.gain import (
    Ranked,
    Split,
    best_shift,
    best_split,
    centred_ranks,
    exact_split,
    rank_bins,
)
from entrowatch.detection.auto.evidence.screen import Screen
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.auto.expectation.noise import less_carry
from entrowatch.detection.dependence import BLOCK, from_blocks, from_correlation, persistence
from entrowatch.detection.recent import PERSISTENCE, REACH, Recent
from entrowatch.detection.robust import mean
from entrowatch.structs import Floats

LEAST_RANK_SHIFT = 0.15
"""How far the mean rank must move, on a scale of 0 to 1, for the level to have moved."""
_DRIFT_GROWTH = 0.25


class Examination(NamedTuple):
    """The last `length` points differ from the rest with this much evidence, in nats."""

    evidence: float
    length: int
    goes_on: bool
    """Whether the very latest points still look like the new regime."""
    bounded: bool
    """Whether most points lie at one end of the range, as rare errors leave most at zero."""
    ranks: Floats


@kernel
def examine(
    values: Floats, model: Model, screen: Screen, recent: Recent, sudden: float
) -> Examination:
    """`values` are the flat values of the regime, and `sudden` the evidence of a departure."""
    longest = longest_change(values)
    ranked = rank_bins(less_carry(values, model.noise.carry), model.noise.rounding)
    ranks, split = centred_ranks(ranked), best_split(ranked, longest)
    if split.length == 0:
        return Examination(0.0, 0, False, False, ranks)
    split, shift = exact_split(ranked, split, longest), best_shift(ranked, ranks, longest)
    split = shift if shift.gain > split.gain else split
    inside = _inside(ranked, split)
    dependence = _dependence(ranks, inside, split, screen, model.noise.weight)
    if model.trend.slope and model.noise.carry < 1:
        # An error in the slope also sets the two sides apart.
        n, known = len(values), model.trend.weight / recent.interval**2
        dependence *= 1 + n * (n - split.length) * split.length / 4 / max(known, n**3 / 25)
    evidence = split.gain / dependence
    if split.low == 0:
        # Dependent points drift apart slowly, so a sudden onset gives some of the discount back.
        evidence = min(evidence + sudden * (1 - 1 / dependence), split.gain)
    below, half = ranked.below, len(values) / 2
    bounded = below[1] > half or below[-2] < half
    return Examination(evidence, split.length, _goes_on(inside, split.length), bounded, ranks)


@kernel
def longest_change(values: Floats) -> int:
    return min(REACH - 2, len(values) - PERSISTENCE)


@kernel
def _inside(ranked: Ranked, split: Split) -> Floats:
    inside = np.empty(len(ranked.bins))
    for i in range(len(inside)):
        inside[i] = (split.low <= ranked.bins[i]) & (ranked.bins[i] < split.high)
    return inside


@kernel
def _dependence(ranks: Floats, inside: Floats, split: Split, screen: Screen, known: float) -> float:
    """How many points carry the information of one: the most that any measure of it shows."""
    n, before = len(ranks), len(ranks) - split.length
    usual = max(screen.level_dependence, screen.spread_dependence if split.low else 0.0)
    judged = before if before >= BLOCK else n
    correlation, blocks = persistence(ranks[:judged], before)
    slow = max(from_blocks(usual, max(known, 1.0)), from_blocks(blocks, float(judged)))
    factor = from_correlation(correlation, float(judged))
    # Dependence beyond that of neighbours is drift, which goes on growing over longer stretches.
    factor += max(slow - factor, 0.0) * max(split.length / BLOCK, 1.0) ** _DRIFT_GROWTH
    if split.low and abs(mean(ranks[before:]) - mean(ranks[:before])) < LEAST_RANK_SHIFT:
        factor **= 0.4  # a drifting level explains a change of spread only in part
    correlation, blocks = persistence(inside, before)
    return max(
        float(factor), from_correlation(correlation, float(n)), from_blocks(blocks, float(n))
    )


@kernel
def _goes_on(inside: Floats, length: int) -> bool:
    n = len(inside)
    old = (mean(inside[: n - length]) * (n - length) + 0.5) / (n - length + 1)
    new = (mean(inside[n - length :]) * length + 0.5) / (length + 1)
    if_inside, if_outside = math.log(new / old), math.log((1 - new) / (1 - old))
    support = 0.0
    for i in range(n - 1, n - 1 - length, -1):
        support += if_inside if inside[i] else if_outside
        if support < -1:
            return False
    return True
