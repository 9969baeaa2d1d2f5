"""How much evidence is rare for this fleet."""

from msgspec import Struct

DEFAULT_FALSE_INCIDENTS_PER_WEEK = 7.0
FALSE_INCIDENTS_RANGE = (0.01, 1000.0)


class Rarity(Struct, array_like=True):
    def is_learning(self, time: int) -> bool:
        return False

    def bar(self, time: int, allowed: float) -> float:
        return 20.0
