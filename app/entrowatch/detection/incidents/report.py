"""Incidents as users see them: ranked, named by what their series share, and put into words."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, Literal, NamedTuple

import numpy as np

from entrowatch.detection.families.membership import MembershipOf
from entrowatch.detection.findings import KINDS
from entrowatch.detection.incidents.causes import as_markers, cause_of, headed
from entrowatch.detection.incidents.census import USUAL_PLACES, SplitName
from entrowatch.detection.incidents.incident import Incident
from entrowatch.detection.incidents.phrases import movement
from entrowatch.times import EARLIEST, SECOND, format_time, format_times, parse_time

Report = dict[str, Any]
"""An incident in the form of JSON."""
Reason = Literal["opened", "grew", "closed"]

MARKER_REACH = 30 * 60 * SECOND
"""How long before an incident's start a marker is still named."""
_REACH_WITHOUT_LABELS = 15 * 60 * SECOND
_MOST_MARKERS = 5
_MOST_LABELS_NAMED = 3
_SERIES_NAMED = 2


class Marker(NamedTuple):
    id: str
    time: int
    text: str
    labels: Mapping[str, str]


class Update(NamedTuple):
    reason: Reason
    incident: Report


class Names(NamedTuple):
    """What can be read from the name of a series."""

    split: SplitName
    membership: MembershipOf


class _Name(NamedTuple):
    metric: str
    labels: Mapping[str, str]


def report(incident: Incident, markers: Sequence[Marker], names: Names) -> Report:
    members = incident.ranked()
    starts = format_times(np.array([member.start for member in members], np.int64))
    series = [
        {
            "series": member.series,
            "importance": round(member.importance, 3),
            "kind": KINDS[member.kind],
            "against": "family" if member.is_by_family else "itself",
            "family": own.family if (own := names.membership(member.series)) else None,
            "change_time": start,
            "before": member.before,
            "after": member.after,
            "summary": movement(
                member.series, KINDS[member.kind], member.before, member.after, member.basis
            ),
        }
        for member, start in zip(members, starts, strict=True)
    ]
    outline = {
        "type": "incident",
        "id": incident.id,
        "status": "closed" if incident.closed else "open",
        "start_time": format_time(incident.start),
        "detected_time": format_time(incident.detected),
        "updated_time": format_time(incident.updated),
        "end_time": format_time(incident.end) if incident.closed else None,
        "learning": incident.learning,
        "cause": cause_of(members[0], members, names.membership),
        "series": series,
    }
    return with_markers(outline, markers, names.split, incident.previous_start)


def previous_start(spans: Iterable[tuple[int, int]], start: int) -> int:
    """Of the incidents with these starts and ends, when the last began that was over by `start`."""
    return max((began for began, ended in spans if ended < start), default=EARLIEST)


def with_markers(
    incident: Report, markers: Sequence[Marker], split_name: SplitName, previous: int = EARLIEST
) -> Report:
    """The incident with those of the markers that fit it, and worded anew.

    Only time speaks for a marker without labels, so it must be closer, and must not have been
    followed by another incident that came and went. `previous` is when the last such one began.
    """
    names, start = _names(incident, split_name), parse_time(incident["start_time"])
    earliest, latest = start - MARKER_REACH, parse_time(incident["detected_time"])
    if_unlabelled = max(start - _REACH_WITHOUT_LABELS, previous + 1)
    timely = sorted(
        (
            one
            for one in markers
            if (earliest if one.labels else if_unlabelled) <= one.time <= latest
        ),
        key=lambda marker: (-marker.time, marker.id),
    )
    labels = [name.labels for name in names]
    fitting = list(islice((each for each in timely if fits(each.labels, labels)), _MOST_MARKERS))
    shown = [{"id": each.id, "time": format_time(each.time), "text": each.text} for each in fitting]
    return _worded(incident | {"markers": shown + as_markers(incident.get("cause"))}, names)


def restricted(
    incident: Report, keep: Callable[[str], bool], split_name: SplitName
) -> Report | None:
    """The incident as if it had only the series to keep; None if there are none."""
    series = [entry for entry in incident["series"] if keep(entry["series"])]
    if len(series) == len(incident["series"]):
        return incident
    smaller = incident | {"series": series}
    if (
        (cause := incident.get("cause"))
        and series
        and not _did_alike(series[0], incident["series"][0])
    ):
        markers = [marker for marker in incident["markers"] if marker not in as_markers(cause)]
        smaller |= {"cause": None, "markers": markers}
    return _worded(smaller, _names(smaller, split_name)) if series else None


def _did_alike(entry: Report, first: Report) -> bool:
    return bool(entry["family"] == first["family"] or entry["kind"] == first["kind"] == "gone")


def _names(incident: Report, split_name: SplitName) -> list[_Name]:
    return [_Name(*split_name(entry["series"])) for entry in incident["series"]]


def fits(wanted: Mapping[str, str], series: Iterable[Mapping[str, str]]) -> bool:
    """Whether a series has one of the marker's labels, and another value for none.

    A marker may well have labels that no series has, such as a version.
    """
    return not wanted or any(
        wanted.items() & labels.items()
        and all(labels.get(key, value) == value for key, value in wanted.items())
        for labels in series
    )


def _worded(incident: Report, names: list[_Name]) -> Report:
    series = incident["series"]
    shared = set(names[0].labels.items()).intersection(*(name.labels.items() for name in names))
    labels = dict(sorted(shared))
    # The sizes add up, so that this is on the scale of each series' own.
    importance = math.log2(1 + sum(2 ** entry["importance"] - 1 for entry in series))
    ahead = {key: value for key, value in incident.items() if key not in ("series", "markers")}
    return ahead | {
        "importance": round(importance, 3),
        "labels": labels,
        "series_count": len(series),
        "summary": _summary(incident, names, labels),
        "series": series,
        "markers": incident["markers"],
    }


def _summary(incident: Report, names: list[_Name], labels: Mapping[str, str]) -> str:
    """What an earlier release has stored has no `cause`."""
    cause, details = incident.get("cause"), _details(incident, names, labels)
    return headed(cause, incident, names[0].metric, details) if cause else details


def _details(incident: Report, names: list[_Name], labels: Mapping[str, str]) -> str:
    series, cause = incident["series"], _after_marker(incident)
    if incident.get("cause"):
        words = series[0]["summary"].removeprefix(series[0]["series"])
        more = f", and {len(series) - 1:,} more series changed" if series[1:] else ""
        return f"{_name_in_family(names[0], series[0]['family'])}{words}{more}{cause}"
    if len(series) == 1:
        return f"{series[0]['summary']}{cause}"
    leaders: dict[str, str] = {}
    for entry, name in zip(series, names, strict=True):
        if name.metric not in leaders:
            words = entry["summary"].removeprefix(entry["series"])
            leaders[name.metric] = _short_name(name, labels) + words
            if len(leaders) == _SERIES_NAMED:
                break
    where = _where(names, labels)
    return f"{len(series):,} series changed{where}{cause}: {', and '.join(leaders.values())}"


def _where(names: list[_Name], labels: Mapping[str, str]) -> str:
    if labels:
        named = list(labels.items())[:_MOST_LABELS_NAMED]
        return " in " + ", ".join(f"{key} {value}" for key, value in named)
    counts = Counter(label for name in names for label in name.labels.items())
    for (key, value), count in counts.most_common(1):
        if 2 * count > len(names):
            return f", {count:,} of them in {key} {value}"
    return ""


def _name_in_family(name: _Name, family: str | None) -> str:
    """The name less the labels that tell replicas apart, or only say where it runs."""
    own = {key: value for key, value in name.labels.items() if f'{key}="{value}"' in (family or "")}
    own = {key: value for key, value in own.items() if key not in USUAL_PLACES}
    return _short_name(_Name(name.metric, own), {})


def _short_name(name: _Name, known: Mapping[str, str]) -> str:
    """The name less the labels that the summary has already given."""
    given = list(known)[:_MOST_LABELS_NAMED]
    rest = ",".join(f'{key}="{value}"' for key, value in name.labels.items() if key not in given)
    return f"{name.metric}{{{rest}}}" if rest else name.metric


def _after_marker(incident: Report) -> str:
    marker = next(iter(incident["markers"]), None)
    if marker is None or marker in as_markers(incident.get("cause")):
        return ""
    seconds = (parse_time(incident["start_time"]) - parse_time(marker["time"])) / SECOND
    if seconds < 1:
        return f", at the time of {marker['text']}"
    delay = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
    return f", {delay} after {marker['text']}"
