"""Incidents as each kind of sink wants them. Each comes with its `update` and its `opening`,
and with `folds` if its series are cut short.
"""

import html
import time
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlencode

from entrowatch.alerts.event_messages import shortened, with_labels
from entrowatch.config.sinks import AlertmanagerSink, GrafanaSink
from entrowatch.query.folding import Fold, folded
from entrowatch.query.incident_index import Incident
from entrowatch.times import MILLISECOND, SECOND, format_time, parse_time


def webhook(incident: Incident) -> tuple[str, dict[str, Any]]:
    """The id of this message, and its payload."""
    data = {key: value for key, value in incident.items() if key not in ("opening", "folds")}
    payload = {"type": "incident", "timestamp": incident["updated_time"], "data": data}
    return f"{incident['id']}-{incident['update']}-{incident['cursor']}", payload


def alert(sink: AlertmanagerSink, incident: Incident, public_url: str | None) -> dict[str, Any]:
    own = {"alertname": "EntrowatchIncident", **sink.labels, "incident_id": incident["id"]}
    now, resolved = time.time_ns(), incident["update"] in ("closed", "muted")
    end = incident.get("ends_at", now if resolved else now + round(sink.resolve_after * SECOND))
    annotations = ("summary", "start_time", "detected_time", "importance", "series_count")
    alert = {
        "labels": with_labels(own, incident["opening"]["labels"]),
        "annotations": {key: str(incident[key]) for key in annotations}
        | {"description": "\n".join(_series_lines(incident))},
        # Not the onset: for an alert that old, Alertmanager would not wait for others to group.
        "startsAt": format_time(min(parse_time(incident["opening"]["time"]), now, end)),
        "endsAt": format_time(end),
    }
    return alert | {"generatorURL": _link(public_url, incident)} if public_url else alert


def annotation(sink: GrafanaSink, incident: Incident) -> dict[str, Any]:
    start = parse_time(incident["start_time"]) // MILLISECOND
    end = parse_time(incident["end_time"] or incident["updated_time"]) // MILLISECOND
    region = {
        "time": start,
        "timeEnd": max(end, start + 1),  # With equal times it would be a line.
        "tags": ["entrowatch", "incident", *sink.tags],
        # Grafana shows the text as HTML.
        "text": f"{html.escape(incident['summary'], quote=False)} (incident {incident['id']})",
    }
    return region | {"dashboardUID": sink.dashboard_uid} if sink.dashboard_uid else region


def chat_text(incidents: Sequence[Incident], public_url: str | None) -> str:
    (incident,) = incidents
    summary, began = shortened(incident["summary"]), _moment(incident["start_time"])
    if incident["update"] == "closed":
        lasted = parse_time(incident["end_time"]) - parse_time(incident["start_time"])
        lines = [
            f"Over: {summary}",
            f"It began at {began}, and its series returned or settled after {_duration(lasted)}.",
        ]
    else:
        heading = "Incident" if incident["update"] == "opened" else "Growing"
        lines = [f"{heading}: {summary}", f"It began at {began}."]
        if incident.get("learning"):
            lines[-1] += " There is little history yet, so it may be ordinary."
        if incident["series_count"] > 1:
            lines += ["The likeliest cause first:", *_series_lines(incident)]
    lines.append(_link(public_url, incident) if public_url else f"(incident {incident['id']})")
    return "\n".join(lines)


def _series_lines(incident: Incident) -> list[str]:
    total = incident["series_count"]
    folds = [Fold(*fold) for fold in incident.get("folds", ())] or folded(incident["series"], total)
    lines = [f"• {shortened(fold.summary)}" for fold in folds]
    unnamed = total - sum(fold.size for fold in folds)
    return [*lines, f"and {unnamed:,} more"] if unnamed else lines


def _moment(time: str) -> str:
    return f"{time[11:19]} UTC on {time[:10]}"


def _duration(nanoseconds: int) -> str:
    seconds = nanoseconds / SECOND
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def _link(public_url: str, incident: Incident) -> str:
    return f"{public_url.rstrip('/')}/?{urlencode({'incident': incident['id']})}"
