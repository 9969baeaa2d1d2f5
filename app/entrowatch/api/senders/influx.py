"""InfluxDB's write routes, versions 1 and 2, and the two others that its clients call first."""

import re
from collections.abc import Callable
from functools import partial
from typing import Annotated
from urllib.parse import parse_qs

from fastapi import APIRouter, Query, Request, Response

from entrowatch import __version__
from entrowatch.api.bodies import Body
from entrowatch.api.replies import EXPECTED, Json
from entrowatch.api.senders.intake import (
    Decoder,
    Failure,
    documented,
    failure_of,
    rejection_message,
    take_in,
)
from entrowatch.formats.builder import Reason
from entrowatch.formats.influx import decode_influx

router = APIRouter()

Precision = Annotated[
    str | None, Query(description="ns, us, ms, s, m or h. Without it, a timestamp's size tells")
]

_HEAVY_BYTES = 32 * 1024
_FORM_BYTES_READ = 4096
_CREATE_DATABASE = re.compile(r"\s*create\s+database\s", re.IGNORECASE)
_PARTIAL_WRITE = 422
_V2_CODES = {
    400: "invalid",
    413: "request too large",
    415: "unsupported media type",
    _PARTIAL_WRITE: "unprocessable entity",
    503: "unavailable",
}


@router.post(
    "/write",
    summary="InfluxDB 1 line protocol",
    status_code=204,
    **documented("text/plain", also={400: "A line cannot be read, or some points were rejected"}),
)
async def write_v1(request: Request, precision: Precision = None) -> Response:
    """Each numeric field becomes a series. `db` and `rp` are ignored."""
    return await _write(request, precision, _v1_error)


@router.post(
    "/api/v2/write",
    summary="InfluxDB 2 line protocol",
    status_code=204,
    **documented("text/plain", also={_PARTIAL_WRITE: "Some points were rejected"}),
)
async def write_v2(request: Request, precision: Precision = None) -> Response:
    """Each numeric field becomes a series. `org` and `bucket` are ignored."""
    return await _write(request, precision, _v2_error)


@router.api_route("/ping", methods=["GET", "HEAD"], include_in_schema=False)
async def ping() -> Response:
    headers = {"X-Influxdb-Build": "Entrowatch", "X-Influxdb-Version": __version__}
    return Response(status_code=204, headers=headers)


@router.api_route("/query", methods=["GET", "POST"], include_in_schema=False)
async def query(request: Request) -> Response:
    """Telegraf begins by creating its database. There is none to create, so that succeeds."""
    try:
        async with Body(request) as data:
            form = parse_qs(data[:_FORM_BYTES_READ].decode(errors="replace"))
    except EXPECTED as error:
        return _v1_error(failure_of(error))
    if _CREATE_DATABASE.match(request.query_params.get("q") or form.get("q", [""])[0]):
        return Json({"results": [{"statement_id": 0}]})
    return _v1_error(Failure(400, "only CREATE DATABASE is answered; read series at /v1/history"))


async def _write(
    request: Request, precision: str | None, error_reply: Callable[[Failure], Response]
) -> Response:
    decoder = Decoder(partial(decode_influx, precision=precision), _HEAVY_BYTES)
    try:
        receipt = await take_in(request, decoder)
    except EXPECTED as error:
        return error_reply(failure_of(error))
    # Telegraf's stock inputs have string fields: an error for them would fill its log for ever.
    strings = sum(error.points for error in receipt.errors if error.reason == Reason.NOT_A_NUMBER)
    if errors := [error for error in receipt.errors if error.reason != Reason.NOT_A_NUMBER]:
        # Telegraf looks for these two words, and then does not send the batch again.
        message = f"partial write: {rejection_message(receipt.rejected - strings, errors)}"
        return error_reply(Failure(_PARTIAL_WRITE, message))
    return Response(status_code=204)


def _v1_error(failure: Failure) -> Response:
    status = 400 if failure.status == _PARTIAL_WRITE else failure.status
    return Json({"error": failure.message}, status, failure.headers)


def _v2_error(failure: Failure) -> Response:
    body = {"code": _V2_CODES[failure.status], "message": failure.message}
    return Json(body, failure.status, failure.headers)
