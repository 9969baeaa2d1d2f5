"""Which departures belong together by the places that they come from."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from msgspec import Struct

from entrowatch.detection.incidents.census import FLEET, MACHINE, Census, Label
from entrowatch.detection.incidents.departures import Departure

MOST_AT_ONCE = 3
"""More faults than this at one time are no coincidence, but one fault."""

_MOST_OF_THE_FLEET = 0.5
_MOST_OF_A_PLACE = 0.5
_BOUNDARIES = ("namespace", "cluster", "region")
AT_ONCE = 3
"""Points by which onsets may differ, and still be one moment."""

Places = tuple[Label, ...]
"""Where a series is from: first its source, such as a host, and then ever wider places."""
Kin = tuple[Label, Label]
"""A series' metric, and its exporter: the narrowest of its places but for the machine."""


class Atlas:
    """The census at one moment, read for places."""

    def __init__(self, census: Census) -> None:
        self.census = census
        self._ranks: dict[Label, tuple[bool, int, Label] | None] = {}

    def places(self, labels: Iterable[Label]) -> Places:
        ranks = sorted(filter(None, map(self._rank, labels)))
        return (*(label for _, _, label in ranks), FLEET)

    def _rank(self, label: Label) -> tuple[bool, int, Label] | None:
        if label not in self._ranks:
            is_place = label != FLEET and self.census.is_place(label[0])
            rank = (label[0] != MACHINE, self.census.count(label), label)
            self._ranks[label] = rank if is_place else None
        return self._ranks[label]


class Area(Struct, array_like=True):
    """The sources that one fault has reached."""

    start: int
    interval: int
    sources: dict[Label, Places] = {}
    shared: Places = ()
    """The places that hold all of the sources, the narrowest first."""

    @classmethod
    def of(cls, departure: Departure, places: Places) -> "Area":
        return cls(departure.start, departure.interval, {places[0]: places}, places)

    def add(self, places: Places) -> None:
        self.sources.setdefault(places[0], places)
        if places != self.shared:
            self.shared = tuple(label for label in self.shared if label in places)

    def extend(self, other: "Area") -> None:
        self.start = min(self.start, other.start)
        for places in other.sources.values():
            self.add(places)

    def is_contained(self, census: Census) -> bool:
        """Whether one place holds it that is not most of the fleet."""
        return census.share(self.shared[0]) <= _MOST_OF_THE_FLEET

    def is_scattered(self, census: Census) -> bool:
        return len(self.sources) > MOST_AT_ONCE and not self.is_contained(census)

    def shares_a_namespace(self, other: "Area") -> bool:
        """Also where neither has one."""
        own, others = ({at for at in area.shared if at[0] in _BOUNDARIES} for area in (self, other))
        return own <= others or others <= own

    def copy(self) -> "Area":
        return Area(self.start, self.interval, dict(self.sources), self.shared)


def link(areas: Sequence[Area], census: Census) -> list[list[int]]:
    """The indexes of the areas that belong together, found from the narrowest place outwards."""
    merged = {index: area.copy() for index, area in enumerate(areas)}
    parts = {index: [index] for index in merged}
    owner = list(merged)
    sizes: dict[Label, dict[int, int]] = defaultdict(lambda: defaultdict(int))
    for index, area in merged.items():
        for source, places in area.sources.items():
            size = census.count(source)
            for label in places:
                sizes[label][index] += size
    for label in sorted(sizes, key=lambda label: (census.count(label), label)):
        reached: dict[int, int] = defaultdict(int)
        for index, size in sizes[label].items():
            reached[owner[index]] += size
        first, *others = sorted(reached)
        inside = [merged[index] for index in (first, *others)]
        if others and (
            _is_widespread(label, list(reached.values()), census)
            or _are_neighbours(label, inside, census)
        ):
            for index in others:
                merged[first].extend(merged.pop(index))
                for part in parts[index]:
                    owner[part] = first
                parts[first] += parts.pop(index)
    return list(parts.values())


def _is_widespread(place: Label, sizes: list[int], census: Census) -> bool:
    """Whether more of a place is affected than separate faults would explain.

    Two faults meet in a place by chance as often as that place is a share of the fleet. One large
    fault must not draw a small one in, so the largest counts for no more than all the others.
    """
    affected = min(sum(sizes), 2 * (sum(sizes) - max(sizes)))
    return affected / census.count(place) >= min(census.share(place), _MOST_OF_A_PLACE)


def _are_neighbours(place: Label, areas: list[Area], census: Census) -> bool:
    """Whether they began at once, side by side in one place, as two hosts of a rack."""
    starts = [area.start for area in areas]
    return (
        census.share(place) <= _MOST_OF_THE_FLEET
        and max(starts) - min(starts) <= AT_ONCE * areas[0].interval
        and all(_is_next_wider(place, area, census) for area in areas)
    )


def _is_next_wider(place: Label, area: Area, census: Census) -> bool:
    own = census.count(area.shared[0])
    wider = next((label for label in area.shared if census.count(label) > own), FLEET)
    return place in area.shared and census.count(place) <= census.count(wider)
