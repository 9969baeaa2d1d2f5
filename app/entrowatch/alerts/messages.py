"""Events as each kind of sink wants them."""

import html
import re
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple
from urllib.parse import urlencode, urlsplit

import msgspec
from standardwebhooks import Webhook

from entrowatch.config.sinks import (
    AlertmanagerSink,
    GrafanaSink,
    Sink,
    SlackSink,
    WebhookSink,
)
from entrowatch.formats.names import split_name
from entrowatch.times import MILLISECOND, SECOND, format_time, parse_time

Event = dict[str, Any]

EVENTS_A_MESSAGE = {"webhook": 1, "grafana": 1, "alertmanager": 64, "slack": 10_000}

_NAMED_IN_CHAT = 5
_CHAT_LINE_LENGTH = 400


class Message(NamedTuple):
    url: str
    body: bytes
    headers: dict[str, str]


def compose(sink: Sink, events: Sequence[Event], public_url: str | None) -> Message:
    """The request for one attempt, since signatures and Alertmanager's times count from now."""
    url, headers = sink.url.get_secret_value(), {"Content-Type": "application/json"}
    if sink.token:
        headers["Authorization"] = f"Bearer {sink.token.get_secret_value()}"
    match sink:
        case WebhookSink():
            (event,) = events
            payload = {"type": event["type"], "timestamp": event["detected_time"], "data": event}
            body = msgspec.json.encode(payload)
            headers |= _webhook_headers(sink, event["id"], body)
        case AlertmanagerSink():
            url = _ending_in(url, "/api/v2/alerts")
            body = msgspec.json.encode([_alert(sink, event, public_url) for event in events])
        case GrafanaSink():
            (event,) = events
            url = _ending_in(url, "/api/annotations")
            body = msgspec.json.encode(_annotation(sink, event))
        case SlackSink():
            # Without mrkdwn, the `_` and `*` in a series' name stay what they are.
            text = _chat_text(events, public_url)
            body = msgspec.json.encode({"text": text, "mrkdwn": False, "unfurl_links": False})
    return Message(url, body, headers)


def _webhook_headers(sink: WebhookSink, event_id: str, body: bytes) -> dict[str, str]:
    now = datetime.now(UTC)
    headers = {"webhook-id": event_id, "webhook-timestamp": str(int(now.timestamp()))}
    if sink.secret:
        signers = map(Webhook, sink.secret.get_secret_value().split())
        signatures = (signer.sign(event_id, now, body.decode()) for signer in signers)
        headers["webhook-signature"] = " ".join(signatures)
    return headers


def _alert(sink: AlertmanagerSink, event: Event, public_url: str | None) -> dict[str, Any]:
    metric, of_series = split_name(event["series"])
    # Labels are an alert's identity: with the id among them a retry merges, and a second change
    # of the same series does not.
    labels = {
        "alertname": f"Entrowatch{event['type'].title()}",
        "metric": metric,
        "kind": event.get("kind") or event["type"],
        **sink.labels,
        "event_id": event["id"],
    }
    for name, value in of_series.items():
        name = re.sub(r"^(?=\d)|\W", "_", name, flags=re.ASCII)
        while name in labels:
            name = f"exported_{name}"
        labels[name] = value
    now = time.time_ns()
    annotations = ("summary", "series", "change_time", "detected_time", "score")
    alert = {
        "labels": labels,
        "annotations": {key: str(event[key]) for key in annotations if key in event},
        "startsAt": format_time(min(parse_time(event["change_time"]), now)),
        "endsAt": format_time(now + round(sink.resolve_after * SECOND)),
    }
    return alert | {"generatorURL": _link(public_url, event)} if public_url else alert


def _annotation(sink: GrafanaSink, event: Event) -> dict[str, Any]:
    annotation = {
        "time": parse_time(event["change_time"]) // MILLISECOND,
        "tags": ["entrowatch", event.get("kind") or event["type"], *sink.tags],
        # Grafana shows the text as HTML.
        "text": f"{html.escape(event['summary'], quote=False)} (event {event['id']})",
    }
    return annotation | {"dashboardUID": sink.dashboard_uid} if sink.dashboard_uid else annotation


def _chat_text(events: Sequence[Event], public_url: str | None) -> str:
    ranked = sorted(events, key=lambda event: -(event.get("score") or 0))
    lines = [_chat_line(event) for event in ranked[:_NAMED_IN_CHAT]]
    if len(events) > 1:
        series = len({event["series"] for event in events})
        heading = f"{len(events):,} alerts on {series:,} series, the strongest first:"
        lines = [heading, *(f"• {line}" for line in lines)]
    if unnamed := ranked[_NAMED_IN_CHAT:]:
        silences = sum(event["type"] == "silence" for event in unnamed)
        lines.append(f"and {len(unnamed):,} more" + (f" ({silences:,} silent)" if silences else ""))
    if public_url:
        lines.append(_link(public_url, ranked[0]))
    # Else a label that holds `<!channel>` would ping everyone.
    return html.escape("\n".join(lines), quote=False)


def _chat_line(event: Event) -> str:
    summary, half = event["summary"], _CHAT_LINE_LENGTH // 2
    if len(summary) > _CHAT_LINE_LENGTH:
        summary = f"{summary[:half]}…{summary[-half:]}"  # What happened is at the end.
    since = event["change_time"][:19].replace("T", " ")
    return f"{summary} (since {since} UTC, event {event['id']})"


def _link(public_url: str, event: Event) -> str:
    place = {"series": event["series"]} | ({"change": event["id"]} if "kind" in event else {})
    return f"{public_url.rstrip('/')}/?{urlencode(place)}"


def _ending_in(url: str, path: str) -> str:
    parts = urlsplit(url)
    return parts._replace(path=parts.path.rstrip("/").removesuffix(path) + path).geturl()
