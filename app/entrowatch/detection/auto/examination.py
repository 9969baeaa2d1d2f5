"""The costly test: do the latest points differ from those before, and since when?"""

import math
from typing import Any, NamedTuple

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.baseline import residuals
from entrowatch.detection.auto.bursts import familiar_length
from entrowatch.detection.auto.dependence import BLOCK, from_blocks, from_correlation, persistence
from entrowatch.detection.auto.gain import Ranked, Split, best_split, exact_split, rank_bins
from entrowatch.detection.auto.jumps import abruptness
from entrowatch.detection.auto.kinds import LEAST_RANK_SHIFT, STEADY_TREND, UNDECIDED, classify
from entrowatch.detection.findings import FLATLINE, SHAPE, TREND
from entrowatch.detection.robust import Floats, clamp, mean, median
from entrowatch.detection.state import PERSISTENCE, REACH, regime

_FLAT_POINTS = 10
_LONGEST_WAIT = 16
_NEAR_POINTS = 48
_WORTH_A_LOOK = 8.0
_DRIFT_GROWTH = 0.25


class Verdict(NamedTuple):
    """The last `length` points are a change of this `kind`, unless there is a `wait` for more."""

    evidence: float
    length: int
    kind: int
    wait: int


@kernel
def examine(state: Any, threshold: float) -> Verdict:
    baseline = state.baseline
    values = regime(state)
    longest = min(REACH - 2, len(values) - PERSISTENCE)
    rest = residuals(values, baseline.slope, baseline.carry)
    ranked = rank_bins(rest, baseline.resolution)
    split = best_split(ranked, longest)
    if split.length == 0:
        return Verdict(0.0, 0, SHAPE, PERSISTENCE)
    split = exact_split(ranked, split, longest)
    ranks, inside = _ranks(ranked), _inside(ranked, split)
    level = residuals(values, baseline.slope, 0.0)
    evidence = _evidence(state, level, ranks, inside, split)
    if not evidence >= threshold or split.length < PERSISTENCE:
        # Points like the latest would need this long to bring half of what is missing.
        wait = (threshold / max(evidence, 1.0) - 1) * split.length / 2
        return Verdict(evidence, split.length, SHAPE, int(clamp(wait, 1.0, float(_LONGEST_WAIT))))
    if _has_ended(inside, split.length):
        return Verdict(evidence, split.length, SHAPE, 1 + split.length // 16)
    kind, length = classify(state, level, rest, ranks, split.length, longest)
    if kind in (STEADY_TREND, UNDECIDED):
        return Verdict(evidence, length, kind, 3)
    needed, shift = _FLAT_POINTS if kind == FLATLINE else PERSISTENCE, _shift(level, length)
    if abs(shift) > baseline.resolution:
        needed = max(needed, familiar_length(state, shift))
    lasted = min(length, split.length) if kind == TREND else length
    return Verdict(evidence, length, kind, min(max(needed - lasted, 0), _LONGEST_WAIT))


@inlined
def _ranks(ranked: Ranked) -> Floats:
    """Each point's rank, as the middle of its bin, from -0.5 to 0.5."""
    bins, below = ranked
    ranks, scale = np.empty(len(bins)), 0.5 / len(bins)
    for i in range(len(bins)):
        ranks[i] = (below[bins[i]] + below[bins[i] + 1] - len(bins)) * scale
    return ranks


@inlined
def _inside(ranked: Ranked, split: Split) -> Floats:
    inside = np.empty(len(ranked.bins))
    for i in range(len(inside)):
        inside[i] = (split.low <= ranked.bins[i]) & (ranked.bins[i] < split.high)
    return inside


@kernel
def _shift(level: Floats, length: int) -> float:
    onset = len(level) - length
    return median(level[onset:]) - median(level[max(onset - _NEAR_POINTS, 0) : onset])


@inlined
def _evidence(state: Any, level: Floats, ranks: Floats, inside: Floats, split: Split) -> float:
    """The gain, less what dependence between the points may have lent it."""
    dependence = _dependence(state, ranks, inside, split)
    evidence = split.gain / dependence
    # Dependent points drift apart slowly, so a sudden onset gives some of the discount back.
    discount = 1 - (1 - state.baseline.carry) / dependence
    if (
        discount > 0
        and split.low == 0
        and split.length >= PERSISTENCE
        and split.gain > _WORTH_A_LOOK
    ):
        sudden = abruptness(level, split.length, _shift(level, split.length))
        evidence = min(evidence + discount * sudden, split.gain)
    return float(evidence)


@inlined
def _dependence(state: Any, ranks: Floats, inside: Floats, split: Split) -> float:
    """How many points carry the information of one: the most that any measure of it shows."""
    baseline = state.baseline
    n, before = len(ranks), len(ranks) - split.length
    usual = max(baseline.level_dependence, baseline.spread_dependence if split.low else 0.0)
    judged = before if before >= BLOCK else n
    correlation, blocks = persistence(ranks[:judged], before)
    slow = max(from_blocks(usual, max(baseline.weight, 1.0)), from_blocks(blocks, judged))
    factor = from_correlation(correlation, judged)
    # Dependence beyond that of neighbours is drift, which goes on growing over longer stretches.
    factor += max(slow - factor, 0.0) * max(split.length / BLOCK, 1.0) ** _DRIFT_GROWTH
    if split.low and abs(mean(ranks[before:]) - mean(ranks[:before])) < LEAST_RANK_SHIFT:
        factor **= 0.4  # a drifting level explains a change of spread only in part
    correlation, blocks = persistence(inside, before)
    factor = max(factor, from_correlation(correlation, n), from_blocks(blocks, n))
    if baseline.slope and baseline.carry < 1:
        # An error in the slope also sets the two sides apart.
        factor *= 1 + n * before * split.length / 4 / max(baseline.slope_weight, n**3 / 25)
    return float(factor)


@inlined
def _has_ended(inside: Floats, length: int) -> bool:
    """Whether the very latest points look more like the old regime than the new."""
    n = len(inside)
    old = (mean(inside[: n - length]) * (n - length) + 0.5) / (n - length + 1)
    new = (mean(inside[n - length :]) * length + 0.5) / (length + 1)
    if_inside, if_outside = math.log(new / old), math.log((1 - new) / (1 - old))
    support = 0.0
    for i in range(n - 1, n - 1 - length, -1):
        support += if_inside if inside[i] else if_outside
        if support < -1:
            return True
    return False
