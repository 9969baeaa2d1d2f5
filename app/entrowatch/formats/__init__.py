"""Decoders: bytes in any supported format become one columnar `Batch`."""
