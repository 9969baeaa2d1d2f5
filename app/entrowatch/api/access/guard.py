"""Who may do what. It stands before every route and websocket, so none can be forgotten."""

from enum import IntEnum
from hmac import compare_digest
from typing import Any, NamedTuple

from fastapi import FastAPI
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from entrowatch.api.access.credentials import offered_tokens
from entrowatch.api.access.sites import Sites
from entrowatch.api.replies import Json, problem
from entrowatch.config.settings import Config

SUBPROTOCOL = "entrowatch"

_OPEN_PATHS = frozenset(("/", "/docs", "/healthz", "/readyz"))
# Not Basic, which would make a browser open its own dialog over the page.
_CHALLENGE = {"WWW-Authenticate": 'Bearer realm="entrowatch"'}
_SCHEMES = {
    "bearer": {"type": "http", "scheme": "bearer", "description": "A read, write or admin token"},
    "basic": {"type": "http", "scheme": "basic", "description": "Any user; a token as password"},
}


class Role(IntEnum):
    """Each may do all that those before it may."""

    ANYONE = 0
    READ = 1
    WRITE = 2
    ADMIN = 3


class _Refusal(NamedTuple):
    status: int
    message: str


def role_needed(method: str | None, path: str) -> Role:
    """A websocket has no method."""
    if method == "POST":
        only_reads = path == "/v1/detect" or path.startswith("/prometheus/")
        return Role.READ if only_reads else Role.WRITE
    if method in ("GET", "HEAD"):
        return Role.ANYONE if path in _OPEN_PATHS or path.startswith("/static/") else Role.READ
    if method is None:
        return Role.WRITE if path == "/v1/ws/points" else Role.READ
    if method == "DELETE" and path.startswith(("/v1/markers/", "/v1/mutes/")):
        return Role.WRITE
    return Role.READ if method == "OPTIONS" else Role.ADMIN


def guard(app: FastAPI, config: Config) -> None:
    """Put the checks before all of an application, and describe them in its OpenAPI document."""
    app.add_middleware(Access, config)
    plain = app.openapi
    app.openapi = lambda: _with_security(plain())  # type: ignore[method-assign]


class Access:
    """Checks the token; if the service has none, checks that no other website is asking."""

    def __init__(self, app: ASGIApp, config: Config) -> None:
        self._app = app
        self._tokens = [(Role[role.upper()], text.encode()) for role, text in config.tokens.items()]
        self._sites = Sites(config)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan" and (refusal := self._refusal(scope)):
            code, headers = ("forbidden", None)
            if refusal.status == 401:
                code, headers = "unauthorized", _CHALLENGE
            reply = Json(problem(code, refusal.message), refusal.status, headers)
            await reply(scope, receive, send)
        elif SUBPROTOCOL in scope.get("subprotocols", ()):
            await self._app(scope, receive, _choosing_subprotocol(send))
        else:
            await self._app(scope, receive, send)

    def _refusal(self, scope: Scope) -> _Refusal | None:
        needed = role_needed(scope.get("method"), scope["path"])
        if not needed:
            return None
        if not self._tokens:
            objection = self._sites.objection(scope["headers"])
            return _Refusal(403, objection) if objection else None
        offered, held = offered_tokens(scope), Role.ANYONE
        for candidate in offered:
            for role, token in self._tokens:
                if compare_digest(candidate, token) and role > held:
                    held = role
        if held >= needed:
            return None
        name = needed.name.lower()
        if held:
            return _Refusal(403, f"this needs the {name} token, ENTROWATCH_{needed.name}_TOKEN")
        if offered:
            return _Refusal(401, "the token is not one of this service's")
        return _Refusal(401, f"send the {name} token, as `Authorization: Bearer <token>`")


def _choosing_subprotocol(send: Send) -> Send:
    """A browser that offered subprotocols drops the connection unless one is chosen."""

    async def choose(message: Message) -> None:
        accepting = message["type"] == "websocket.accept"
        await send({**message, "subprotocol": SUBPROTOCOL} if accepting else message)

    return choose


def _with_security(document: dict[str, Any]) -> dict[str, Any]:
    document.setdefault("components", {})["securitySchemes"] = _SCHEMES
    body = {"content": {"application/json": {"schema": {"$ref": "#/components/schemas/Problem"}}}}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if needed := role_needed(method.upper(), path):
                operation["security"] = [{scheme: []} for scheme in _SCHEMES]
                too_weak = f"The token lacks {needed.name.lower()} access, or another website asks"
                operation["responses"] |= {
                    "401": {"description": "The service has tokens, and none was sent", **body},
                    "403": {"description": too_weak, **body},
                }
    return document
