"""Valid bodies that use every feature of their format, for fuzzers to start from."""

import gzip
import json
import zlib

import cramjam

from tests.support.wire import (
    CUMULATIVE,
    DELTA,
    as_protobuf,
    attributes,
    otlp_metric,
    otlp_point,
    otlp_request,
    write_request,
)


def _remote_write():
    request = write_request(
        ({"__name__": "up", "job": "é"}, [(1_700_000_000_000, 1.0), (-5, -2.5)]),
        ({"__name__": "a.b"}, [(1, 0.0)]),
    )
    plain = request.SerializeToString()
    request.timeseries[0].histograms.add()
    request.metadata.add(type=1, metric_family_name=b"up")
    return [plain, request.SerializeToString()]


_NESTED = {"kvlistValue": {"values": attributes({"k": {"arrayValue": {"values": [{}]}}})}}
_LABELS = attributes({"a.b": "c", "n": {"intValue": "3"}, "nested": _NESTED})
_OTLP = [
    otlp_request(metric, resource={"service.name": "shop", "host.name": "a"})
    for metric in (
        otlp_metric("g", "gauge", otlp_point(asDouble=1.5, attributes=_LABELS)),
        otlp_metric("s", "sum", otlp_point(asInt="7"), aggregationTemporality=DELTA),
        otlp_metric("q", "summary", otlp_point(count="2", sum=3, flags=1)),
        otlp_metric(
            "h", "histogram", otlp_point(count="2", sum=3), aggregationTemporality=CUMULATIVE
        ),
        otlp_metric(
            "e",
            "exponentialHistogram",
            otlp_point(count="2", sum=3, positive={"bucketCounts": ["1", "1"]}),
            aggregationTemporality=DELTA,
        ),
    )
]
_COLUMNS = {"series": "a", "values": [1, 2.5, None] * 6, "timestamps": list(range(18))}

SAMPLES = {
    "points": [
        b'{"series":"cpu{a=\\"b\\"}","labels":{"c":"\\u00e9"},"value":1e3,"timestamp":17e8}',
        b'[{"series":"a","value":NaN,"timestamp":"2024-01-02T03:04:05.123456789+01:00"}]',
        json.dumps([_COLUMNS, {"series": "b", "value": 1, "timestamp": 1.5}]).encode(),
    ],
    "remote_write": _remote_write(),
    "otlp_protobuf": [as_protobuf(request) for request in _OTLP],
    "otlp_json": [json.dumps(request).encode() for request in _OTLP],
    "influx": [
        b"# note\ncpu,host=a\\ b,z=\xc3\xa9 idle=1.5e3,n=-3i,u=4u,ok=t 1700000000000000000\r\n",
        b'm\\,x,k\\==v text="a \\"b\\"\n\\\\",value=nan\nprometheus counter=1 -5',
    ],
    "compression": [
        gzip.compress(b"abc" * 99, mtime=0),
        zlib.compress(b"abc" * 99),
        bytes(cramjam.snappy.compress_raw(b"abc" * 99)),
    ],
}
