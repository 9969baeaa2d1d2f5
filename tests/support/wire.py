"""Bodies in the senders' formats, and what must hold when any bytes at all are decoded."""

import contextlib
import math

import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory
from google.protobuf.message import DecodeError
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import (
    ExportMetricsServiceRequest,
)

from entrowatch.formats.compression import decompress
from entrowatch.formats.errors import InputError, TooLarge
from entrowatch.formats.influx import decode_influx
from entrowatch.formats.limits import Limits
from entrowatch.formats.names import canonical_name
from entrowatch.formats.otlp import decode_otlp_json, decode_otlp_protobuf
from entrowatch.formats.points import decode_points, field_by_field
from entrowatch.formats.remote_write import decode_remote_write
from entrowatch.times import EARLIEST, LATEST, MILLISECOND, NO_TIME, SECOND

LIMITS = Limits()
START = 1_700_000_000 * SECOND
DELTA, CUMULATIVE = 1, 2

_REMOTE_WRITE_SCHEMA = {
    "Label": [(1, "name", "bytes"), (2, "value", "bytes")],
    "Sample": [(1, "value", "double"), (2, "timestamp", "int64")],
    "TimeSeries": [(1, "labels", "Label"), (2, "samples", "Sample"), (4, "histograms", "Unread")],
    "Metadata": [(1, "type", "int32"), (2, "metric_family_name", "bytes")],
    "WriteRequest": [(1, "timeseries", "TimeSeries"), (3, "metadata", "Metadata")],
    "Unread": [],
}


def _write_request_class():
    file = descriptor_pb2.FileDescriptorProto(name="prompb.proto", syntax="proto3")
    for name, fields in _REMOTE_WRITE_SCHEMA.items():
        message = file.message_type.add(name=name)
        for number, field_name, kind in fields:
            field = message.field.add(name=field_name, number=number)
            if kind in _REMOTE_WRITE_SCHEMA:
                field.label, field.type = field.LABEL_REPEATED, field.TYPE_MESSAGE
                field.type_name = kind
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("WriteRequest"))


WriteRequest = _write_request_class()


def write_request(*series):
    """A request from pairs of labels and samples, each sample being (milliseconds, value)."""
    request = WriteRequest()
    for labels, samples in series:
        added = request.timeseries.add()
        for name, value in labels.items():
            added.labels.add(name=name.encode(), value=value.encode())
        for timestamp, value in samples:
            added.samples.add(timestamp=timestamp, value=value)
    return request


def attributes(pairs):
    """OTLP JSON attributes. A value is a string, or an `AnyValue` as a dict."""
    return [
        {"key": key, "value": {"stringValue": value} if isinstance(value, str) else value}
        for key, value in pairs.items()
    ]


def otlp_point(second=10, **fields):
    """A data point that covers the ten seconds up to `START + second`."""
    time = START + second * SECOND
    return {"startTimeUnixNano": str(time - 10 * SECOND), "timeUnixNano": str(time), **fields}


def otlp_metric(name, kind, *points, **fields):
    return {"name": name, kind: {"dataPoints": list(points), **fields}}


def otlp_request(*metrics, resource=None):
    described = {"attributes": attributes(resource or {})}
    return {"resourceMetrics": [{"resource": described, "scopeMetrics": [{"metrics": metrics}]}]}


def as_protobuf(request):
    return json_format.ParseDict(request, ExportMetricsServiceRequest()).SerializeToString()


def rows(batch):
    """A batch as (series, time, value), with None for the value of a missing point."""
    values = [value if math.isfinite(value) else None for value in batch.values.tolist()]
    names = [batch.series[owner] for owner in batch.owners]
    return list(zip(names, batch.times.tolist(), values, strict=True))


def check_decoder(decode, body):
    """The batch, checked to be well-formed, or None for a refusal that can be shown."""
    try:
        batch = decode(body, LIMITS)
    except InputError as error:
        assert 0 < len(str(error).encode()) < 4000
        return None
    assert (batch.owners.dtype, batch.times.dtype, batch.values.dtype) == ("i4", "i8", "f8")
    assert len(batch.owners) == len(batch.times) == len(batch.values)
    assert set(batch.owners.tolist()) == set(range(len(set(batch.series))))
    assert all(canonical_name(name) == name for name in batch.series)
    assert np.all((batch.times == NO_TIME) | (batch.times >= EARLIEST) & (batch.times <= LATEST))
    assert set(batch.kinds) <= set(batch.series)
    assert all(refusal.points > 0 and refusal.message.encode() for refusal in batch.refusals)
    return batch


def check_points(body):
    """The fast reader takes nothing that the other refuses or reads in another way."""
    if (batch := check_decoder(decode_points, body)) is not None:
        assert rows(batch) == rows(
            field_by_field.decode(body.removeprefix(b"\xef\xbb\xbf"), LIMITS)
        )


def check_remote_write(body):
    """Our scan finds the samples that the protobuf library finds."""
    batch = check_decoder(decode_remote_write, body)
    try:
        request = WriteRequest.FromString(body)
    except DecodeError:
        return
    if batch is None:
        # Only groups, which proto3 has done away with, may be read by the library alone.
        assert any(byte & 7 == 3 for byte in body)
        return
    samples = [sample for series in request.timeseries for sample in series.samples]
    histograms = sum(len(series.histograms) for series in request.timeseries)
    refused = sum(refusal.points for refusal in batch.refusals)
    assert len(batch) + refused == len(samples) + histograms
    if not refused:
        assert batch.times.tolist() == [sample.timestamp * MILLISECOND for sample in samples]
        np.testing.assert_array_equal(batch.values, [sample.value for sample in samples])


def check_compression(body):
    for encoding in ("gzip", "deflate", "snappy"):
        with contextlib.suppress(InputError):
            assert len(decompress(body, encoding, Limits(decompressed_bytes=500))) <= 500


def refuses_as_too_large(decode, body, **limits):
    try:
        decode(body, Limits(**limits))
    except TooLarge:
        return True
    return False


CHECKS = {
    "points": check_points,
    "remote_write": check_remote_write,
    "otlp_protobuf": lambda body: check_decoder(decode_otlp_protobuf, body),
    "otlp_json": lambda body: check_decoder(decode_otlp_json, body),
    "influx": lambda body: check_decoder(decode_influx, body),
    "compression": check_compression,
}
