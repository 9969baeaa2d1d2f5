"""`entrowatch demo`: has a service play a small fleet with a deploy that goes wrong."""

import math
import time
from contextlib import suppress
from typing import Annotated

import typer

from entrowatch.cli.client import DEFAULT_URL, Remote, Token, Url, seconds_of
from entrowatch.cli.errors import UserError
from entrowatch.cli.output import Message, note_outcome, print_event, print_heading
from entrowatch.cli.terminal import note
from entrowatch.demo.shop import SELECTOR

_PAUSE_SECONDS = 2
_PATIENCE_SECONDS = 300
_INCIDENT_SECONDS = 30


def demo(
    url: Url = DEFAULT_URL,
    token: Token = None,
    duration: Annotated[
        str | None,
        typer.Option(
            help="Stream for this long, such as 5m, and not until Ctrl-C; 0 for not at all."
        ),
    ] = None,
) -> None:
    """Load a day of a small generated fleet with a deploy that goes wrong, then stream more."""
    remote = Remote.at(url, token, "write")
    seconds = math.inf if duration is None else seconds_of("--duration", duration)
    report = remote.request("POST", "/v1/demo")
    print_heading("table")
    _tell(report)
    stored = remote.request("GET", "/v1/series", {"match": SELECTOR, "limit": "1"})["total"]
    note_outcome(report, stored)
    incidents = _Incidents(remote)
    with suppress(KeyboardInterrupt):
        if any(marker["text"].startswith("deploy") for marker in report.get("markers", ())):
            incidents.wait_for_one()
        note(f"See it at {remote.url}/")
        if seconds:
            note("Streaming; Ctrl-C stops. A deploy is rolled back after some minutes.")
            _stream(remote, incidents, seconds)


class _Incidents:
    """Tells of each of the demo's incidents once when it opens, and once when it closes."""

    def __init__(self, remote: Remote) -> None:
        self._remote = remote
        self._open: set[str] = set()

    def tell(self) -> None:
        wanted = {"match": SELECTOR, "status": "open"}
        found = self._remote.request("GET", "/v1/incidents", wanted)["incidents"]
        for incident in found:
            if incident["id"] not in self._open:
                note(f"Incident: {incident['summary']}")
                note(f"  {self._remote.url}/?incident={incident['id']}")
        still_open = {incident["id"] for incident in found}
        if self._open - still_open:
            note("The incident has closed.")
        self._open = still_open

    def wait_for_one(self) -> None:
        deadline = time.monotonic() + _INCIDENT_SECONDS
        while not self._open and time.monotonic() < deadline:
            time.sleep(_PAUSE_SECONDS / 4)
            self.tell()


def _stream(remote: Remote, incidents: _Incidents, seconds: float) -> None:
    """It outlasts a restart of the service, which fills in the time that was missed."""
    deadline, failing_since = time.monotonic() + seconds, None
    while (left := deadline - time.monotonic()) > 0:
        time.sleep(min(left, _PAUSE_SECONDS))
        try:
            report = remote.request("POST", "/v1/demo")
            _tell(report)
            for error in report["errors"][:1]:
                note(f"Rejected: {error['message']}")
            incidents.tell()
            failing_since = None
        except UserError:
            if failing_since is None:
                note(f"{remote.url} is busy or away; trying again.")
                failing_since = time.monotonic()
            if time.monotonic() >= min(failing_since + _PATIENCE_SECONDS, deadline):
                raise


def _tell(report: Message) -> None:
    for marker in report.get("markers", ()):
        note(f"Marked: {marker['text']}.")
    for event in sorted(report["changes"], key=lambda event: event["change_time"]):
        print_event(event, "table")
