"""A family: its living members, and what it remembers of all that it has had."""

import math
from itertools import islice, zip_longest

from msgspec import Struct, field

from entrowatch.detection.families import daily_range
from entrowatch.detection.families.bulletins import YOUTH
from entrowatch.detection.families.news import News

_SAMPLES_TO_JUDGE = 10
_SAMPLES_REMEMBERED = 50
_MEMBER_SHARE = 0.2
"""A bulletin's share in the level of its series."""
_PROBATION = YOUTH // 2
"""What a young member shows counts only later, or else a leak would raise its own bar."""
_WARM_UP_FADE = 0.9
"""With each new member."""
_MOST_TURNOVER = 200
_MOST_PEERS = 50
_MOST_AWAITED = 20


class Member(Struct, array_like=True, gc=False):
    born: int
    time: int
    """Of its last bulletin."""
    age: int
    value: float
    """The latest that is known of it."""
    level: float
    """Where it has lately been."""
    is_founder: bool
    """It began before the family had a memory, or unseen, and is judged by its own past alone."""
    interval: int = 0
    """Between its points; 0 until its second bulletin."""
    warm_up: list[float] | None = None
    """Its excess at each bulletin, until it first lies within the family's range."""
    shown: tuple[float, float, int] | None = None
    """Its low and high on probation, and when that began."""
    strikes: int = 0
    """Bulletins outside the family's range, less those inside."""
    outside_since: int = 0
    surplus: float = 0.0
    """What a counter has since counted beyond that range."""
    surprise: float = 0.0
    is_away: bool = False
    """Incidents have been told so."""
    excused: int | None = None
    """The start of a departure of its own that was only a shift of load."""

    def lateness(self, news: News) -> int:
        """The time of the points that have been lost since its last bulletin."""
        return news.time - self.time - (news.age - self.age) * self.interval

    def follow(self, news: News) -> None:
        if news.age > self.age:
            interval = (news.time - self.time) // (news.age - self.age)
            # A gap is not yet a new interval.
            self.interval = max(min(interval, 2 * self.interval or interval), 1)
        self.time, self.age, self.value = news.time, news.age, news.latest
        self.level += (news.mean - self.level) * _MEMBER_SHARE

    @property
    def is_young(self) -> bool:
        return self.age <= YOUTH and not self.is_founder


class Family(Struct, array_like=True):
    metric: str
    heard: int
    members: dict[str, Member] = {}
    ranges: bytearray = field(default_factory=daily_range.unknown)
    samples: int = 0
    level: float = 0.0
    noise: float = 0.0
    """The mean distance of a bulletin from its own series' level."""
    unlikeness: float = 0.0
    """The mean distance between two members' levels beyond that, as a share of them."""
    last_level: float = 0.0
    """Of the member that was last heard."""
    has_moved: bool = False
    """If not, its members only state a setting or a capacity."""
    size: float = 1.0
    """How many members it has lately had."""
    warm_up: list[float] | None = None
    """The most excess that new members have had at each bulletin; None before the first."""
    joins: list[int] = []
    """When members last came."""
    leaves: list[int] = []
    left_while_away: dict[str, Member] = {}
    """An overloaded replica may only have missed some scrapes."""

    @property
    def can_judge(self) -> bool:
        return self.samples >= _SAMPLES_TO_JUDGE

    @property
    def is_steady(self) -> bool:
        """If not, it is mostly idle, as a count of rare errors is."""
        return 2 * self.noise < self.level

    @property
    def leeway(self) -> float:
        """A factor: a new member may differ by twice as much as the old ones among themselves."""
        return math.exp(2 * self.unlikeness)

    def peers(self, member: Member) -> list[Member]:
        """The others; of a large family, the newest."""
        newest = islice(reversed(self.members.values()), _MOST_PEERS)
        return [other for other in newest if other is not member]

    def assume_zero(self, time: int) -> None:
        daily_range.widen(self.ranges, time, 0.0)
        self.samples, self.has_moved = _SAMPLES_TO_JUDGE, True

    def join(self, series: str, member: Member) -> None:
        self.members[series] = member
        if not member.is_founder:
            self.joins = [*self.joins[-_MOST_TURNOVER:], member.born]

    def leave(self, series: str, time: int) -> None:
        member = self.members.pop(series)
        self.leaves = [*self.leaves[-_MOST_TURNOVER:], time]
        if member.is_away:
            last = list(self.left_while_away.items())[1 - _MOST_AWAITED :]
            self.left_while_away = dict([*last, (series, member)])
        else:
            self._end_probation(member)

    def learn(self, member: Member, news: News) -> None:
        """From a member in which nothing is known to be wrong."""
        self.samples += 1
        share = 1 / min(self.samples, _SAMPLES_REMEMBERED)
        self.noise += (abs(news.mean - member.level) - self.noise) * share
        self.size += (len(self.members) - self.size) * share
        self.has_moved |= not news.is_still
        if len(self.members) > 1 and (sizes := abs(member.level) + abs(self.last_level)):
            apart = max(abs(member.level - self.last_level) - self.noise, 0.0)
            self.unlikeness += (2 * apart / sizes - self.unlikeness) * share
        self.last_level = member.level
        if member.is_young:
            low, high, since = member.shown or (member.level, member.level, news.time)
            member.shown = min(low, member.level), max(high, member.level), since
            if member.age % _PROBATION == 0 or not daily_range.is_same_part(since, news.time):
                self._end_probation(member)
        else:
            daily_range.widen(self.ranges, news.time, news.mean)
            self.level += (news.mean - self.level) * share

    def learn_warm_up(self, excesses: list[float]) -> None:
        pairs = zip_longest(self.warm_up or (), excesses, fillvalue=0.0)
        self.warm_up = [max(_WARM_UP_FADE * old, new) for old, new in pairs]

    def _end_probation(self, member: Member) -> None:
        if member.shown:
            low, high, since = member.shown
            for bound in (low, high):
                daily_range.widen(self.ranges, since, bound, share=1.0)
            self.level += (member.level - self.level) * _MEMBER_SHARE
            member.shown = None
