import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from entrowatch.formats.batch import Kind
from entrowatch.formats.errors import InputError
from entrowatch.formats.names import series_name
from entrowatch.formats.remote_write import decode_remote_write
from entrowatch.times import MILLISECOND
from tests.support.wire import LIMITS, WriteRequest, refuses_as_too_large, rows, write_request

UP = ({"__name__": "up"}, [(1000, 1.0)])
UP_ROW = ("up", 1000 * MILLISECOND, 1.0)


def decoded(request):
    return decode_remote_write(request.SerializeToString(), LIMITS)


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["up", "a.b", "a{b"]),
            st.dictionaries(st.text(min_size=1, max_size=3), st.text(max_size=200), max_size=3),
            st.lists(st.tuples(st.integers(-(9 * 10**12), 9 * 10**12), st.floats()), max_size=3),
        )
    )
)
def test_what_the_protobuf_library_wrote_is_read_back(series):
    request = write_request(*[({"__name__": m, **labels}, s) for m, labels, s in series])
    assert rows(decoded(request)) == [
        (series_name(metric, labels), time * MILLISECOND, value if math.isfinite(value) else None)
        for metric, labels, samples in series
        for time, value in samples
    ]


@pytest.mark.filterwarnings("error")
def test_a_stale_marker_is_a_gap():
    body = write_request(UP).SerializeToString()
    stale = body.replace(struct.pack("<d", 1), struct.pack("<Q", 0x7FF0000000000002))
    assert math.isnan((decode_remote_write(stale, LIMITS).values + 1)[0])


def test_fields_may_come_in_any_order():
    parts = [({"job": "a"}, []), ({}, [(1, 2.0)]), ({"__name__": "up"}, [(2, 3.0)])]
    series = b"".join(part.SerializeToString() for part in write_request(*parts).timeseries)
    batch = decode_remote_write(b"\x0a" + bytes([len(series)]) + series, LIMITS)
    assert rows(batch) == [('up{job="a"}', MILLISECOND, 2), ('up{job="a"}', 2 * MILLISECOND, 3)]


def test_metadata_tells_counters_from_gauges():
    request = WriteRequest()
    for kind, name in (1, b"sent_bytes"), (2, b"thread_count"), (3, b"latency"), (0, b"other"):
        request.metadata.add(type=kind, metric_family_name=name)
    kinds = decoded(request).metric_kinds
    assert kinds == {"sent_bytes": Kind.COUNTER, "thread_count": Kind.GAUGE}


def test_native_histograms_are_reported():
    request = write_request(({"__name__": "latency"}, []), UP)
    request.timeseries[0].histograms.add()
    batch = decoded(request)
    assert rows(batch) == [UP_ROW]
    assert [refusal[:2] for refusal in batch.refusals] == [("latency", "unsupported")]


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ([], "needs a name"),
        ([(b"__name__", b"a"), (b"k", b"1"), (b"k", b"2")], "twice"),
        ([(b"__name__", b"a"), (b"k", b"\xff")], "not UTF-8"),
        ([(b"__name__", b"a" * 5000)], "4096"),
        ([(b"__name__", b"a"), *((b"k%d" % i, b"v") for i in range(65))], "65 labels"),
    ],
)
def test_a_bad_name_costs_only_its_own_series(labels, cause):
    request = write_request(({}, [(1, 5.0), (2, 6.0)]), UP)
    for name, value in labels:
        request.timeseries[0].labels.add(name=name, value=value)
    batch = decoded(request)
    [refusal] = batch.refusals
    assert rows(batch) == [UP_ROW]
    assert (refusal.reason, refusal.points) == ("invalid_name", 2)
    assert cause in refusal.message


def test_a_time_that_would_overflow_costs_only_its_own_sample():
    batch = decoded(write_request(({"__name__": "up"}, [(2**62, 5.0), (1000, 1.0)])))
    assert rows(batch) == [UP_ROW]
    assert [refusal.reason for refusal in batch.refusals] == ["invalid_time"]


def test_a_cut_body_is_an_error_wherever_it_is_cut():
    body = write_request(UP).SerializeToString()
    for length in range(1, len(body)):
        with pytest.raises(InputError, match="WriteRequest"):
            decode_remote_write(body[:length], LIMITS)


def test_the_limit_on_points_is_exact():
    for request in write_request(*[UP] * 10), write_request((UP[0], UP[1] * 10)):
        assert not refuses_as_too_large(decode_remote_write, request.SerializeToString(), points=10)
        assert refuses_as_too_large(decode_remote_write, request.SerializeToString(), points=9)
