"""The books of all families: who is in them, who comes and who goes."""

from collections.abc import Iterator

from msgspec import Struct

from entrowatch.detection.families.bulletins import YOUTH
from entrowatch.detection.families.family import Family, Member
from entrowatch.detection.families.membership import Membership, MembershipOf
from entrowatch.detection.families.news import News
from entrowatch.detection.families.workload import Replica, Seat, Sender, Workload
from entrowatch.detection.signals import DAY_NS
from entrowatch.times import EARLIEST, LATEST

MOST_MEMBERS, MOST_FAMILIES = 500_000, 250_000
"""Beyond these, a new series is judged by its own past alone."""
_REMEMBERED = 14 * DAY_NS
"""For how long a family outlives its last member; a day if it learnt little or room is short."""


class Books(Struct, array_like=True):
    """All that is saved."""

    senders: dict[str, Sender] = {}
    next_roll_call: int = EARLIEST
    next_tidying: int = EARLIEST


class Register:
    def __init__(self, books: Books, membership_of: MembershipOf) -> None:
        """Members to which the rules now give another family, or none, are let go."""
        self.books, self._membership_of = books, membership_of
        self.seats: dict[str, Seat] = {}
        self.dismissed: list[str] = []
        """Those of them that were away."""
        self._families = 0
        for sender, workload in self.workloads():
            self._families += len(workload.families)
            for key, family in workload.families.items():
                for series, member in list(family.members.items()):
                    own = membership_of(series)
                    if (
                        own
                        and own.family == key
                        and (replica := workload.replicas.get(own.replica))
                    ):
                        seat = Seat(series, own, member, family, replica, workload, sender)
                        self.seats[series] = seat
                    else:
                        del family.members[series]
                        self.dismissed += [series] * member.is_away

    def workloads(self) -> Iterator[tuple[Sender, Workload]]:
        for sender in self.books.senders.values():
            for workload in sender.workloads.values():
                yield sender, workload

    def enrol(self, news: News, tick: int) -> Seat | None:
        own, time = self._membership_of(news.series), news.time
        if own is None or len(self.seats) >= MOST_MEMBERS:
            return None
        sender = self.books.senders.get(own.sender) or Sender(own.sender)
        place = own.place
        workload = sender.workloads.get(place) or Workload(
            own.workload, own.role == "job", since=time, watched_since=tick, heard=time
        )
        if (family := workload.families.get(own.family)) is None:
            if self._families >= MOST_FAMILIES:
                return None
            family = workload.families[own.family] = Family(own.metric, time)
            self.books.senders[own.sender], sender.workloads[place] = sender, workload
            self._families += 1
        replica = workload.replicas.get(own.replica) or _add_replica(sender, workload, own, news)
        if own.version:
            workload.note_version(replica, own.version)
        if member := family.left_while_away.pop(news.series, None):
            member.follow(news)
        else:
            member = _new_member(news, own, family, replica, workload)
        family.join(news.series, member)
        seat = Seat(news.series, own, member, family, replica, workload, sender)
        self.seats[news.series] = seat
        return seat

    def seats_of(self, workload: Workload) -> list[Seat]:
        return [
            self.seats[name] for family in workload.families.values() for name in family.members
        ]

    def unseat(self, seat: Seat) -> None:
        del self.seats[seat.series]
        seat.family.leave(seat.series, seat.replica.heard)

    def forget(self, time: int) -> None:
        """The families that have long had no member, and whatever is then empty."""
        longest = _REMEMBERED if 2 * self._families < MOST_FAMILIES else DAY_NS
        for _, workload in self.workloads():
            for key, family in list(workload.families.items()):
                away = family.left_while_away.items()
                family.left_while_away = {
                    name: one for name, one in away if time - one.time < DAY_NS
                }
                kept = longest if family.can_judge else DAY_NS
                if not family.members and time - family.heard > kept:
                    del workload.families[key]
                    self._families -= 1
        for key, sender in list(self.books.senders.items()):
            sender.workloads = {at: one for at, one in sender.workloads.items() if one.families}
            births = sender.last_births.items()
            sender.last_births = {space: at for space, at in births if time - at < DAY_NS}
            if not sender.workloads:
                del self.books.senders[key]


def _add_replica(sender: Sender, workload: Workload, own: Membership, news: News) -> Replica:
    is_born = news.age == 1 and workload.was_sending(workload.since, news.time)
    if is_born:
        workload.note_birth(own, news.time)
        if own.role == "service":
            sender.last_births[own.namespace] = news.time
    born = max(news.time - (news.age - 1) * workload.interval, EARLIEST)
    replica = workload.replicas[own.replica] = Replica(born, news.time, LATEST, own.release)
    return replica


def _new_member(
    news: News, own: Membership, family: Family, replica: Replica, workload: Workload
) -> Member:
    is_born, in_old_replica = news.age == 1, workload.was_sending(replica.born, news.time)
    # A release may bring new counters by right, but not new errors.
    is_new_error = own.counts_errors and workload.was_sending(workload.since, news.time)
    if is_born and news.is_counter and not family.samples and (in_old_replica or is_new_error):
        family.assume_zero(news.time)
    is_founder = not (news.age <= YOUTH and family.can_judge)
    member = Member(news.time, news.time, news.age, news.latest, news.mean, is_founder)
    member.warm_up = [] if is_born and not (is_founder or in_old_replica) else None
    return member
