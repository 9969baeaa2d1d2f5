"""Telling how many faults there are among the departures of one moment."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import chain

from entrowatch.detection.incidents.census import FLEET, MACHINE, Census, Label
from entrowatch.detection.incidents.departures import Departure
from entrowatch.detection.incidents.evidence import Case, beyond_chance, strength, strongest_case
from entrowatch.detection.incidents.places import (
    AT_ONCE,
    MOST_AT_ONCE,
    Area,
    Atlas,
    Kin,
    Places,
    link,
)

_MOST_BYSTANDERS = 5
_MARGIN_ELSEWHERE = 1.0
"""Nats beyond chance that a departure needs, to be looked at beside a case that it is not in."""


def are_bystanders(departures: list[Departure]) -> bool:
    """Whether they are too few and too small to be put beside another exporter's fault."""
    is_far = any(each.is_large for each in departures)
    return len(departures) <= _MOST_BYSTANDERS and not is_far


class Survey:
    """Departures seen against the fleet as it is at one tick."""

    def __init__(self, census: Census, labels_of: Callable[[str], tuple[Label, ...]]) -> None:
        self.census = census
        self._labels_of = labels_of
        self._atlas = Atlas(census)
        self._places: dict[str, Places] = {}
        self._kin: dict[str, Kin] = {}

    def places(self, departure: Departure) -> Places:
        if departure.series not in self._places:
            self._places[departure.series] = self._atlas.places(self._labels_of(departure.series))
        return self._places[departure.series]

    def kin(self, departure: Departure) -> Kin:
        if departure.series not in self._kin:
            first, *wider = self.places(departure)
            exporter = wider[0] if first[0] == MACHINE else first
            self._kin[departure.series] = self._labels_of(departure.series)[1], exporter
        return self._kin[departure.series]

    def without_bystanders(self, fault: list[Departure]) -> list[Departure]:
        """Less a few strangers to its leading series, unless they went far at the same moment."""
        leader = next((each for each in fault if each.is_large), fault[0])
        kin = set(self.kin(leader))
        for each in fault:
            is_at_once = abs(each.start - leader.start) <= AT_ONCE * leader.interval
            if (is_at_once and each.is_large) or not kin.isdisjoint(self.kin(each)):
                kin.update(self.kin(each))
        kept = [each for each in fault if not kin.isdisjoint(self.kin(each))]
        return kept if len(fault) - len(kept) <= _MOST_BYSTANDERS else fault

    def area(self, departures: list[Departure]) -> Area:
        area = Area.of(departures[0], self.places(departures[0]))
        for departure in departures[1:]:
            area.add(self.places(departure))
        return area

    def case(self, departures: Iterable[Departure]) -> Case:
        return strongest_case(departures, self._labels_of, self.census)

    def suspects(self, case: Case, departures: Iterable[Departure]) -> list[Departure]:
        """Those of a case, and all that stand out in the fleet: it may be part of a larger one."""
        elsewhere = beyond_chance(departures, self.census.count(FLEET), _MARGIN_ELSEWHERE)
        by_series = {each.series: each for each in (*case.departures, *elsewhere)}
        return sorted(by_series.values(), key=strength)

    def faults(self, case: Case, suspects: list[Departure], bar: float) -> list[list[Departure]]:
        """A few unrelated faults that each pass the bar, or else one that is widespread."""
        faults: list[list[Departure]] = []
        weak: list[list[Departure]] = []
        parts = self._parts(suspects)
        if len(parts) == 1 and suspects == case.departures:
            return parts
        for part in parts:
            (faults if self.case(part).evidence > bar else weak).append(part)
        rest = self.case(chain(*weak) if len(weak) > MOST_AT_ONCE else ())
        diffuse = rest.departures if rest.evidence > bar else []
        if diffuse or len(faults) > MOST_AT_ONCE:
            return [sorted(chain(diffuse, *faults), key=strength)]
        return faults

    def _parts(self, departures: list[Departure]) -> list[list[Departure]]:
        by_source: dict[Label, list[Departure]] = defaultdict(list)
        for departure in departures:
            by_source[self.places(departure)[0]].append(departure)
        groups = list(by_source.values())
        return [
            sorted(chain(*(groups[index] for index in indexes)), key=strength)
            for indexes in link([self.area(group) for group in groups], self.census)
        ]
