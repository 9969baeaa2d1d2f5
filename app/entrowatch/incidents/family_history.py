"""The bulletins that stored series would have sent, from which a new grouping learns families."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from entrowatch.config.rules import Rules
from entrowatch.detection.families.bulletins import BULLETIN, PERIOD, of_series
from entrowatch.detection.rates import rates
from entrowatch.detection.signals import DAY_NS
from entrowatch.incidents.recovery import Fleet
from entrowatch.offload import offload_group
from entrowatch.store.series import SeriesStore, Span, Stored
from entrowatch.store.signals import Frames
from entrowatch.structs import Records
from entrowatch.times import EARLIEST

_REACH = 3 * DAY_NS
_MOST_MEMBERS = 16
"""Of each family, those that were last heard."""
_MOST_BULLETINS = 2_000_000
"""In all, which takes some seconds and about 300 MB. A large fleet gets a shorter past."""
_FEWEST_A_SERIES = 20
_SERIES_A_READ = 50


async def past_bulletins(store: SeriesStore, rules: Rules, fleet: Fleet) -> Frames:
    start = max(fleet.time - _REACH, EARLIEST)
    names = await offload_group(True, _teachers, fleet.last_times, rules, start)
    most = max(_MOST_BULLETINS // max(len(names), 1), _FEWEST_A_SERIES)
    series, parts = list[str](), [np.zeros(0, BULLETIN)]
    for first in range(0, len(names), _SERIES_A_READ):
        part = names[first : first + _SERIES_A_READ]
        found = await store.spans([Span(name, start, fleet.time, 0) for name in part])
        stored = {
            name: one for name, one in zip(part, found, strict=True) if isinstance(one, Stored)
        }
        for name, said in (await offload_group(True, _bulletins, stored, most)).items():
            series += [name] * len(said)
            parts.append(said)
    return Frames(series, np.concatenate(parts))


def _teachers(last_times: Mapping[str, int], rules: Rules, start: int) -> list[str]:
    families = defaultdict[str, list[str]](list)
    for name in sorted(last_times, key=lambda name: (-last_times[name], name)):
        if last_times[name] >= start and (own := rules.membership(name)):
            families[own.family].append(name)
    return [name for members in families.values() for name in members[:_MOST_MEMBERS]]


def _bulletins(series: Mapping[str, Stored], most: int) -> dict[str, Records]:
    found = {}
    for name, stored in series.items():
        summary, age = stored.live.summary, stored.first_index
        times, values = stored.points["time"].copy(), stored.points["value"].copy()
        if summary["counter"]:
            times, values = times[1:], rates(times, values)[1:]
        said = of_series(name, times, values, int(summary["window"]), bool(summary["counter"]), age)
        # Where the points before these are missing, the first bulletins would be made of too few.
        found[name] = said[said["age"] > (age + 2 * PERIOD if age else 0)][-most:]
    return found
