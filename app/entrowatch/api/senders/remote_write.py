"""Prometheus remote write 1.0. Errors are plain text, which Prometheus copies into its log."""

import re

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from entrowatch.api.bodies import HEAVY_BYTES
from entrowatch.api.replies import EXPECTED
from entrowatch.api.senders.intake import (
    Decoder,
    documented,
    failure_of,
    media_type,
    rejection_message,
    take_in,
)
from entrowatch.formats.errors import Unsupported
from entrowatch.formats.remote_write import decode_remote_write

router = APIRouter()

_PROTOBUF = "application/x-protobuf"
_MESSAGE = "prometheus.WriteRequest"
_PROTO_PARAMETER = re.compile(r';\s*proto="?([^";\s]*)', re.IGNORECASE)
_DECODER = Decoder(decode_remote_write, HEAVY_BYTES, "snappy")


@router.post(
    "/api/v1/write",
    summary="Prometheus remote write 1.0",
    status_code=204,
    **documented(_PROTOBUF, also={400: "The body cannot be read, or some samples were rejected"}),
)
async def remote_write(request: Request) -> Response:
    """A snappy-compressed `prometheus.WriteRequest`. Version 2.0 is answered with 415."""
    try:
        _check_version(request)
        receipt = await take_in(request, _DECODER)
    except EXPECTED as error:
        status, message, headers = failure_of(error)
        return PlainTextResponse(message, status, headers)
    if receipt.rejected:
        return PlainTextResponse(rejection_message(receipt.rejected, receipt.errors), 400)
    return Response(status_code=204)


def _check_version(request: Request) -> None:
    # A 2.0 request would parse as an empty 1.0 request, and its samples be lost without a word.
    named = _PROTO_PARAMETER.search(request.headers.get("content-type", ""))
    version = request.headers.get("x-prometheus-remote-write-version", "")
    is_first_version = named[1] == _MESSAGE if named else not version.startswith("2")
    if media_type(request) not in (_PROTOBUF, "") or not is_first_version:
        cause = f"only remote write 1.0 is read: {_PROTOBUF}, with protobuf_message {_MESSAGE}"
        raise Unsupported(cause, "Content-Type")
