"""The incidents of a file, from the same grouper as the service's."""

from collections.abc import Sequence

import numpy as np

from entrowatch.detection.incidents.grouper import TICK, Grouper
from entrowatch.detection.incidents.report import Report
from entrowatch.formats.names import split_name
from entrowatch.offline.series import UNTIMED_INTERVAL, SeriesResult
from entrowatch.times import parse_time

_SIGNALS_AT_ONCE = 50_000


def find_incidents(results: Sequence[SeriesResult], allowed_per_week: float) -> list[Report]:
    """Each as it stands at the end of the file. Series without timestamps are a fleet apart."""
    timed = _group([each for each in results if each.timed], allowed_per_week)
    untimed = _group([each for each in results if not each.timed], allowed_per_week)
    return timed + [_by_index(incident) for incident in untimed]


def _group(results: Sequence[SeriesResult], allowed_per_week: float) -> list[Report]:
    results = [result for result in results if len(result.signals)]
    if not results:
        return []
    signals = np.concatenate([result.signals for result in results])
    owners = np.repeat(np.arange(len(results)), [len(result.signals) for result in results])
    order = np.argsort(signals["time"])
    grouper, updates = Grouper(split_name, allowed_per_week), []
    for at in range(0, len(order), _SIGNALS_AT_ONCE):
        part = order[at : at + _SIGNALS_AT_ONCE]
        updates += grouper.advance(int(signals["time"][part[0]]) - 1)
        grouper.add([results[owner].series for owner in owners[part].tolist()], signals[part])
    updates += grouper.advance(max(map(_last_time, results)) + TICK - 1)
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
