"""`entrowatch demo`: generated metrics with known changes, into a running service."""

import math
import time
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from entrowatch.cli.client import DEFAULT_URL, Remote, Token, Url, seconds_of
from entrowatch.cli.output import note_outcome, print_event, print_heading
from entrowatch.cli.terminal import note
from entrowatch.demo.shop import BACKFILL, demo_batch, planned_changes
from entrowatch.times import SECOND

if TYPE_CHECKING:
    from entrowatch.cli.sender import Sender

_PATIENCE_SECONDS = 300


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
    """Load half an hour of generated metrics with known changes, then stream more of them live."""
    from entrowatch.cli.sender import Sender

    remote = Remote.at(url, token, "write")
    seconds = math.inf if duration is None else seconds_of("--duration", duration)
    with closing(Sender(remote, _PATIENCE_SECONDS)) as sender:
        now = time.time_ns()
        batch = demo_batch(now)
        report = sender.send(batch)
        print_heading("table")
        for event in sorted(report["changes"], key=lambda event: event["change_time"]):
            print_event(event, "table")
        note_outcome(report, len(batch.series))
        note(f"See them at {remote.url}/")
        if seconds:
            coming = planned_changes(now, now + BACKFILL)[0]
            wait = (coming.time - now) / SECOND
            note(f"Streaming; Ctrl-C stops. In {wait:.0f} s, {coming.series}: {coming.story}.")
            with suppress(KeyboardInterrupt):
                _stream(sender, now, seconds)


def _stream(sender: "Sender", sent: int, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        time.sleep(1 - time.time() % 1)
        now = time.time_ns()
        # After the machine has slept for days, catching up on all of it would serve nobody.
        start = max(sent, now - BACKFILL)
        report = sender.send(demo_batch(now, start))
        for planned in planned_changes(start, now):
            note(f"Now in {planned.series}: {planned.story}.")
        for event in report["changes"]:
            print_event(event, "table")
        for error in report["errors"][:1]:
            note(f"Rejected: {error['message']}")
        sent = max(sent, now)
