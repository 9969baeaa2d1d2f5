"""Prometheus remote write 1.0."""

from entrowatch.formats.remote_write.decode import decode_remote_write, warm_up

__all__ = ["decode_remote_write", "warm_up"]
