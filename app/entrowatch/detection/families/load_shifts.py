"""Whether a series' departure from its own past is only its share of the same work changing."""

from entrowatch.detection.families.family import Member
from entrowatch.detection.families.workload import Seat
from entrowatch.detection.findings import EXPECTED, FLATLINE, SHAPE
from entrowatch.detection.incidents.departures import Departure
from entrowatch.detection.signals import DAY_NS
from entrowatch.times import EARLIEST

_TOLERANCE = 1.3
"""Load is never spread quite evenly."""
_REACH_POINTS = 20
"""A member that came or went so long before a departure may be its cause."""
_IDLE = 1 / 3
"""A member with less than this share of another's level stands by."""
_POINTS_TO_SEE_A_SWITCH = 15
_SHUTDOWN_POINTS, _DIP_POINTS = 10, 30
_RIPPLE = 1.5


def is_load_shift(seat: Seat, departure: Departure) -> bool:
    """As in scaling, a rollout, an eviction, a switch from blue to green, or a change of leader."""
    member, before, after = seat.member, departure.before, departure.after
    is_elastic = seat.membership.is_elastic or seat.workload.rollout
    if not is_elastic or seat.membership.role != "service" or min(before, after) < 0:
        return False
    if departure.start == member.excused:
        return True
    if departure.kind in (FLATLINE, SHAPE):
        return _is_handed_over(seat, departure)
    if any(test(seat, departure) for test in (_is_handed_over, _is_swap, _is_ripple)):
        member.excused = departure.start
        return True
    return any(test(seat, departure) for test in (_fits_the_size, _may_be_a_switch, _may_pass))


def _is_ripple(seat: Seat, departure: Departure) -> bool:
    """Connections and the like move a little with the number of a neighbour's replicas."""
    sizes = departure.before, departure.after
    is_timely = abs(departure.start - _last_birth(seat)) <= _SHUTDOWN_POINTS * departure.interval
    return is_timely and max(sizes) < _RIPPLE * min(sizes)


def _may_pass(seat: Seat, departure: Departure) -> bool:
    """Whether a fall may yet turn out to be a shutdown, or the effect of a neighbour's rollout."""
    if departure.after >= departure.before:
        return False
    is_in_a_rollout = departure.start - _last_birth(seat) <= _REACH_POINTS * departure.interval
    if is_in_a_rollout and departure.after > _IDLE * departure.before:
        return departure.points <= _DIP_POINTS
    midway = (departure.before + departure.after) / 2
    others_go_on = any(peer.value > midway for peer in seat.family.peers(seat.member))
    return others_go_on and departure.points <= _SHUTDOWN_POINTS


def _last_birth(seat: Seat) -> int:
    return seat.sender.last_births.get(seat.membership.namespace, EARLIEST)


def _fits_the_size(seat: Seat, departure: Departure) -> bool:
    """Whether it is no more than the members that came or went would make it."""
    family, size = seat.family, len(seat.family.members)
    before, after = departure.before, departure.after
    # A daily cycle may have learnt the scaling, which comes at another minute each day.
    reach = DAY_NS if departure.basis == EXPECTED else _REACH_POINTS * departure.interval
    joined = sum(time >= departure.start - reach for time in family.joins)
    left = sum(time >= departure.start - reach for time in family.leaves)
    if departure.basis == EXPECTED:
        joined = left = min(max(joined, left), size // 2)
    if after < before:
        return joined > 0 and after * _TOLERANCE >= before * max(size - joined, 1) / size
    # That a member has ended is known only later, so those that are yet to be heard count too.
    silent = sum(peer.heard < departure.start for peer in seat.workload.replicas.values())
    staying = size * max(1 - silent / len(seat.workload.replicas), 0.5)
    return left + silent > 0 and after <= before * (size + left) / staying * _TOLERANCE


def _is_handed_over(seat: Seat, departure: Departure) -> bool:
    """Whether it winds down while a new release takes over, whose members are judged instead."""
    rollout = seat.workload.rollout
    if rollout is None or seat.member.born >= rollout.told.time:
        return False
    if not (rollout.is_new_release or rollout.told.replaces):
        return False
    is_fall = departure.after < departure.before or departure.kind == FLATLINE
    peers = seat.family.peers(seat.member)
    has_heirs = any(peer.is_young and peer.born >= rollout.told.time for peer in peers)
    # Much later, only the end of all its work can still be part of it.
    is_timely = seat.workload.is_rolling(departure.time) or departure.after == 0
    return is_fall and has_heirs and is_timely


def _is_swap(seat: Seat, departure: Departure) -> bool:
    """Whether other members have moved as far the other way, between standing by and working."""
    moved = departure.after - departure.before
    if min(departure.before, departure.after) > _IDLE * max(departure.before, departure.after):
        return False
    shares = [(peer.value - peer.level) / moved for peer in seat.family.peers(seat.member) if moved]
    along = 1 + sum(share for share in shares if share > _IDLE)
    return -sum(share for share in shares if share < -_IDLE) >= along / 2


def _may_be_a_switch(seat: Seat, departure: Departure) -> bool:
    """A member takes the level that another has had. That one's bulletin may be on its way."""

    def has_had_it(peer: Member) -> bool:
        return abs(peer.level - departure.after) < _IDLE * abs(departure.after - departure.before)

    is_fresh = departure.points <= _POINTS_TO_SEE_A_SWITCH
    return is_fresh and any(map(has_had_it, seat.family.peers(seat.member)))
