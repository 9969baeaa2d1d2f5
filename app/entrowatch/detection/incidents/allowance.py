"""How much evidence opens an incident. A leaky bucket keeps the fleet to its allowance."""

from msgspec import Struct

from entrowatch.detection.signals import DAY_NS

DEFAULT_FALSE_INCIDENTS_PER_WEEK = 16.0
FALSE_INCIDENTS_RANGE = (0.01, 1000.0)

_LEAST_BAR = 2.0
"""Nats, at the default setting. A calm fleet does not use up its allowance."""
_STIFFNESS = 0.25
"""A sixteenth of the allowance doubles that."""
_LEAK = 0.8
"""The share of the allowance that leaks away. The rest is room for what the bucket holds."""
_BURST = 0.5
"""This share of a week's allowance may come at once. As many again quadruple the bar."""
_MOST_BURSTS = 3
"""The bucket holds no more, so that a large and lasting fault passes even after the worst day."""


class Allowance(Struct, array_like=True):
    backlog: float = 0.0
    """The incidents that have been opened, less those that time has made up for."""
    time: int = 0

    def bar(self, time: int, per_week: float) -> float:
        burst = max(_BURST * per_week, 1.0)
        leaked = _LEAK * per_week * max(time - self.time, 0) / (7 * DAY_NS)
        self.backlog = max(min(self.backlog, _MOST_BURSTS * burst) - leaked, 0.0)
        self.time = time
        least = _LEAST_BAR * (DEFAULT_FALSE_INCIDENTS_PER_WEEK / per_week) ** _STIFFNESS
        return float(least * 4 ** max(self.backlog / burst - 1, 0.0))

    def spend(self) -> None:
        self.backlog += 1
