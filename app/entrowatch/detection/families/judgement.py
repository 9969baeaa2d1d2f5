"""Whether a young member is unlike its family."""

import math
from typing import NamedTuple

from entrowatch.compiled import uncompiled
from entrowatch.detection.families import daily_range
from entrowatch.detection.families.bulletins import YOUNG_PERIOD, YOUTH
from entrowatch.detection.families.news import News
from entrowatch.detection.families.workload import Seat
from entrowatch.detection.findings import FAMILY, level_kind
from entrowatch.detection.importance import importance_of
from entrowatch.detection.incidents.departures import LONGEST_UNLIKE, Departure, back
from entrowatch.detection.signals import AWAY
from entrowatch.times import SECOND

UNKNOWN_WARM_UP = 15
"""Points that are passed over until a family has seen a member warm up."""
MARGIN = 1.5
"""A member is outside at this many times the most that its family has shown."""
_LOW_MARGIN = 3.0
"""Less is mostly harmless, as with a cold cache, so it takes more."""
_LEAST_SHARE_UP = 0.75
"""For a flag such as `up`."""
_MOST_EXCESS = 100.0
_COOLING = 0.85
"""A member is still warming up while each bulletin has at most this share of the last's excess."""
_SLOWER_WARM_UP = 1.5
"""A warm-up may take this many times as long as the family's have."""
_STRIKES, _MOST_STRIKES = 2, 4
"""The first makes a member away. It is back after as many bulletins inside as it has strikes."""
MOST_NATS_A_STRIKE = 4.0
_FEWEST_EVENTS = 10
"""A counter that is often idle must have counted this much too many."""
_SHARE_OF_ERRORS, _SHARE_OF_OTHERS = 0.01, 0.1
"""And be this share of all that its replica counts under its metric."""


class _Standing(NamedTuple):
    excess: float
    """Above 1 outside the family's range and its margin."""
    low: float
    high: float


def is_judged(seat: Seat, time: int) -> bool:
    """A member that stays unlike the old ones is in the end taken as it is."""
    member = seat.member
    if member.is_away:
        return time - member.outside_since < LONGEST_UNLIKE
    return member.is_young and seat.membership.role == "service"


def judge(seat: Seat, news: News) -> Departure | None:
    """Take a bulletin of a member that `is_judged`, and return what incidents should hear."""
    member, standing = seat.member, _standing(seat, news)
    # A member that is away must come well back.
    is_outside = standing.excess > (1 / math.sqrt(MARGIN) if member.is_away else 1)
    if _follow_warm_up(seat, news, standing.excess) or not is_outside:
        member.strikes = max(min(member.strikes, _MOST_STRIKES) - 1, 0)
        return come_back(seat, news.time) if member.is_away and not member.strikes else None
    if not (member.strikes or member.is_away):
        member.surprise = member.surplus = 0.0
        since = news.time - (YOUNG_PERIOD - 1) * member.interval
        member.outside_since = since if member.warm_up is None else member.born
    return _strike(seat, news, standing)


def come_back(seat: Seat, time: int) -> Departure:
    seat.member.is_away, seat.member.strikes = False, 0
    return back(seat.series, time, seat.member.interval)


def _strike(seat: Seat, news: News, standing: _Standing) -> Departure | None:
    member, family = seat.member, seat.family
    size, spread = news.mean - family.level, max(family.noise, (standing.high - standing.low) / 4)
    importance = float(uncompiled(importance_of)(size, spread, family.level))
    member.strikes += 1
    member.surplus += (news.latest - standing.high) * YOUNG_PERIOD * member.interval / SECOND
    is_rare = news.is_counter and not family.is_steady
    if is_rare and member.surplus < _FEWEST_EVENTS:
        return None
    member.surprise += min(importance, MOST_NATS_A_STRIKE)
    if member.strikes < _STRIKES:
        return None
    member.is_away = True
    return Departure(
        seat.series,
        time=news.time,
        start=member.outside_since,
        interval=member.interval,
        before=family.level,
        after=news.mean,
        surprise=member.surprise,
        importance=importance,
        points=(news.time - member.outside_since) // member.interval + 1,
        type=AWAY,
        kind=uncompiled(level_kind)(size),
        basis=FAMILY,
        is_change=True,
        is_held=True,
    )


def _follow_warm_up(seat: Seat, news: News, excess: float) -> bool:
    """True while its excess is that of a new member, which will pass."""
    member, known = seat.member, seat.family.warm_up
    if (own := member.warm_up) is None:
        return False
    is_cooling = not own or 0 < excess < _COOLING * own[-1]
    if excess <= 1 and not is_cooling:
        seat.family.learn_warm_up(own)
        member.warm_up = None
        return False
    usual = max((known or [])[int(len(own) / _SLOWER_WARM_UP) :], default=0.0)
    if news.age <= YOUTH:
        own.append(excess)
    is_unknown = known is None and news.age <= UNKNOWN_WARM_UP
    return not member.is_away and (is_cooling or is_unknown or excess <= MARGIN * usual)


def _standing(seat: Seat, news: News) -> _Standing:
    low, high = daily_range.around(seat.family.ranges, news.time)
    # One spike raises the mean of two bulletins, but the latest values of only one.
    lesser, greater = sorted((news.mean, news.latest))
    excess = 0.0
    if high == 1 and seat.family.level > _LEAST_SHARE_UP and news.mean < 1:
        excess = _ratio(_LEAST_SHARE_UP, news.mean)
    elif low >= 0 and lesser > high:
        excess = _excess_above(seat, news, lesser, high)
    elif 0 <= greater < low:
        excess = _excess_below(seat, news, greater, low)
    return _Standing(excess, low, high)


def _excess_above(seat: Seat, news: News, value: float, high: float) -> float:
    family = seat.family
    if high and news.is_still and not family.has_moved:
        return 0.0  # Another size or setting.
    if news.is_counter and not family.is_steady and not _is_fair_share(seat, value):
        return 0.0
    elders = (peer for peer in family.peers(seat.member) if not (peer.is_young or peer.is_away))
    high = max([high, *(peer.level for peer in elders)])
    # Fewer members than usual each take more of the load.
    crowding = max(family.size / len(family.members), 1.0)
    return _ratio(value, high * MARGIN * crowding * family.leeway)


def _excess_below(seat: Seat, news: News, value: float, low: float) -> float:
    """Only work that nobody does is a fault: gauges start low, and a spare replica stands idle."""
    family = seat.family
    if seat.membership.counts_errors or not (family.is_steady and (news.is_counter or value == 0)):
        return 0.0
    total = value + sum(peer.value for peer in family.peers(seat.member))
    most = max([value, *(peer.value for peer in family.peers(seat.member))])
    return _ratio(low / _LOW_MARGIN / family.leeway, max(most, total / max(family.size, 1.0)))


def _is_fair_share(seat: Seat, rate: float) -> bool:
    own, others = seat.membership, seat.workload.families.values()
    total = sum(
        family.level
        for family in others
        # One that has ended since may only have been given another label.
        if family is not seat.family
        and family.metric == own.metric
        and family.heard > seat.member.born
    )
    if own.counts_errors:
        return rate >= _SHARE_OF_ERRORS * total
    return 0 < _SHARE_OF_OTHERS * total <= rate


def _ratio(value: float, limit: float) -> float:
    return value / limit if value < _MOST_EXCESS * limit else _MOST_EXCESS
