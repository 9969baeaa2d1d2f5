import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from entrowatch.formats.errors import InputError, InvalidField, TooLarge
from entrowatch.formats.points import decode_points, fast, field_by_field
from entrowatch.times import NO_TIME, SECOND
from tests.support.wire import LIMITS, refuses_as_too_large, rows


def decoded(body):
    return rows(decode_points(body if isinstance(body, str | bytes) else json.dumps(body), LIMITS))


def test_the_three_shapes():
    point = {"series": "cpu", "value": 1}
    columns = {"series": "disk", "values": [2, 3.5], "timestamps": [10, "1970-01-01T00:00:20Z"]}
    as_point = [("cpu", NO_TIME, 1)]
    as_columns = [("disk", 10 * SECOND, 2), ("disk", 20 * SECOND, 3.5)]
    assert decoded(point) == as_point
    assert decoded(columns) == as_columns
    assert decoded([point, columns, point]) == as_point + as_columns + as_point


def test_spellings_of_a_name_are_one_series():
    body = [
        {"series": "cpu", "labels": {"zone": "b", "host": "a"}, "value": 1},
        {"series": 'cpu{zone="b", host="a"}', "labels": None, "value": 2},
        {"series": 'cpu{host="a"}', "labels": {"zone": "b", "rack": ""}, "value": 3},
    ]
    assert decode_points(json.dumps(body), LIMITS).series == ['cpu{host="a",zone="b"}']


@pytest.mark.parametrize("gap", ["null", "NaN", "Infinity", "-Infinity", "1e999", "9" * 5000])
def test_what_is_no_finite_number_is_missing(gap):
    found = decoded(f'{{"series": "NaN", "values": [1, {gap}, 0]}}')
    assert found == [("NaN", NO_TIME, value) for value in (1, None, 0)]


@pytest.mark.parametrize("body", ["[]", '{"series": "a", "values": []}'])
def test_no_points_make_no_series(body):
    assert decode_points(body, LIMITS).series == []


def test_a_byte_order_mark_is_passed_over():
    text = '\ufeff{"series": "é", "value": 1}'
    assert decoded(text) == decoded(text.encode()) == [("é", NO_TIME, 1)]


@pytest.mark.parametrize("length", [1, 100])
@pytest.mark.parametrize("neighbour", [1_700_000_000, 1_700_000_000.5, "2024-01-01"])
def test_nanoseconds_stay_exact(length, neighbour):
    stamps = [1_700_000_000_123_456_789 + i for i in range(length)]
    body = {"series": "a", "values": [0] * (length + 1), "timestamps": [*stamps, neighbour]}
    assert [time for _, time, _ in decoded(body)][:-1] == stamps


@pytest.mark.parametrize(
    ("entry", "field", "cause"),
    [
        ({"value": True}, "value", "not true"),
        ({"value": "1.5"}, "value", 'not the string "1.5"'),
        ({"values": [1, [2]]}, "values[1]", "not an array"),
        ({"values": 1}, "values", "an array of numbers"),
        ({"vaule": 1}, "vaule", "did you mean value?"),
        ({"value": 1, "tags": {}}, "tags", "did you mean labels?"),
        ({"value": 1, "\x1b[2J": 1}, '"\\u001b[2J"', "the keys are"),
        ({}, "value", "is missing"),
        ({"value": 1, "values": [1]}, "values", "give one of them"),
        ({"value": 1, "timestamps": [1]}, "timestamps", "goes with values"),
        ({"values": [1], "timestamp": 1}, "timestamp", "goes with value"),
        ({"values": [1, 2], "timestamps": [1]}, "timestamps", "as long as values (2)"),
        ({"values": [1], "timestamps": 1}, "timestamps", "an array of times"),
        ({"values": [1], "timestamps": [None]}, "timestamps[0]", "not null"),
        ({"value": 1, "timestamp": "noon"}, "timestamp", "RFC 3339"),
        ({"value": 1, "timestamp": False}, "timestamp", "not false"),
        ({"value": 1, "timestamp": float("nan")}, "timestamp", "not NaN"),
        ({"values": [1] * 20, "timestamps": [1] * 19 + [1e30]}, "timestamps[19]", "outside"),
        ({"value": 1, "labels": {"port": 80}}, "labels.port", "must be a string"),
        ({"value": 1, "labels": ["a"]}, "labels", "must be an object"),
        ({"value": 1, "labels": {f"k{i}": "v" for i in range(65)}}, "labels", "64 allowed"),
        ({"value": 1, "series": " "}, "series", "needs a name"),
        ({"value": 1, "series": 7}, "series", "must be a string"),
        ({"value": 1, "series": "a" * 5000}, "series", "4096"),
    ],
)
def test_an_error_names_field_and_cause(entry, field, cause):
    entry = {"series": "a", **entry}
    for body, path in (entry, ""), ([{"series": "b", "value": 1}, entry], "[1]."):
        with pytest.raises(InvalidField) as caught:
            decoded(body)
        assert caught.value.field == path + field
        assert cause in caught.value.cause


@pytest.mark.parametrize("body", [b"", b"{", b"cpu 1", b'{"series": "\xff"}', b"{} {}", b"[1,]"])
def test_what_is_not_json_is_no_invalid_field(body):
    with pytest.raises(InputError) as caught:
        decoded(body)
    assert type(caught.value) is InputError


@pytest.mark.parametrize("value", [1, float("nan")])
def test_the_limit_on_points_is_exact(value):
    entry = {"series": "a,[", "labels": {"b": '",'}, "values": [value], "timestamps": [1]}
    for body in [entry] * 10, {"series": "a", "values": [value] * 10}:
        assert not refuses_as_too_large(decode_points, json.dumps(body), points=10)
        assert refuses_as_too_large(decode_points, json.dumps(body), points=9)


@pytest.mark.parametrize("start", ["", '{"series": "a", "value": 1, "labels": '])
def test_deep_nesting_is_refused(start):
    with pytest.raises(TooLarge, match="32 levels"):
        decoded(start + "[" * 100_000)


numbers = st.integers(-(10**9), 10**9) | st.floats(-1e9, 1e9)
stamps = numbers | st.integers(10**18, 2 * 10**18) | st.just("2024-02-29 12:00:00")
named = {"series": st.sampled_from(["a", "é", 'a{b="c"}'])}
labelled = {"labels": st.dictionaries(st.sampled_from(["x", "y z"]), st.text(max_size=3))}
points = st.fixed_dictionaries(
    named | {"value": st.none() | numbers}, optional=labelled | {"timestamp": st.none() | stamps}
)
columns = st.sampled_from([1, 20]).flatmap(
    lambda n: st.fixed_dictionaries(
        named | {"values": st.lists(st.none() | numbers, min_size=n, max_size=n)},
        optional={"timestamps": st.lists(numbers, min_size=n, max_size=n)},
    )
)


@given(st.lists(points | columns, max_size=5))
def test_the_fast_reader_takes_usual_bodies_and_agrees_with_the_other(entries):
    body = json.dumps(entries).encode()
    assert rows(fast.decode(body, LIMITS)) == rows(field_by_field.decode(body, LIMITS))
