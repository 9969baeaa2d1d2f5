"""How far the series has moved over the last 5, 10, 20 and 40 points, against how far it does.

Each horizon learns its own ordinary move. So noise, wandering, and errors of trend and cycle need
no model: whatever they add is in the yardstick.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.auto.expectation.resolution import grain_between
from entrowatch.detection.recent import PERSISTENCE, Recent
from entrowatch.detection.robust import (
    MEAN_DEVIATION_TO_SIGMA,
    approach,
    clamp,
    gain_of_outlier,
    lesser,
)
from entrowatch.structs import Floats

HORIZONS = 4
_OLDER = 2 ** (HORIZONS - 1) + 1
_SMOOTHING = np.array([1.0, 0.5, 0.25, 0.125])
_LEAST_BANDS = np.array([0.45, 0.42, 0.36, 0.3])
"""The least ordinary move, in bands. Independent noise gives a little more."""
_LEAST_STEPS = 0.15
"""And in usual steps, which rare ticks keep above zero."""
NOTABLE = 4.0
"""A move of this many ordinary ones is followed."""
_OUTLIER = 2.5
"""In learning, a move counts for no more than this many ordinary ones."""
_MOST_KNOWN = 100.0
"""Real moves have heavier tails than normal ones, however many of them have been seen."""
_LONGER = 1.2
"""Each horizon asks this much more than the last, as drift has the heavier tails."""
_GRAINS = 0.8
"""The least ordinary move, in steps of the series' resolution."""
_WITHIN_A_STEP = 0.75
_DOUBTS = 0.35
_CALM = 0.5
"""Ordinary moves shrink by this power of a narrower band, and grow in step with a wider one."""
_CALMEST = 0.3


class Moves:
    ticks: int
    weight: float  # points behind `ordinary`
    levels: Annotated[Floats, ("<f8", PERSISTENCE)]  # after each of the latest points
    older_levels: Annotated[Floats, ("<f8", _OLDER)]  # at every fifth point, newest first
    older_bands: Annotated[Floats, ("<f8", _OLDER)]
    smoothed: Annotated[Floats, ("<f8", HORIZONS)]  # where the series is now
    ordinary: Annotated[Floats, ("<f8", HORIZONS)]
    doubts: Annotated[Floats, ("<f8", HORIZONS)]  # what cycle and gaps may have added


class Move(NamedTuple):
    """From `base` by `size`, where `ordinary` would be usual, as `known` earlier moves show."""

    evidence: float
    horizon: int
    base: float
    size: float
    ordinary: float
    known: float


@inlined
def strongest_move(moves: Moves, model: Model, recent: Recent) -> Move:
    """Take in the latest point. The evidence is 0 unless some move is notable."""
    level = model.level
    five_ago = _pass_levels_on(moves, model)
    moves.weight += 1
    share = max(1 / moves.weight, model.daily_share)
    doubt = _DOUBTS * model.cycles.doubt
    if recent.gap > 2 * recent.interval > 0:
        doubt += _doubt_after_gap(moves, model, recent)
    best = Move(0.0, 0, 0.0, 0.0, 0.0, 0.0)
    for horizon in range(HORIZONS):
        base = moves.older_levels[2**horizon] if horizon else five_ago
        now = moves.smoothed[horizon] = approach(
            moves.smoothed[horizon], level.middle, _SMOOTHING[horizon]
        )
        fading = _SMOOTHING[horizon] / (2 * PERSISTENCE)
        moves.doubts[horizon] = max(doubt, approach(moves.doubts[horizon], 0.0, fading))
        size, ordinary = lesser(now - base, level.middle - base), moves.ordinary[horizon]
        if abs(size) > NOTABLE * _LEAST_BANDS[horizon] * moves.older_bands[2**horizon]:
            move = _weigh(moves, model, horizon, base, size)
            best = move if move.evidence > best.evidence else best
        limit = _OUTLIER * max(ordinary, level.band / 2) if model.noise.weight else np.inf
        seen = min(abs(now - base), limit) * MEAN_DEVIATION_TO_SIGMA
        moves.ordinary[horizon] = approach(ordinary, seen, share)
    return best


@inlined
def _pass_levels_on(moves: Moves, model: Model) -> float:
    """Keep the present level and band for later, and return the level of five points ago."""
    moves.ticks = moves.ticks + 1 if moves.ticks < PERSISTENCE - 1 else 0
    five_ago, moves.levels[moves.ticks] = moves.levels[moves.ticks], model.level.value
    if moves.ticks == 0:
        for i in range(_OLDER - 1, 0, -1):
            moves.older_levels[i] = moves.older_levels[i - 1]
            moves.older_bands[i] = moves.older_bands[i - 1]
        moves.older_levels[0], moves.older_bands[0] = model.level.value, model.level.band
    return float(five_ago)


@kernel
def _doubt_after_gap(moves: Moves, model: Model, recent: Recent) -> float:
    """A wandering series went on wandering unseen, and a slope is never exact."""
    wandering = max(moves.ordinary[HORIZONS - 1] - moves.ordinary[0], 0.0)
    longest = PERSISTENCE * (_OLDER - 1)
    unseen = min(math.sqrt((recent.gap / recent.interval - 2) / longest), 3.0)
    return float(wandering * unseen + abs(model.trend.slope) * (recent.gap - recent.interval) / 16)


@kernel
def _weigh(moves: Moves, model: Model, horizon: int, base: float, size: float) -> Move:
    old = base + model.trend.offset + model.part
    # Between ticks a counter's rate is zero, which is no fall from its mean.
    within = abs(size) < _WITHIN_A_STEP * model.resolution.step
    grain = model.resolution.grain if within else grain_between(model.resolution, old, old + size)
    grains = _GRAINS * grain
    ordinary = max(ordinary_move(moves, model, horizon), grains) * _LONGER**horizon
    known = clamp(moves.weight / 2 ** (horizon + 1), 0.5, _MOST_KNOWN)
    if not abs(size) > NOTABLE * ordinary > 0:
        return Move(0.0, horizon, base, size, ordinary, 0.0)
    return Move(gain_of_outlier(size / ordinary, known), horizon, base, size, ordinary, known)


@kernel
def ordinary_move(moves: Moves, model: Model, horizon: int) -> float:
    """For the noise as it was when the horizon began, which may differ from the day's."""
    band, usual = moves.older_bands[2**horizon], model.level.usual_band
    ratio = band / usual if usual > 0 else 1.0
    scale = min(ratio, 1e3) if ratio > 1 else max(ratio**_CALM, _CALMEST)
    own = max(moves.ordinary[horizon] * scale, _LEAST_BANDS[horizon] * band)
    own = max(own, _LEAST_STEPS * model.noise.step, model.noise.rounding)
    return max(math.hypot(own, moves.doubts[horizon]), 1e-300)


@kernel
def horizon_of(length: int) -> int:
    """The shortest horizon that takes in this many points."""
    horizon = 0
    while horizon < HORIZONS - 1 and length > 1.5 * PERSISTENCE * 2**horizon:
        horizon += 1
    return horizon


@kernel
def rewrite_levels(moves: Moves, level: float, band: float, points: int) -> None:
    """Have it that the series stood at this level for the latest so many points."""
    for i in range(PERSISTENCE):
        moves.levels[i] = level
    for i in range(min(points // PERSISTENCE + 1, _OLDER)):
        moves.older_levels[i], moves.older_bands[i] = level, band
    for horizon in range(HORIZONS):
        moves.smoothed[horizon] = level
