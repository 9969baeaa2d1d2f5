"""How unlikely it is, in nats, that departures came together by chance."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from entrowatch.detection.incidents.census import FLEET, Census, Label
from entrowatch.detection.incidents.departures import Departure

_MOST_WITNESSES = 32
_DEPENDENCE = 1 / 3
"""Witnesses are never quite independent, so the nth counts for 1 over n to this power."""
_CORROBORATION = 4.0
"""Where the strongest is no change, all count for at most this many times the others."""
_SMALL_FLEET = 20
"""Chance is taken to have one series in this many away at any moment."""


class Case(NamedTuple):
    """The departures under one label, and their evidence."""

    evidence: float
    departures: list[Departure]


def strongest_case(
    departures: Iterable[Departure], labels_of: Callable[[str], tuple[Label, ...]], census: Census
) -> Case:
    """The label under which the departures are least likely to be chance."""
    by_label = defaultdict(list)
    for departure in sorted(departures, key=strength):
        for label in labels_of(departure.series):
            by_label[label].append(departure)
    fleet, best = census.count(FLEET), (0.0, 0, FLEET)
    for label, inside in by_label.items():
        # One departure is as likely under any label as in the whole fleet.
        if len(inside) > 1 or label == FLEET:
            size = max(census.count(label), len(inside))
            best = max(best, (_best_evidence(inside, size, fleet), -size, label))
    evidence, size, label = best
    return Case(evidence, beyond_chance(by_label[label], -size) if evidence else [])


def _best_evidence(strongest_first: list[Departure], size: int, fleet: int) -> float:
    """That of the strongest departures, or of an even sample if there is a crowd.

    In a large fleet the strongest few can all be chance, when thousands at once are not.
    """
    evidence = _evidence(strongest_first, size, fleet)
    if (stride := len(strongest_first) // _MOST_WITNESSES) < 2:
        return evidence
    return max(evidence, _evidence(strongest_first[stride - 1 :: stride], size, fleet, stride))


def _evidence(strongest_first: list[Departure], size: int, fleet: int, stride: int = 1) -> float:
    """What the departures show beyond chance, less the price of having picked this label."""
    shown = [
        max(departure.surprise - by_chance(rank * stride, size), 0.0) / math.pow(rank, _DEPENDENCE)
        for rank, departure in enumerate(_witnesses(strongest_first[:_MOST_WITNESSES]), 1)
    ]
    total = sum(shown)
    if shown and not strongest_first[0].is_change:
        total = min(total, _CORROBORATION * sum(shown[1:]))
    return total - (by_chance(1, fleet) - by_chance(1, size))


def _witnesses(departures: list[Departure]) -> Iterable[Departure]:
    """Exporters often give one number under several names, and copies bear nothing out."""

    def identity(each: Departure) -> object:
        labels = each.series.partition("{")[2]
        return each.series if each.is_change else (labels, each.start, round(each.importance, 2))

    return {identity(each): each for each in departures}.values()


def beyond_chance(
    departures: Iterable[Departure], size: int, margin: float = 0.0
) -> list[Departure]:
    """The strongest, down to the last that shows more than chance would at its rank."""
    ranked = sorted(departures, key=strength)
    while ranked and ranked[-1].surprise <= by_chance(len(ranked), size) + margin:
        ranked.pop()
    return ranked


def strength(departure: Departure) -> tuple[float, str]:
    """A key that sorts the strongest first."""
    return -departure.surprise, departure.series


def small_fleet_bonus(size: int) -> float:
    """Whoever watches a few series has picked them, so any change of theirs is worth this much."""
    return max(math.log(_SMALL_FLEET / size), 0.0)


def by_chance(rank: int, size: int) -> float:
    """The surprise that the series of this rank has at any moment, among `size` healthy ones."""
    return math.log(max(size / rank / _SMALL_FLEET, 1.0))
