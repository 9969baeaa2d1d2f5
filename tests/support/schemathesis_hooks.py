"""Loaded by schemathesis, which cannot send the senders' binary bodies by itself."""

import schemathesis

schemathesis.serializer.alias("application/x-protobuf", "application/octet-stream")
