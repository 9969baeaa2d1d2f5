"""`entrowatch incidents`: what is open on a running service, and what has been."""

import json
import time
from typing import Annotated, Any, Literal
from urllib.parse import quote

import typer

from entrowatch.cli.client import DEFAULT_URL, Remote, Token, Url, seconds_of
from entrowatch.cli.output import Format, Message, print_csv_row, print_incident
from entrowatch.cli.terminal import counted, note
from entrowatch.times import EARLIEST, SECOND, format_time

_CSV_COLUMNS = (
    *("id", "status", "start_time", "detected_time", "end_time", "importance", "series_count"),
    "summary",
)


def incidents(
    incident_id: Annotated[
        str | None, typer.Argument(metavar="[ID]", help="Show this one, with all its series.")
    ] = None,
    since: Annotated[
        str, typer.Option(metavar="DURATION", help="Also those that ended this long ago or less.")
    ] = "1d",
    status: Annotated[Literal["open", "closed"] | None, typer.Option(help="Only these.")] = None,
    match: Annotated[
        str | None, typer.Option(metavar="SELECTOR", help="Only those with a matching series.")
    ] = None,
    output_format: Format = "table",
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """List a running service's open and recent incidents, oldest first."""
    remote = Remote.at(url, token, "read")
    if incident_id:
        _show(remote.request("GET", f"/v1/incidents/{quote(incident_id, '')}"), output_format)
        return
    start = max(time.time_ns() - round(seconds_of("--since", since) * SECOND), EARLIEST)
    asked = {"from": format_time(start), "status": status, "match": match, "limit": 10_000}
    found = remote.request("GET", "/v1/incidents", params=asked)["incidents"]
    if output_format == "json":
        typer.echo(json.dumps({"incidents": found}, indent=2))
    else:
        print_incident_heading(output_format)
        for incident in found:
            print_incident_as(incident, output_format)
    still_open = sum(incident["status"] == "open" for incident in found)
    note(f"{counted(len(found), 'incident')} in the last {since}; {still_open:,} open.")


def print_incident_heading(output_format: str) -> None:
    if output_format == "csv":
        print_csv_row(_CSV_COLUMNS)


def print_incident_as(incident: Message, output_format: str) -> None:
    if output_format == "json":
        typer.echo(json.dumps(incident))
    elif output_format == "csv":
        print_csv_row(incident[column] for column in _CSV_COLUMNS)
    else:
        print_incident(incident)


def _show(incident: dict[str, Any], output_format: str) -> None:
    if output_format == "json":
        typer.echo(json.dumps(incident, indent=2))
    elif output_format == "csv":
        columns = ("series", "importance", "kind", "change_time", "before", "after", "summary")
        print_csv_row(columns)
        for entry in incident["series"]:
            print_csv_row(entry[column] for column in columns)
    else:
        print_incident(incident, in_full=True)
