"""Where a running service is, how to be let in, and what to say when that fails."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal
from urllib.parse import urlencode, urlsplit

import msgspec
import typer

from entrowatch.cli.errors import UserError
from entrowatch.config.addresses import is_http_address, is_on_this_machine
from entrowatch.times import parse_duration

DEFAULT_URL = "http://127.0.0.1:8000"

_CONNECT_SECONDS = 10
_REPLY_SECONDS = 300

Url = Annotated[str, typer.Option(envvar="ENTROWATCH_URL", help="The service's address.")]
Token = Annotated[
    str | None, typer.Option(envvar="ENTROWATCH_TOKEN", help="The service's token, if it has any.")
]


@dataclass(frozen=True)
class Remote:
    """A service, and the access that a command needs to it."""

    url: str
    access: Literal["read", "write"]
    token: str | None = field(repr=False)

    @classmethod
    def at(cls, url: str, token: str | None, access: Literal["read", "write"]) -> "Remote":
        """Check the options. Without a token, take the fitting one of the service's variables."""
        for role in (access, "admin"):
            token = token or os.environ.get(f"ENTROWATCH_{role.upper()}_TOKEN")
        token = (token or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise UserError("the token must be printable ASCII")
        return cls(_checked_url(url), access, token or None)

    @property
    def headers(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.token}"} if self.token else {}

    @property
    def is_local(self) -> bool:
        """If so, the proxy that the environment names is of no use."""
        return is_on_this_machine(self.url)

    def request(
        self,
        method: str,
        path: str,
        params: Mapping[str, str | int | None] | None = None,
        body: Mapping[str, Any] | None = None,
    ) -> dict[str, Any]:
        """The service's reply, or a `UserError`. A parameter that is None is left out."""
        import httpx

        given = {key: value for key, value in (params or {}).items() if value is not None}
        try:
            reply = httpx.request(
                method,
                f"{self.url}{path}?{urlencode(given, errors='replace')}",
                content=None if body is None else json.dumps(body),
                headers=self.headers,
                timeout=httpx.Timeout(_REPLY_SECONDS, connect=_CONNECT_SECONDS),
                trust_env=not self.is_local,
            )
        except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
            raise self.unreachable(error) from None
        answer = json_object(reply.content)
        if answer.get("error") == "not_found" and not _cause_in(reply.content).endswith("/docs"):
            raise UserError(_cause_in(reply.content))
        if not reply.is_success or not answer:
            raise self.refusal(reply.status_code, reply.content)
        return answer

    def unreachable(self, error: Exception) -> UserError:
        cause = str(error) or type(error).__name__
        return UserError(
            f"cannot reach {self.url} ({cause}); start `entrowatch serve` or set --url"
        )

    def refusal(self, status: int, body: bytes | bytearray | str) -> UserError:
        """The error for a reply that is not what the command asked for."""
        cause = _cause_in(body)
        if status == 403 and not cause:  # also the answer to a websocket at an unknown path
            return UserError(f"{self.url} answered 403; check --url and --token")
        if status == 401:
            problem = (
                f"refused the token for {self.access} access" if self.token else "needs a token"
            )
            advice = f"give --token or set ENTROWATCH_{self.access.upper()}_TOKEN"
            return UserError(f"{self.url} {problem}; {advice}")
        if status == 404 or not cause:
            return UserError(f"{self.url} answered {status}; is that an Entrowatch service?")
        return UserError(f"{self.url} answered {status}: {cause}")


def json_object(body: bytes | bytearray | str) -> dict[str, Any]:
    """The object in a reply; empty if it holds anything else."""
    try:
        return msgspec.json.decode(body, type=dict[str, Any])
    except ValueError:
        return {}


def seconds_of(flag: str, duration: str) -> float:
    try:
        return parse_duration(duration)
    except ValueError as error:
        raise UserError(f"{flag}: {error}") from None


def _cause_in(body: bytes | bytearray | str) -> str:
    reply = json_object(body)
    return str(reply.get("message") or reply.get("detail") or reply.get("error") or "")[:500]


def _checked_url(url: str) -> str:
    url = url.strip() if "://" in url else f"http://{url.strip()}"
    if "@" in url:
        raise UserError("--url: leave the user and password out, and give --token instead")
    if not is_http_address(url) or "?" in url or "#" in url:
        raise UserError(f"--url: expected an address such as {DEFAULT_URL}")
    return urlsplit(url).geturl().rstrip("/")
