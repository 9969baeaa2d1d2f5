"""Posting in the senders' formats, and reading back what was stored."""

import cramjam

from tests.support.wire import write_request

PROTOBUF = {"Content-Type": "application/x-protobuf"}


def remote_write(server, *series, headers=None):
    body = bytes(cramjam.snappy.compress_raw(write_request(*series).SerializeToString()))
    headers = PROTOBUF | {"Content-Encoding": "snappy"} | (headers or {})
    return server.http.post("/api/v1/write", content=body, headers=headers)


def values(server, series):
    """A series' values as the detector saw them; none if there is no such series."""
    reply = server.http.get("/v1/history", params={"series": series})
    assert reply.status_code in (200, 404), reply.text
    return [
        point["value"] for point in reply.json().get("points", []) if point["value"] is not None
    ]
