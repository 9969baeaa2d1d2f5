"""The incidents of a file, from the same grouper as the service's."""

from collections.abc import Sequence

import numpy as np

from entrowatch.detection.families.membership import MembershipOf
from entrowatch.detection.incidents.grouper import TICK, Grouper
from entrowatch.detection.incidents.report import Report
from entrowatch.formats.names import split_name
from entrowatch.offline.series import UNTIMED_INTERVAL, SeriesResult
from entrowatch.structs import Records
from entrowatch.times import parse_time

_AT_ONCE = 20_000


def find_incidents(
    results: Sequence[SeriesResult], allowed_per_week: float, membership_of: MembershipOf
) -> list[Report]:
    """Each as it stands at the end of the file. Series without timestamps are a fleet apart."""
    timed, untimed = (
        [one for one in results if one.timed],
        [one for one in results if not one.timed],
    )
    with_families = _group(timed, Grouper(split_name, allowed_per_week, None, membership_of))
    return with_families + list(
        map(_by_index, _group(untimed, Grouper(split_name, allowed_per_week)))
    )


class _Queue:
    """The signals or bulletins of all series, handed over in the order of time."""

    def __init__(self, series: Sequence[str], records: Sequence[Records]) -> None:
        self._series, joined = series, np.concatenate(records)
        order = np.argsort(joined["time"])
        self._owners = np.repeat(np.arange(len(series)), list(map(len, records)))[order]
        self._records, self.times, self._taken = joined[order], joined["time"][order], 0

    def until(self, time: int) -> tuple[list[str], Records]:
        part = slice(self._taken, int(np.searchsorted(self.times, time, "right")))
        self._taken = part.stop
        return [self._series[owner] for owner in self._owners[part].tolist()], self._records[part]


def _group(results: Sequence[SeriesResult], grouper: Grouper) -> list[Report]:
    results = [result for result in results if len(result.signals) or len(result.bulletins)]
    if not results:
        return []
    series, updates = [result.series for result in results], []
    signals = _Queue(series, [result.signals for result in results])
    bulletins = _Queue(series, [result.bulletins for result in results])
    stops = np.union1d(signals.times[::_AT_ONCE], bulletins.times[::_AT_ONCE]).tolist()
    for time in [*stops, max(map(_last_time, results)) + TICK - 1]:
        grouper.add(*signals.until(time))
        grouper.add_bulletins(*bulletins.until(time))
        updates += grouper.advance(time)
    latest = {incident["id"]: incident for _, incident in updates}
    return list((latest | {each["id"]: each for each in grouper.open_incidents()}).values())


def _last_time(result: SeriesResult) -> int:
    if result.timed:
        return int(result.times[-1])
    return (len(result.times) - 1 + result.origin) * UNTIMED_INTERVAL


def _by_index(incident: Report) -> Report:
    series = [_with_indexes(entry, ["change"]) for entry in incident["series"]]
    plain = _with_indexes(incident, ["start", "detected", "end"])
    return plain | {"updated_time": None, "series": series}


def _with_indexes(fields: Report, moments: Sequence[str]) -> Report:
    fields = dict(fields)
    for moment in moments:
        time, fields[f"{moment}_time"] = fields[f"{moment}_time"], None
        fields[f"{moment}_index"] = time and parse_time(time) // UNTIMED_INTERVAL
    return fields
