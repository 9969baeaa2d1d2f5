"""`entrowatch mark` and `entrowatch mute`."""

import json
from collections.abc import Callable
from typing import Annotated, Any, Literal
from urllib.parse import quote

import typer

from entrowatch.cli.client import DEFAULT_URL, Remote, Token, Url, seconds_of
from entrowatch.cli.errors import UserError
from entrowatch.cli.terminal import note, printable

Note = dict[str, Any]
Listing = Annotated[bool, typer.Option("--list", help="List them instead.")]
Removal = Annotated[str | None, typer.Option(metavar="ID", help="Remove this one instead.")]
Format = Annotated[Literal["table", "json"], typer.Option("--format", help="How to print them.")]


def mark(
    text: Annotated[
        str | None, typer.Argument(metavar="[TEXT]", help="Such as 'deploy checkout 2.4.1'.")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option("--time", metavar="TIME", help="RFC 3339 or Unix time; by default now."),
    ] = None,
    label: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="What it concerns; may be given several times."),
    ] = None,
    listing: Listing = False,
    remove: Removal = None,
    output_format: Format = "table",
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """Mark a deploy or the like. Incidents that follow it name it, and charts draw it."""
    _check_one_of("TEXT", text, listing, remove)
    markers = _Notes("markers", _marker_line, output_format, url, token)
    if text is not None:
        markers.add({"text": text, "time": at, "labels": dict(map(_label, label or ()))})
    else:
        markers.list_or_remove(remove)


def mute(
    selector: Annotated[
        str | None, typer.Argument(metavar="[SELECTOR]", help="Such as '{host=\"db-3\"}'.")
    ] = None,
    duration: Annotated[
        str | None, typer.Option("--for", metavar="DURATION", help="How long, such as 2h.")
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="Or when it ends: RFC 3339 or Unix time.")
    ] = None,
    comment: Annotated[str | None, typer.Option(metavar="TEXT", help="Why.")] = None,
    listing: Listing = False,
    remove: Removal = None,
    output_format: Format = "table",
    url: Url = DEFAULT_URL,
    token: Token = None,
) -> None:
    """Keep series from every sink for a while. Their events and incidents are still kept."""
    _check_one_of("SELECTOR", selector, listing, remove)
    mutes = _Notes("mutes", _mute_line, output_format, url, token)
    if selector is None:
        mutes.list_or_remove(remove)
    elif (duration is None) == (until is None):
        raise UserError("say how long with either --for, such as --for 2h, or --until")
    else:
        seconds = None if duration is None else seconds_of("--for", duration)
        mutes.add({"match": selector, "for": seconds, "until": until, "comment": comment})


class _Notes:
    def __init__(
        self,
        kind: str,
        line: Callable[[Note], str],
        output_format: str,
        url: str,
        token: str | None,
    ) -> None:
        self._kind, self._line, self._as_json = kind, line, output_format == "json"
        self._url, self._token = url, token

    def add(self, body: Note) -> None:
        added = self._ask("POST", "", body)
        self._print(added, [added])

    def list_or_remove(self, note_id: str | None) -> None:
        if note_id:
            self._print(self._ask("DELETE", f"/{quote(note_id, '')}"), [])
            note(f"Removed {note_id}.")
            return
        reply = self._ask("GET", "")
        self._print(reply, reply[self._kind])
        if not reply[self._kind]:
            note(f"There are no {self._kind}.")

    def _ask(self, method: str, rest: str, body: Note | None = None) -> Note:
        remote = Remote.at(self._url, self._token, "read" if method == "GET" else "write")
        return remote.request(method, f"/v1/{self._kind}{rest}", body=body)

    def _print(self, reply: Note, notes: list[Note]) -> None:
        if self._as_json:
            typer.echo(json.dumps(reply, indent=2))
        else:
            for one in notes:
                typer.echo(printable(f"{one['id']}  {self._line(one)}".rstrip()))


def _check_one_of(name: str, argument: str | None, listing: bool, remove: str | None) -> None:
    if (argument is not None) + listing + bool(remove) != 1:
        raise UserError(f"give one of {name}, --list and --remove ID")


def _label(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not name or not value:
        raise UserError(f"--label: expected NAME=VALUE, such as service=checkout, not {text!r}")
    return name, value


def _marker_line(marker: Note) -> str:
    labels = " ".join(f"{name}={value}" for name, value in marker["labels"].items())
    return f"{marker['time'][:19]}Z  {marker['text']}  {labels}"


def _mute_line(mute: Note) -> str:
    return f"until {mute['until'][:19]}Z  {mute['match']}  {mute['comment']}"
