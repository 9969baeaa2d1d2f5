"""`compare` on a file."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from entrowatch.config.rules import Rules
from entrowatch.detection.comparison import earliest, measure, reply
from entrowatch.detection.counters import stretches
from entrowatch.formats.batch import Batch
from entrowatch.offline.admission import admit, declared_kind
from entrowatch.offline.by_series import by_series
from entrowatch.structs import Floats, Integers


class Readings(NamedTuple):
    series: str
    times: Integers
    values: Floats
    counter: bool
    are_rates: bool = False
    """Of a counter, in which case `counter` is false."""


def readings_until(batch: Batch, rules: Rules, end: int) -> list[Readings]:
    """Each series up to `end`. Not even its kind is judged by later points."""
    found = []
    for points in by_series(batch):
        policy, declared = rules.policy(points.series), declared_kind(batch, points.series)
        (series, times, values), _ = admit(points, [])
        count = int(np.searchsorted(times, end, "right"))
        if count and not policy.drop:
            counter = policy.is_counter(declared)
            if policy.goes_by_name(declared):
                counter = stretches(values[:count])[-1].counter
            found.append(Readings(series, times[:count], values[:count], counter))
    return found


def compare(
    readings: Sequence[Readings], start: int, end: int, limit: int | None, rules: Rules
) -> dict[str, Any]:
    """A reply to `GET /v1/compare`. Raises ValueError if `end` lies before `start`."""
    first = earliest(start, end)
    spans = [slice(*np.searchsorted(each.times, [first, end + 1])) for each in readings]
    pairs = list(zip(readings, spans, strict=True))
    differences = measure(
        np.cumsum([0, *(span.stop - span.start for span in spans)]),
        np.concatenate([np.zeros(0, np.int64), *(each.times[span] for each, span in pairs)]),
        np.concatenate([np.zeros(0), *(each.values[span] for each, span in pairs)]),
        np.array([each.counter for each in readings], bool),
        start,
        end,
    )
    differences["is_counter"] |= np.array([each.are_rates for each in readings], bool)
    names = [each.series for each in readings]
    return reply(names, differences, start, end, limit, rules.membership)
