"""What its family says of a member's own departures, until it has had the time to learn the day."""

from entrowatch.detection.families import daily_range
from entrowatch.detection.families.judgement import MARGIN, MOST_NATS_A_STRIKE
from entrowatch.detection.families.workload import Seat
from entrowatch.detection.findings import FLATLINE, LEVEL_DOWN, LEVEL_UP, TREND
from entrowatch.detection.incidents.departures import Departure
from entrowatch.detection.signals import DAY_NS

_TIME_TO_LEARN_THE_DAY = 4 * DAY_NS
_SHARE_OF_THE_RANGE = 0.2
"""By so much the range is widened on each side."""
_MOST_LEEWAY, _SLOW_POINTS = 1.5, 60
"""Where members differ more, the range is of their differences, and excuses only a slower move."""


def is_usual_in_the_family(seat: Seat, departure: Departure) -> bool:
    """Whether it has only gone where others were at this time of day."""
    is_move = departure.kind in (LEVEL_UP, LEVEL_DOWN, TREND)
    is_move |= departure.kind == FLATLINE and not seat.family.is_steady  # Errors have ceased.
    are_alike = seat.family.leeway <= _MOST_LEEWAY or not seat.family.is_steady
    is_of_the_day = are_alike or departure.points > _SLOW_POINTS
    if not (is_move and is_of_the_day and _is_learning(seat, departure)):
        return False
    find = daily_range.around if seat.member.is_young else daily_range.on_earlier_days
    low, high = _widened(*find(seat.family.ranges, departure.time))
    return low <= seat.member.value <= high


def nats_beyond_the_family(seat: Seat, departure: Departure) -> float:
    """A change counts for more if it goes where no member has been."""
    if not (departure.is_change and departure.surprise and _is_learning(seat, departure)):
        return 0.0
    family = seat.family
    high = max(
        _widened(*daily_range.around(family.ranges, departure.time))[1], MARGIN * family.level
    )
    return MOST_NATS_A_STRIKE if seat.member.value > high * family.leeway else 0.0


def _is_learning(seat: Seat, departure: Departure) -> bool:
    return (
        not seat.member.is_founder and departure.time - seat.member.born <= _TIME_TO_LEARN_THE_DAY
    )


def _widened(low: float, high: float) -> tuple[float, float]:
    margin = (high - low) * _SHARE_OF_THE_RANGE
    return low - margin, high + margin
