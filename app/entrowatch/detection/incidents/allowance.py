"""How much evidence opens an incident. A leaky bucket keeps the fleet to its allowance."""

import math

from msgspec import Struct

from entrowatch.detection.signals import DAY

DEFAULT_FALSE_INCIDENTS_PER_WEEK = 16.0
FALSE_INCIDENTS_RANGE = (0.01, 1000.0)

_LEAST_BAR = 2.0
"""Nats, at the default setting. A calm fleet does not use up its allowance."""
_LEAK = 0.8
"""The share of the allowance that leaks away. The rest is room for what the bucket holds."""
_BURST = 0.5
"""This share of a week's allowance may come at once. As many again quadruple the bar."""


class Allowance(Struct, array_like=True):
    backlog: float = 0.0
    """The incidents that have been opened, less those that time has made up for."""
    time: int = 0

    def bar(self, time: int, per_week: float) -> float:
        leaked = _LEAK * per_week * max(time - self.time, 0) / (7 * DAY)
        self.backlog, self.time = max(self.backlog - leaked, 0.0), time
        least = _LEAST_BAR + math.log(DEFAULT_FALSE_INCIDENTS_PER_WEEK / per_week) / 2
        bursts = self.backlog / max(_BURST * per_week, 1.0)
        return least * 4 ** max(bursts - 1, 0.0)

    def spend(self) -> None:
        self.backlog += 1
