import json

import pandas as pd
import pytest

from entrowatch.formats.errors import InputError
from tests.support.tables import read, read_points

A, B = "2025-03-14T09:00:00Z", "2025-03-14T09:01:00Z"
POINTS = [("cpu", A, 1.125), ("cpu", B, 2.0)]
BODY = [{"series": name, "timestamp": time, "value": value} for name, time, value in POINTS]
FRAME = pd.DataFrame({"cpu": [1.125, 2]}, pd.to_datetime([A, B]))


def lines(documents):
    return "".join(json.dumps(document) + "\n" for document in documents)


SHAPES = {
    "body": json.dumps(BODY, indent=2),
    "body in utf-16": json.dumps(BODY).encode("utf-16"),
    "body in a fence": f"```json\n// two points\n{json.dumps(BODY)}\n```\n",
    "columnar body": json.dumps({"series": "cpu", "timestamps": [A, B], "values": [1.125, 2]}),
    "lines of bodies": lines(BODY).replace("\n", "\r\n\r\n"),
    "lines of arrays of bodies": lines([entry] for entry in BODY),
    "numbers as text": json.dumps([entry | {"value": str(entry["value"])} for entry in BODY]),
    "records": json.dumps([{"Time": A, "cpu": 1.125}, {"cpu": 2, "Time": B}]),
    "lines of records": lines({"name": n, "ts": t, "value": v} for n, t, v in POINTS),
    "wrapped": json.dumps(
        {"series": "cpu", "points": [{"time": t, "val": v} for _, t, v in POINTS]}
    ),
    "rows": json.dumps([["time", "cpu"], [A, 1.125], [B, 2]]),
    "lines of rows": lines(POINTS),
    "columns": json.dumps({"time": [A, B], "cpu": [1.125, 2]}),
    "pandas": FRAME.to_json(date_format="iso"),
    "pandas, split": FRAME.to_json(orient="split", date_format="iso"),
    "pandas, table": FRAME.to_json(orient="table"),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape):
    assert read_points(SHAPES[shape]) == POINTS


def test_bare_numbers_and_a_map_from_time_to_value():
    assert read_points("[1, null, NaN, 2.5]") == [("value", None, v) for v in (1, None, None, 2.5)]
    assert read_points(json.dumps({A: 1.125, B: 2}), series="cpu") == POINTS


def test_options_hold_for_a_body_too():
    body = {"series": "a", "labels": {"n": "1"}, "timestamp": "2025-03-14 10:00", "value": 1.125}
    found = read_points(json.dumps(body), timezone="+01:00", decimal="comma")
    assert found == [('a{n="1"}', A, 1.125)]


def test_nested_keys_become_names():
    record = {"time": A, "cpu": {"user": 1, "idle": 2}, "tags": {"host": "a"}}
    assert read(json.dumps([record])).series == ['cpu.user{host="a"}', 'cpu.idle{host="a"}']


def test_a_prometheus_range_query():
    result = [
        {"metric": {"__name__": "up", "job": "x"}, "values": [[1741942800, "1.125"]]},
        {"metric": {"code": "200"}, "values": [[1741942800.5, "NaN"], [1741942860, "+Inf"]]},
    ]
    reply = {"status": "success", "data": {"resultType": "matrix", "result": result}}
    assert read_points(json.dumps(reply), series="rate") == [
        ('up{job="x"}', A, 1.125),
        ('rate{code="200"}', "2025-03-14T09:00:00.500Z", None),
        ('rate{code="200"}', B, None),
    ]


def test_csv_may_begin_with_a_bracket():
    assert read_points(f'{{host="a"}},{A},1\n') == [('value{host="a"}', A, 1)]
    assert read_points("[2025-03-14 09:00:00],1\n") == [("value", A, 1)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lines(BODY) + '{"series": "cpu", "val', "line 3: this is not valid JSON"),
        (lines([*BODY, {**BODY[0], "value": "high"}]), r"\[2\].value: must be a number"),
        ("[1, 2,]", "after the comma"),
        ('{"status": "error", "error": "parse error"}', "failed query: 'parse error'"),
        ('{"time": [1, 2], "cpu": [1]}', "differ in length"),
        ('[{"cpu": 1}, 2]', "record 2: must be an object"),
        ("[]", "no values"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=range(8),
)
def test_bad_json_gets_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
