"""OpenTelemetry metrics over OTLP/HTTP, in protobuf and in JSON."""

from entrowatch.formats.batch import Batch
from entrowatch.formats.limits import Limits
from entrowatch.formats.otlp.metrics import to_batch
from entrowatch.formats.otlp.request import parse_json, parse_protobuf

__all__ = ["decode_otlp_json", "decode_otlp_protobuf", "warm_up"]


def decode_otlp_protobuf(body: bytes, limits: Limits) -> Batch:
    return to_batch(parse_protobuf(body, limits), limits)


def decode_otlp_json(body: bytes, limits: Limits) -> Batch:
    return to_batch(parse_json(body, limits), limits)


def warm_up() -> None:
    """Compile the kernels, so that no request has to."""
    parse_protobuf(b"", Limits())
    parse_json(b"{}", Limits())
