"""Signals: the sparse news that each series gives of itself, from which incidents are made."""

from typing import Annotated

from entrowatch.compiled import inlined
from entrowatch.structs import dtype_of
from entrowatch.times import SECOND

PRESENT, AWAY, BACK = range(3)
"""The series is alive today; it is away from what was expected; it is back or has settled."""

DAY_NS = 86_400 * SECOND
FIRST_PRESENT = 30
"""A series with fewer points can show nothing, so it is not counted into the fleet."""


class Signal:
    """For PRESENT, only the time and the type are set."""

    time: int  # of the point that sent it; all times are in nanoseconds
    start: int  # of the departure's first point
    interval: int  # between the series' points
    before: float  # as an incident shows them: spreads for a kind of spread, and else levels
    after: float
    surprise: Annotated[float, "<f4"]  # nats
    importance: Annotated[float, "<f4"]
    points: Annotated[int, "<u4"]  # for how many it has been away
    type: Annotated[int, "u1"]
    kind: Annotated[int, "u1"]
    basis: Annotated[int, "u1"]
    is_change: bool  # it has been reported as one


SIGNAL = dtype_of(Signal, packed=True)


class Presence:
    """All that decides the signals of a series which never moves."""

    points: int
    until: int  # the end of the last day in which it said so; 0 before the first


@inlined
def say_present(presence: Presence, time: int, signal: Signal) -> bool:
    """Once in each day of UTC. True if `signal` now holds that."""
    if presence.points < FIRST_PRESENT or (presence.until and time <= presence.until):
        return False
    signal.type, signal.time, signal.start = PRESENT, time, time
    presence.until = time + (DAY_NS - 1 - time % DAY_NS)
    return True
