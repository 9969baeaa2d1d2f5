import gzip
import random
import tracemalloc
import zlib

import cramjam
import pytest

from entrowatch.formats.compression import decompress
from entrowatch.formats.errors import InputError, TooLarge, Unsupported
from entrowatch.formats.limits import Limits

DATA = random.Random(1).randbytes(20_000) + bytes(50_000)
compressed = pytest.mark.parametrize(
    ("encoding", "compress"),
    [
        ("gzip", gzip.compress),
        (" GZip", lambda data: gzip.compress(data[:9]) + gzip.compress(data[9:])),
        ("deflate", zlib.compress),
        ("deflate", lambda data: zlib.compress(data, wbits=-15)),
        ("snappy", lambda data: bytes(cramjam.snappy.compress_raw(data))),
    ],
)


@compressed
def test_the_limit_is_exact(encoding, compress):
    assert decompress(compress(DATA), encoding, Limits(decompressed_bytes=len(DATA))) == DATA
    with pytest.raises(TooLarge):
        decompress(compress(DATA), encoding, Limits(decompressed_bytes=len(DATA) - 1))


@compressed
def test_a_cut_body_is_an_error(encoding, compress):
    with pytest.raises(InputError, match="not valid"):
        decompress(compress(DATA)[:-2], encoding, Limits())


@compressed
def test_a_bomb_is_refused_before_it_takes_memory(encoding, compress):
    bomb = compress(bytes(20_000_000))
    tracemalloc.start()
    try:
        with pytest.raises(TooLarge):
            decompress(bomb, encoding, Limits(decompressed_bytes=100_000))
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()


def test_framed_snappy_is_named_as_the_mistake():
    with pytest.raises(InputError, match="block format"):
        decompress(bytes(cramjam.snappy.compress(DATA)), "snappy", Limits())


def test_other_encodings():
    assert decompress(DATA, "", Limits()) == decompress(DATA, "identity", Limits()) == DATA
    with pytest.raises(Unsupported, match="zstd"):
        decompress(DATA, "zstd", Limits())
    with pytest.raises(TooLarge):
        decompress(DATA, "", Limits(body_bytes=10))
