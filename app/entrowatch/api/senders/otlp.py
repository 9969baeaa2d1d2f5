"""OTLP/HTTP metrics. Replies, errors too, are in the request's own encoding."""

from fastapi import APIRouter, Request, Response
from google.protobuf import json_format
from google.protobuf.message import Message
from google.rpc import code_pb2, status_pb2  # type: ignore[import-untyped,unused-ignore]
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import (
    ExportMetricsServiceResponse,
)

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
from entrowatch.formats.otlp import decode_otlp_json, decode_otlp_protobuf

router = APIRouter()

_PROTOBUF, _JSON = "application/x-protobuf", "application/json"
_DECODERS = {
    _PROTOBUF: Decoder(decode_otlp_protobuf, heavy_bytes=8 * 1024),
    _JSON: Decoder(decode_otlp_json, heavy_bytes=4 * 1024),
}


@router.post("/v1/metrics", summary="OpenTelemetry metrics (OTLP/HTTP)", **documented(*_DECODERS))
async def export_metrics(request: Request) -> Response:
    """An `ExportMetricsServiceRequest`. Rejected points are reported as a partial success."""
    kind = media_type(request)
    try:
        if kind not in _DECODERS:
            raise Unsupported(f"must be {_PROTOBUF} or {_JSON}", "Content-Type")
        receipt = await take_in(request, _DECODERS[kind])
    except EXPECTED as error:
        status, message, headers = failure_of(error)
        code = code_pb2.UNAVAILABLE if status == 503 else code_pb2.INVALID_ARGUMENT
        return _reply(status_pb2.Status(code=code, message=message), kind, status, headers)
    reply = ExportMetricsServiceResponse()
    if receipt.rejected:
        reply.partial_success.rejected_data_points = receipt.rejected
        reply.partial_success.error_message = rejection_message(receipt.rejected, receipt.errors)
    return _reply(reply, kind)


def _reply(
    message: Message, kind: str, status: int = 200, headers: dict[str, str] | None = None
) -> Response:
    if kind == _PROTOBUF:
        return Response(message.SerializeToString(), status, headers, _PROTOBUF)
    return Response(json_format.MessageToJson(message, indent=None), status, headers, _JSON)
