"""How far the data's time may be judged: up to where no further point is likely to come.

Seconds here are those of `Grouping`'s own clock, which stands still while we are away.
"""

from collections.abc import Iterable
from typing import NamedTuple

from entrowatch.detection.incidents.grouper import TICK
from entrowatch.store.arrivals import Arrival
from entrowatch.times import EARLIEST, SECOND

SETTLE_SECONDS = 3
"""A time is complete once no point up to it has arrived for this long."""
LIVE_SECONDS = 6
"""Live points wait no longer than this for a sender that lags."""
IDLE_SECONDS = 900
"""After this long without a later point, time runs on with our clock, and incidents can close."""


class Heard(NamedTuple):
    at: float
    arrival: Arrival


class Watermark:
    def __init__(self, front: int, now: float) -> None:
        self.front = front
        """The latest time that has been stored."""
        self._moved = now

    def extend(self, time: int, now: float) -> None:
        if time > self.front:
            self.front, self._moved = time, now

    def has_dried_up(self, now: float, wall: int) -> bool:
        """Whether points came as they were made, and have now long ceased to."""
        idle = now - self._moved
        return idle > IDLE_SECONDS and (wall - self.front) / SECOND - idle < IDLE_SECONDS

    def limit(self, reached: int | None, heard: Iterable[Heard], now: float, wall: int) -> int:
        """The time that a grouper which is at `reached` may go to. `wall` is the present."""
        idle = round(max(now - self._moved - IDLE_SECONDS, 0) * SECOND)
        limit = -(-min(self.front + idle, wall) // TICK) * TICK
        overdue = behind = EARLIEST if reached is None else reached
        awaited = limit
        for at, (earliest, typical, latest, live, stored) in heard:
            if now - at < SETTLE_SECONDS:
                # What is behind the grouper already is late, and waiting would not help it.
                ahead = [time - 1 for time in (earliest, typical, latest) if time > behind]
                awaited = min([awaited, *ahead])
            elif live and stored and now - at >= LIVE_SECONDS:
                overdue = max(overdue, typical - 1)
        return min(limit, max(awaited, overdue))
