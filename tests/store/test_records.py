import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from redis.crc import key_slot

from entrowatch.store import keys, records
from entrowatch.store.errors import Damaged


def live_record():
    summary = np.zeros(1, records.SUMMARY)[0]
    summary["version"], summary["tail"], summary["bins"], summary["sealed_crc"] = 1, 2, 3, 77
    tail = np.array([(1, 2.5, 3, 4), (5, 6.5, 7, 8)], records.POINT)
    return records.Live(tail, np.array([1, 0, 10_000], np.uint16), summary)


@given(st.binary(max_size=300), st.integers(0, 2**32 - 1))
def test_the_compiled_checksum_is_zlibs(data, start):
    compiled = records.crc32(np.frombuffer(bytearray(data), np.uint8), np.uint32(start))
    assert compiled == zlib.crc32(data, start)


def test_the_kernel_writes_a_live_record_as_python_does():
    live, out = live_record(), np.zeros(500, np.uint8)
    crc = np.uint32(zlib.crc32(live.tail.tobytes(), 77))
    summary = np.frombuffer(bytearray(live.summary.tobytes()), np.uint8)
    end = records.put_ending(out, 0, live.counts.astype(np.int64), summary, crc)
    assert live.tail.tobytes() + out[:end].tobytes() == records.encode_live(live)


def test_any_flipped_bit_or_lost_byte_is_noticed():
    data = records.encode_live(live_record())
    assert records.decode_live(data).counts.tolist() == [1, 0, 10_000]
    for at in range(len(data) - 8):  # The revision is a token: any value is as good.
        for damaged in (data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :], data[at + 1 :]):
            with pytest.raises(Damaged):
                records.decode_live(damaged)


def test_a_hole_in_history_is_noticed():
    chunks = [records.encode_chunk(first, live_record().tail) for first in (10, 12, 14)]
    assert records.join_chunks(chunks)[0] == 10
    with pytest.raises(Damaged):
        records.join_chunks(chunks[::2])


@given(st.text())
def test_all_keys_of_a_commit_share_a_cluster_slot(series):
    own = keys.SeriesKeys.of(series)
    shared = [key(own.partition) for key in (keys.names, keys.names_revision, keys.outbox)]
    assert len({key_slot(key) for key in (own.live, own.checkpoint, own.history, *shared)}) == 1
