"""JSON replies, and the one place where errors become status codes."""

from typing import Any

import msgspec
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from entrowatch import telemetry
from entrowatch.formats.errors import InputError, InvalidField, TooLarge, Unsupported
from entrowatch.offload import Busy
from entrowatch.query.reader import NotFound
from entrowatch.store.errors import Damaged, Unavailable

RETRY_AFTER = {"Retry-After": "1"}

_STATUS: dict[type[Exception], tuple[int, str]] = {
    InvalidField: (422, "invalid"),
    TooLarge: (413, "too_large"),
    Unsupported: (415, "unsupported"),
    InputError: (400, "malformed"),
    ClientDisconnect: (400, "malformed"),
    NotFound: (404, "not_found"),
    Damaged: (409, "damaged"),
    Busy: (429, "busy"),
    Unavailable: (503, "unavailable"),
}
EXPECTED = tuple(_STATUS)
"""The errors that are answers rather than faults of ours."""


class Json(Response):
    """Writes NaN as null."""

    media_type = "application/json"

    def render(self, content: Any) -> bytes:
        return msgspec.json.encode(content)


def problem(code: str, message: str, field: str | None = None) -> dict[str, Any]:
    """The body of every error. It may quote input, in which half a surrogate pair can stand."""
    return {"error": code, "field": field and _encodable(field), "message": _encodable(message)}


def explain(error: Exception) -> tuple[int, dict[str, Any]]:
    """The status and body for one of the `EXPECTED` errors."""
    status, code = next(found for kind, found in _STATUS.items() if isinstance(error, kind))
    if status == 503:
        telemetry.UNAVAILABLE.inc()
    return status, problem(code, str(error), getattr(error, "field", None))


def handle_errors(app: FastAPI) -> None:
    for kind in EXPECTED:
        app.add_exception_handler(kind, _expected)
    app.add_exception_handler(RequestValidationError, _invalid_parameter)
    app.add_exception_handler(HTTPException, _no_route)


def reply_to(error: Exception) -> Response:
    """The reply for one of the `EXPECTED` errors."""
    status, body = explain(error)
    return Json(body, status, RETRY_AFTER if status in (429, 503) else None)


async def _expected(_: Request, error: Exception) -> Response:
    return reply_to(error)


async def _invalid_parameter(request: Request, error: Exception) -> Response:
    assert isinstance(error, RequestValidationError)
    first = error.errors()[0]
    field = ".".join(map(str, first["loc"][1:]))
    return await _expected(request, InvalidField(first["msg"], field))


async def _no_route(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    code = {404: "not_found", 405: "wrong_method"}.get(error.status_code, "refused")
    message = f"{request.method} {request.scope['path'][:200]}: {error.detail}; see /docs"
    return Json(problem(code, message), error.status_code, error.headers)


def _encodable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
