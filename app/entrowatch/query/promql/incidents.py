"""Incidents as the metric `entrowatch_incident`: one series each, for as long as it lasts."""

from collections.abc import AsyncIterator

import numpy as np

from entrowatch.config.selectors import METRIC, Selector
from entrowatch.offload import in_turns
from entrowatch.query.incident_index import IncidentIndex, Listed
from entrowatch.query.promql.labels import INCIDENT, Labels, free_name
from entrowatch.query.promql.samples import Series, Steps
from entrowatch.times import LATEST, MILLISECOND

_BACKFILL_MILLISECONDS = 3_600_000


async def selected(
    index: IncidentIndex, selector: Selector
) -> AsyncIterator[tuple[Listed, Labels]]:
    await index.catch_up()
    async for listed in in_turns(index.all()):
        labels = _labels(listed)
        if await selector.accepts_in_turn(labels):
            yield listed, labels


def region(listed: Listed, labels: Labels, steps: Steps) -> Series:
    """For a chart: every step from its start to its end, and at least one at any zoom.

    Grafana rounds a panel's end down to a step, so the last also takes the step after it.
    """
    start, end = listed.start // MILLISECOND, min(listed.end // MILLISECOND, _open_until(listed))
    shown = end > steps.first - steps.size and start < steps.last + steps.size
    first, last = (min(steps.next_from(at), steps.last) for at in (start, end))
    times = steps.between(first, last) if shown else np.zeros(0, np.int64)
    return Series(labels, times, np.full(len(times), _value(listed)))


def while_open(listed: Listed, labels: Labels, steps: Steps, width: int, count: bool) -> Series:
    """For a rule: the steps at which it was known to be open, then or up to `width` before."""
    times = steps.between(listed.detected // MILLISECOND, _open_until(listed) + width - 1)
    return Series(labels, times, np.full(len(times), 1.0 if count else _value(listed)))


def _labels(listed: Listed) -> Labels:
    brief = listed.brief
    labels = {METRIC: INCIDENT, "incident_id": listed.id, "title": listed.title}
    labels |= {"status": brief["status"], "summary": brief["summary"]}
    for name, value in brief["labels"].items():
        labels[free_name(name, labels)] = value
    return labels


def _open_until(listed: Listed) -> int:
    """One that history left open does not reach the present, where it would page someone."""
    age = listed.position.milliseconds - listed.detected // MILLISECOND
    lasts = listed.is_open and age <= _BACKFILL_MILLISECONDS
    return (LATEST if lasts else listed.updated) // MILLISECOND


def _value(listed: Listed) -> float:
    # Grafana draws an annotation only for a value above 0.
    return max(float(listed.brief["importance"]), 0.01)
