import pytest
from hypothesis import given
from hypothesis import strategies as st
from influxdb_client import Point

from entrowatch.formats.batch import Kind
from entrowatch.formats.errors import InputError
from entrowatch.formats.influx import decode_influx
from entrowatch.formats.names import series_name
from entrowatch.times import NO_TIME, SECOND
from tests.support.wire import LIMITS, START, refuses_as_too_large, rows


def decoded(text, precision=None):
    return decode_influx(text.encode(), LIMITS, precision)


def test_each_numeric_field_is_a_series():
    batch = decoded(f"cpu,zone=b,host=a f=-1.5e3,i=-2i,u=3u,yes=True,no=f,gap=NaN {START + 1}")
    values = {"f": -1500, "i": -2, "u": 3, "yes": 1, "no": 0, "gap": None}
    assert rows(batch) == [
        (f'cpu_{field}{{host="a",zone="b"}}', START + 1, value) for field, value in values.items()
    ]


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("load value=1", "load"),
        ("prometheus go_goroutines=1", "go_goroutines"),
        ("disk.io,mount-point=/ read\\ time=1", 'disk_io_read_time{mount_point="/"}'),
        ("温度,場所=é value=1", '温度{"場所"="é"}'),
        (r"a\,b,k\=1=x\ y\,z\=w value=1", 'a_b{k_1="x y,z=w"}'),
        (r'a,path=C:\dir\\x,q="b\" value=1', r'a{path="C:\\dir\\\\x",q="\"b\\\""}'),
    ],
)
def test_names(line, name):
    assert rows(decoded(line)) == [(name, NO_TIME, 1)]


def test_telegrafs_prometheus_fields_say_the_kind():
    kinds = decoded("sent counter=1\nthread_count gauge=2").kinds
    assert kinds == {"sent": Kind.COUNTER, "thread_count": Kind.GAUGE}


def test_strings_are_skipped_and_counted_whatever_they_hold():
    batch = decoded('a s="x=1, \\"y\\"\nb z=2 \\\\",n=1,t="" 5\nc value=2 6', "ns")
    assert rows(batch) == [("a_n", 5, 1), ("c", 6, 2)]
    assert [r[:2] for r in batch.refusals] == [("a_s", "not_a_number"), ("a_t", "not_a_number")]


def test_comments_blank_lines_padding_and_line_ends():
    batch = decoded('\ufeff# a "note\r\n\r\n  a  value=1  5 \r\nb value=2\r\n# end', "ns")
    assert rows(batch) == [("a", 5, 1), ("b", NO_TIME, 2)]


@pytest.mark.parametrize(
    ("precision", "unit"),
    [("ns", 1), ("u", 1000), ("us", 1000), ("ms", 10**6), ("s", SECOND), ("h", 3600 * SECOND)],
)
def test_precision(precision, unit):
    assert decoded("a value=1 7", precision).times.tolist() == [7 * unit]


def test_without_a_precision_the_size_tells_the_unit():
    assert decoded(f"a value=1 {START}\na value=1 {START // SECOND}").times.tolist() == [START] * 2
    with pytest.raises(InputError, match="precision"):
        decoded("a value=1", "days")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("cpu", "found none"),
        ("cpu 5", "found '5'"),
        ("cpu a=1,", "found none"),
        ("cpu a=1_0", "a=1_0"),
        ("cpu a=1.5i", "a=1.5i"),
        ("cpu a=yes", "a=yes"),
        ('cpu a="open', 'a="open'),
        ("cpu a=1 b=2", "timestamp"),
        ("cpu a=1 1.5", "timestamp"),
        ("cpu,host a=1", "expected a tag"),
        ("cpu,k=1,k=2 a=1", "twice"),
        (",k=1 a=1", "measurement"),
    ],
)
def test_wrong_syntax_names_line_and_cause(line, cause):
    with pytest.raises(InputError, match="unable to parse") as caught:
        decoded(f"ok value=1\n\n{line}\nok value=2")
    assert caught.value.field == "line 3"
    assert cause in caught.value.cause


def test_a_name_or_time_that_cannot_be_stored_costs_only_its_line():
    batch = decoded(f"a,k={'x' * 5000} value=1 1\nb x=1,y=2 {START}\nc value=3 1", "s")
    assert rows(batch) == [("c", SECOND, 3)]
    refused = [(refusal.reason, refusal.points) for refusal in batch.refusals]
    assert refused == [("invalid_name", 1), ("invalid_time", 2)]


def test_the_limit_on_points_is_exact():
    assert not refuses_as_too_large(decode_influx, b"a x=1,y=2\n" * 5, points=10)
    assert refuses_as_too_large(decode_influx, b"a x=1,y=2\n" * 5, points=9)
    assert refuses_as_too_large(decode_influx, b"a " + b"x=1," * 9 + b"x=1", points=9)


@given(
    tag=st.text(' ,="\\#aé', min_size=1).filter(lambda text: not text.endswith("\\")),
    note=st.text(' ,="\\\na'),
    value=st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(2**53), 2**53),
)
def test_what_the_real_client_wrote_is_read_back(tag, note, value):
    point = Point("m").tag("k", tag).field("note", note).field("x", value).time(START)
    batch = decoded(point.to_line_protocol())
    assert rows(batch) == [(series_name("m_x", {"k": tag}), START, value)]
