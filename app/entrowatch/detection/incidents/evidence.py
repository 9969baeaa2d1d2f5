"""How unlikely it is, in nats, that departures came together by chance."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from entrowatch.detection.incidents.census import FLEET, Census, Label
from entrowatch.detection.incidents.departures import Departure

_MOST_WITNESSES = 32
_MOST_HEARD = 128
_MOST_SCOPES = 16
_CORROBORATION = 4.0
_SMALL_FLEET = 20
"""Among up to this many series, any departure is beyond chance."""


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
    fleet, hopes = census.count(FLEET), []
    for label, inside in by_label.items():
        # One departure is as likely under any label as in the whole fleet.
        if len(inside) > 1 or label == FLEET:
            size = max(census.count(label), len(inside))
            hopes.append((-_best_evidence(inside, size, fleet, list), size, label))
    best = Case(0.0, [])
    for hope, size, label in sorted(hopes)[:_MOST_SCOPES]:
        if -hope <= best.evidence:
            break
        evidence = _best_evidence(by_label[label], size, fleet, _witnesses)
        if evidence > best.evidence:
            best = Case(evidence, beyond_chance(by_label[label], size))
    return best


def _witnesses(departures: list[Departure]) -> list[Departure]:
    """Of series that always move together, only the first."""
    heard: list[Departure] = []
    for departure in departures[:_MOST_HEARD]:
        if not any(departure.moves_with(other) for other in heard):
            heard.append(departure)
            if len(heard) == _MOST_WITNESSES:
                break
    return heard


def _best_evidence(
    strongest_first: list[Departure],
    size: int,
    fleet: int,
    heard: Callable[[list[Departure]], list[Departure]],
) -> float:
    """That of the strongest departures, or of an even sample if there is a crowd.

    In a large fleet the strongest few can all be chance, when thousands at once are not.
    """
    evidence = _evidence(heard(strongest_first), size, fleet)
    if len(strongest_first) <= _MOST_HEARD:
        return evidence
    stride = len(strongest_first) // _MOST_WITNESSES
    sample = heard(strongest_first[stride - 1 :: stride])
    return max(evidence, _evidence(sample, size, fleet, stride))


def _evidence(strongest_first: list[Departure], size: int, fleet: int, stride: int = 1) -> float:
    """What the departures show beyond chance, less the price of having picked this label."""
    # Witnesses are never quite independent, so each further one counts for less.
    shown = [
        max(departure.surprise - by_chance(rank * stride, size), 0.0) / math.sqrt(rank)
        for rank, departure in enumerate(strongest_first[:_MOST_WITNESSES], 1)
    ]
    total = sum(shown)
    if shown and strongest_first[0].is_spike:
        # One wild point counts only as far as other series bear it out.
        total = min(total, _CORROBORATION * sum(shown[1:]))
    return total - (by_chance(1, fleet) - by_chance(1, size))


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


def by_chance(rank: int, size: int) -> float:
    """The surprise that the series of this rank has at any moment, among `size` healthy ones."""
    return math.log(max(size / rank / _SMALL_FLEET, 1.0))
