"""A notable move, followed until it has lasted or the series is back."""

from entrowatch.compiled import inlined, kernel
from entrowatch.detection.auto.evidence.moves import Move
from entrowatch.detection.auto.expectation.model import Model
from entrowatch.detection.auto.expectation.trend import flat_values
from entrowatch.detection.recent import PERSISTENCE, REACH, Recent, age
from entrowatch.detection.robust import gain_of_outlier, lesser, median, middle_of

_STILL_AWAY = 0.3
"""The share of its size that a departure must keep to go on."""
_LONGEST = 64.0
_SETTLED = 11.5
"""A move counts in full once it has lasted this many points."""
_AT_FIRST = 0.62
"""What it counts for after the fewest."""
_AT_LAST = 1.35
"""What an abrupt one counts for in the end. Drift makes no such steps, and they last."""
_WEAKEST = 2.5
"""It counts for no more than this many times what each of the latest points shows."""
_NATS_A_POINT = 1.3
LONGEST_MOVE = 24
"""A departure that is still on its way after this many points is a trend."""


class Departure:
    length: int  # 0 while there is none
    horizon: int
    evidence: float  # at its strongest
    base: float
    size: float
    ordinary: float
    known: float


@inlined
def has_returned(departure: Departure, model: Model) -> bool:
    """Count the latest point to the departure; true if that is the end of it."""
    departure.length += 1
    return (model.level.middle - departure.base) / departure.size < _STILL_AWAY


@kernel
def take_up(departure: Departure, move: Move, model: Model, recent: Recent) -> None:
    """Begin a departure, or strengthen the current one, if this move is the stronger."""
    if departure.length and move.evidence <= departure.evidence:
        return
    most = min(PERSISTENCE * 2**move.horizon + 2 * PERSISTENCE + departure.length, REACH - 2)
    values = flat_values(recent, model.trend, min(most, age(recent) - 3))
    total = best = 0.0
    length = 0
    for ago in range(len(values)):
        away = (values[len(values) - 1 - ago] - move.base) / move.size
        total += min(max(away, 0.0), 1.0) - 0.5
        if total > best:
            best, length = total, ago + 1
    if length:
        departure.length, departure.horizon, departure.evidence = (
            length,
            move.horizon,
            move.evidence,
        )
        departure.base, departure.size = move.base, move.size
        departure.ordinary, departure.known = move.ordinary, move.known


@inlined
def is_stale(departure: Departure) -> bool:
    return departure.length > _LONGEST


@kernel
def maturity(length: int, abrupt: bool) -> float:
    """The share of its size that a move of this many points counts for."""
    way = (length - PERSISTENCE) / (_SETTLED - PERSISTENCE)
    if way < 1 or not abrupt:
        return min(_AT_FIRST + (1 - _AT_FIRST) * way, 1.0)
    return 1 + (_AT_LAST - 1) * min((length - _SETTLED) / (_LONGEST - 4 - _SETTLED), 1.0)


@kernel
def weigh_departure(departure: Departure, model: Model, recent: Recent) -> float:
    """The evidence in nats. Only so much of the move counts as has lasted."""
    if departure.length < PERSISTENCE:
        return 0.0
    latest, base = model.level.latest, departure.base
    size = lesser(departure.size, model.level.middle - base)
    size = lesser(size, middle_of(latest[0], latest[1], latest[2]) - base)
    for value in latest:
        size = lesser(size, _WEAKEST * (value - base))
    nats = gain_of_outlier(
        size / departure.ordinary * maturity(departure.length, departure.horizon == 0),
        departure.known,
    )
    # A few equal points would make any move infinitely surprising.
    return min(nats, _NATS_A_POINT * (recent.seen - departure.length))


@kernel
def is_on_its_way(departure: Departure, model: Model, recent: Recent) -> bool:
    """Whether the series is still moving, so that it is too soon to say where it leads."""
    if departure.length < PERSISTENCE:
        return True
    part = max(departure.length // 4, 2)
    values = flat_values(recent, model.trend, 2 * part)
    advance = median(values[part:]) - median(values[:part])
    least = max(abs(departure.size) * part / departure.length / 2, 2 * model.noise.step)
    if advance * departure.size < 0:
        return departure.length < 2 * PERSISTENCE and abs(advance) > 2 * least
    return abs(advance) > least
