"""Changes that only show in means over minutes or hours: rarer errors, a leak under a sawtooth.

Each scale keeps the means of its last twelve blocks of time, and compares the last five with the
first five. Like a horizon of `moves.py`, it learns how far apart these ordinarily are.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.recent import PERSISTENCE, Recent, entropy_ago, time_ago
from entrowatch.detection.robust import (
    MEAN_DEVIATION_TO_SIGMA,
    clamp,
    gain_of_outlier,
    lesser,
    middle_of_five,
)
from entrowatch.structs import Floats, Integers

BLOCK_SECONDS = (600.0, 3600.0, 21_600.0)
BLOCKS = 12
APART = BLOCKS - PERSISTENCE
"""Blocks from the middle of the first five to that of the last."""
DATED = APART + 1
"""The latest blocks, in which an onset can be placed."""
_FEWEST_POINTS = 4
_BLOCKS_REMEMBERED = 400.0
_MOST_KNOWN = 40.0
_WEAKEST = 4.0
"""A difference counts for no more than this many times what each of the last five blocks shows."""
_SUSPECT = 3.0
_LOCAL = 0.5
"""The least ordinary difference, in steps between the older blocks, in case noise has grown."""
_OUTLIER = 4.0
_MARGIN = 1.3
"""Means of few events are far from normal."""


class Scale:
    block: int  # the number of the open block, by the series' clock
    anchor: float  # its first value, so that the sum is exact for a constant
    total: float
    points: int
    filled: int
    suspect: int  # comparisons in a row that were far from the usual
    weight: float  # comparisons behind `ordinary`
    usual_weight: float
    usual: float  # the usual difference, which a steady trend makes
    ordinary: float  # the deviation from that
    step: float  # between neighbouring blocks
    size: float  # of the latest difference, less the usual
    means: Annotated[Floats, ("<f8", BLOCKS)]  # oldest first
    # Of the first points of the open block, and of those before it:
    indexes: Annotated[Integers, ("<i8", DATED + 1)]
    times: Annotated[Integers, ("<i8", DATED + 1)]
    entropies: Annotated[NDArray[np.float32], ("<f4", DATED + 1)]  # just before them


@inlined
def add_to_scale(scale: Scale, recent: Recent, value: float, seconds: float) -> bool:
    """Take in the latest point, less any daily cycle. True if that has closed a block."""
    block = int(recent.clock * (1 / seconds) + 1e-6)
    closed = False
    if block != scale.block or not scale.points:
        closed = _next_block(scale, recent, block)
        scale.anchor, scale.total, scale.points = value, 0.0, 0
    scale.total += value - scale.anchor
    scale.points += 1
    return closed


@kernel
def _next_block(scale: Scale, recent: Recent, block: int) -> bool:
    usable = scale.points >= _FEWEST_POINTS and block == scale.block + 1
    scale.block, scale.filled = block, scale.filled + 1 if usable else 0
    if usable:
        for i in range(BLOCKS - 1):
            scale.means[i] = scale.means[i + 1]
        scale.means[BLOCKS - 1] = scale.anchor + scale.total / scale.points
        for i in range(DATED, 0, -1):
            scale.indexes[i], scale.times[i] = scale.indexes[i - 1], scale.times[i - 1]
            scale.entropies[i] = scale.entropies[i - 1]
    scale.indexes[0], scale.times[0] = recent.count - 1, time_ago(recent, 0)
    scale.entropies[0] = entropy_ago(recent, 1)
    return scale.filled >= BLOCKS


@kernel
def weigh_scale(scale: Scale, least: float) -> float:
    """The evidence in nats that the last five blocks have left the course of the first five.

    No ordinary difference is taken to be smaller than `least`.
    """
    means = scale.means
    before = middle_of_five(means[:PERSISTENCE])
    size = scale.size = middle_of_five(means[APART:]) - before - scale.usual
    steps = np.empty(PERSISTENCE)
    for i in range(PERSISTENCE):
        course = before + scale.usual * (APART + i - PERSISTENCE // 2) / APART
        size = lesser(size, _WEAKEST * (means[APART + i] - course))
        steps[i] = abs(means[i + 1] - means[i] - scale.usual / APART)
    local = middle_of_five(steps)
    ordinary = _MARGIN * max(
        scale.ordinary, scale.step / 2, _LOCAL * local, least, 1e-12 * abs(before), 1e-300
    )
    known = min(scale.weight / 2, _MOST_KNOWN)
    settled = scale.usual_weight >= BLOCKS and known > 0
    evidence = gain_of_outlier(size / ordinary, known) if settled else 0.0
    # A leak that is yet to be proven must not be learnt as the usual course.
    scale.suspect = scale.suspect + 1 if settled and abs(scale.size) > _SUSPECT * ordinary else 0
    if not 0 < scale.suspect <= BLOCKS:
        _learn(scale, _OUTLIER * ordinary if settled else np.inf)
    return evidence


@kernel
def _learn(scale: Scale, limit: float) -> None:
    scale.usual_weight += 1
    miss = clamp(scale.size, -limit, limit)
    scale.usual += miss / min(scale.usual_weight, _BLOCKS_REMEMBERED)
    if scale.usual_weight > 1:
        scale.weight += 1
        share = 1 / min(scale.weight, _BLOCKS_REMEMBERED)
        step = abs(scale.means[BLOCKS - 1] - scale.means[BLOCKS - 2] - scale.usual / APART)
        scale.ordinary += share * (abs(miss) * MEAN_DEVIATION_TO_SIGMA - scale.ordinary)
        scale.step += share * (min(step, 4 * limit) * MEAN_DEVIATION_TO_SIGMA - scale.step)


@kernel
def clear_scale(scale: Scale, other_course: bool) -> None:
    """Forget the blocks so far; and if the course may have changed, their usual difference."""
    scale.filled = scale.points = 0
    if other_course:
        scale.usual_weight = 0.0
