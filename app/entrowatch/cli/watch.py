"""`entrowatch watch`: a running service's events or incidents, as they happen."""

from contextlib import suppress
from typing import Annotated

import typer

from entrowatch.cli.client import DEFAULT_URL, Remote, Token, Url
from entrowatch.cli.errors import UserError
from entrowatch.cli.incidents import print_incident_as, print_incident_heading
from entrowatch.cli.output import Format, print_event, print_heading
from entrowatch.cli.terminal import note

_EVENT_TYPES = ("change", "spike", "silence")


def watch(
    series: Annotated[str | None, typer.Option(metavar="NAME", help="Only this series.")] = None,
    match: Annotated[
        str | None,
        typer.Option(metavar="SELECTOR", help='Only series that match, such as cpu{host=~"w.*"}.'),
    ] = None,
    after: Annotated[
        str | None, typer.Option(metavar="CURSOR", help="Start after this event's cursor, not now.")
    ] = None,
    incidents: Annotated[
        bool, typer.Option("--incidents", help="Print incidents as they open, grow and close.")
    ] = False,
    output_format: Format = "table",
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """Print changes as a running service finds them. Reconnects by itself, and misses none."""
    from entrowatch.cli.subscription import Subscription

    if incidents and series:
        raise UserError("--series does not go with --incidents; select with --match")
    heading = print_incident_heading if incidents else print_heading
    subscription = Subscription(
        Remote.at(url, token, "read"),
        "incidents" if incidents else "changes",
        {"series": series, "match": match, "after": after},
        on_start=lambda: heading(output_format),
    )
    with suppress(KeyboardInterrupt):
        for message in subscription.messages():
            if message.get("type") in _EVENT_TYPES:
                print_event(message, output_format)
            elif message.get("type") == "incident":
                print_incident_as(message, output_format)
            elif message.get("type") == "gap":
                note("Gap: some events expired on the service before they could be read.")
                if output_format == "json":
                    print_event(message, output_format)
