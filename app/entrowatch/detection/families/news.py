"""A bulletin with the name of its series, as grouping holds it."""

from msgspec import Struct


class News(Struct, array_like=True, gc=False):
    """After the series, the fields of `Bulletin`."""

    series: str
    time: int
    mean: float
    latest: float
    age: int
    next_in: int
    is_still: bool
    is_counter: bool

    @property
    def is_stale_marker(self) -> bool:
        return self.age == 0
