"""Ranks are sure of the smallest shift. Is it also beyond what this series does all the time?"""

import math

from entrowatch.compiled import kernel
from entrowatch.detection.auto.evidence.departure import maturity
from entrowatch.detection.auto.evidence.moves import Moves, ordinary_move
from entrowatch.detection.auto.evidence.screen import Screen
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.auto.expectation.resolution import grain_between
from entrowatch.detection.auto.onset.kinds import Onset, deviations
from entrowatch.detection.dependence import from_blocks
from entrowatch.detection.findings import FLATLINE, LEVEL_DOWN, TREND
from entrowatch.detection.recent import Recent, youth
from entrowatch.detection.robust import mean, median
from entrowatch.structs import Floats

_NEAR_POINTS = 48
_ABRUPT_MOVES = 4.6
"""How many ordinary moves a series that always drifts must shift by, all at once."""
_GRADUAL_MOVES = 7.5
_TREND_MOVES = 7.0
_SPREAD_NATS = 3.0
"""The logarithm of the factor by which its spread must change."""
_BY_CHANCE = 0.25
"""Steady noise can seem to drift this much."""
_DOUBTS = 3.0
_GRAINS = 1.5
_HALF_KNOWN = 200.0
"""After this many points, half of the drift that a series has shown is held against it."""
_PRESUMED = 0.8
"""The drift that is presumed of a series in its first minutes."""


@kernel
def exceeds_drift(
    values: Floats,
    onset: Onset,
    horizon: int,
    model: Model,
    moves: Moves,
    screen: Screen,
    recent: Recent,
) -> bool:
    """`values` are the flat values of the regime that the change ends."""
    start = len(values) - onset.length
    before, after = values[max(start - min(_NEAR_POINTS, 16 << horizon), 0) : start], values[start:]
    old, new = median(before), median(after)
    if _is_one_step(before, after, old, new, model):
        return False
    if onset.kind == FLATLINE:
        return True
    known = recent.seen / (recent.seen + _HALF_KNOWN)
    drifting = known * (1.0 if model.noise.carry else _drifting(screen.level_dependence, model))
    drifting = max(drifting, _PRESUMED * youth(recent))
    doubt = _DOUBTS * moves.doubts[horizon]
    if onset.kind > LEVEL_DOWN and onset.kind != TREND:
        drifting = max(drifting, known * _drifting(screen.spread_dependence, model))
        was, now = deviations(values, onset.length, model.noise.carry)
        ratio = (max(was, now) + 1e-300) / (min(was, now) + 1e-300)
        return math.log(ratio) >= _SPREAD_NATS * (drifting - _BY_CHANCE) and max(was, now) >= doubt
    if onset.kind == TREND:
        size, times = model.level.middle - median(before[-8:]), _TREND_MOVES
    else:
        tied = abs(new - old) <= model.noise.rounding
        size = mean(after) - mean(before) if tied else new - old
        times = _GRADUAL_MOVES if horizon else _ABRUPT_MOVES
    ordinary = ordinary_move(moves, model, horizon)
    drift = times * drifting * ordinary / maturity(onset.length, horizon == 0)
    return bool(abs(size) >= max(drift, doubt))


@kernel
def _drifting(dependence: float, model: Model) -> float:
    """0 for independent points; near 1 if the series is always drifting."""
    return 1 - 1 / from_blocks(dependence * 1.0, max(model.noise.weight, 1.0))


@kernel
def _is_one_step(before: Floats, after: Floats, old: float, new: float, model: Model) -> bool:
    """Whether no point is further from the old level than a step of the series' resolution."""
    offset = model.trend.offset + model.part
    reach = _GRAINS * grain_between(model.resolution, old + offset, new + offset)
    furthest = 0.0
    for value in after:
        furthest = max(furthest, abs(value - old))
    return furthest < reach
