import gzip
import json
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from entrowatch import normalized_entropy
from entrowatch.api import models
from tests.support.service import receive
from tests.support.streams import FIRST_TIME, body, offline_events, stepping, without_cursors


def counts(receipt):
    return [receipt[key] for key in ("accepted", "duplicates", "missing", "rejected")]


def reasons(receipt):
    return {error["reason"]: error["points"] for error in receipt["errors"]}


def stored(server, series):
    return [point["value"] for point in server.get("/v1/history", series=series)["points"]]


@pytest.mark.parametrize("batch", [1, 7, 84, 85, 1000])
def test_results_do_not_depend_on_batching(server, name, batch):
    values = stepping(150, 150, 100)
    changes = []
    for start in range(0, len(values), batch):
        receipt = server.post(body(name, values[start : start + batch], start))
        models.Receipt.model_validate(receipt)
        changes += receipt["changes"]

    assert [change["change_index"] for change in changes] == [150, 300]
    assert without_cursors(changes) == offline_events(name, values)
    assert server.get("/v1/changes", series=name)["changes"] == changes
    points = server.get("/v1/history", series=name)["points"]
    assert [point["value"] for point in points] == values
    assert [point["entropy"] for point in points[:99]] == [None] * 99
    entropy = [point["entropy"] for point in points[99:]]
    np.testing.assert_allclose(entropy, normalized_entropy(values), rtol=0, atol=1e-9)


def test_curl_needs_no_content_type(server, name):
    form = {"content-type": "application/x-www-form-urlencoded"}
    point = json.dumps({"series": name, "value": 1})
    assert server.http.post("/v1/points", content=point, headers=form).json()["accepted"] == 1


def test_points_without_a_time_are_never_repeats(server, name):
    with ThreadPoolExecutor(8) as pool:
        receipts = list(pool.map(server.post, [{"series": name, "values": [7, 7, 7]}] * 60))
    assert {tuple(counts(receipt)) for receipt in receipts} == {(3, 0, 0, 0)}
    points = server.get("/v1/history", series=name)["points"]
    assert len({point["time"] for point in points}) == 180


def test_a_request_is_sorted_series_by_series(server, name):
    order = [("a", 3), ("b", 2), ("a", 1), ("b", 1), ("a", 2)]
    points = [{"series": name + s, "value": t, "timestamp": FIRST_TIME + t} for s, t in order]
    assert counts(server.post(points)) == [5, 0, 0, 0]
    assert (stored(server, name + "a"), stored(server, name + "b")) == ([1, 2, 3], [1, 2])


def test_a_retry_has_no_effect(server, name):
    request = body(name, stepping(300, 200))
    assert len(server.post(request)["changes"]) == 1
    before = server.get("/v1/entropy", series=name)

    again = server.post(request)

    assert (counts(again), again["changes"]) == ([0, 500, 0, 0], [])
    assert server.get("/v1/entropy", series=name) == before


def test_old_points_are_rejected_with_their_reason(server, name):
    server.post(body(name, range(300)))
    seconds = [FIRST_TIME + s for s in (-60, 30, 60, 299 * 60)]
    receipt = server.post({"series": name, "values": [-1] * 4, "timestamps": seconds}, status=422)
    assert reasons(receipt) == {"out_of_order": 2, "conflict": 2}
    assert stored(server, name) == list(range(300))


def test_repeats_within_one_request(server, name):
    receipt = server.post({"series": name, "values": [1, 2, 1], "timestamps": [FIRST_TIME] * 3})
    assert (counts(receipt), reasons(receipt)) == ([1, 1, 0, 1], {"conflict": 1})


def test_a_point_from_the_future_leaves_the_series_as_it_was(server, name):
    now = time.time()
    receipt = server.post({"series": name, "values": [1, 2], "timestamps": [now, now + 3600]})
    assert reasons(receipt) == {"future": 1}
    assert server.post({"series": name, "value": 3, "timestamp": now + 300})["accepted"] == 1
    assert stored(server, name) == [1, 3]


def test_missing_values_are_gaps(server, name):
    receipt = server.post(body(name, [1, None, float("nan"), float("inf"), 5]))
    assert counts(receipt) == [2, 0, 3, 0]
    assert stored(server, name) == [1, 5]


def test_only_missing_values_make_no_series(server, name):
    assert counts(server.post({"series": name, "value": None})) == [0, 0, 1, 0]
    server.get("/v1/entropy", series=name, status=404)


def test_extreme_values_and_times_are_stored_and_shown(server, name):
    values = [1.7e308, -1.7e308, 5e-324, 0.0] * 40
    times = ["1700-01-01T00:00:00Z", *range(FIRST_TIME, FIRST_TIME + 159)]
    server.post({"series": name, "values": values, "timestamps": times})
    status = models.Status.model_validate(server.get("/v1/entropy", series=name))
    assert 0 <= status.entropy <= 1
    assert stored(server, name) == values


@pytest.mark.parametrize(
    ("bad", "status", "field"),
    [
        ('{"series": "x", "value": ', 400, None),
        ('{"series": "x", "value": "high"}', 422, "[1].value"),
        ('{"series": "x", "value": 1, "timestamp": "noon"}', 422, "[1].timestamp"),
        ('{"series": "x{", "value": 1}', 422, "[1].series"),
    ],
)
def test_a_malformed_request_stores_nothing(server, name, bad, status, field):
    reply = server.http.post("/v1/points", content=f'[{{"series": "{name}", "value": 1}}, {bad}]')
    assert (reply.status_code, models.Problem(**reply.json()).field) == (status, field)
    server.get("/v1/entropy", series=name, status=404)


def test_labels_name_one_series_however_they_are_written(server, name):
    server.post({"series": name, "labels": {"b": "2", "a": 'x"}{'}, "value": 1})
    server.post({"series": f'{name}{{b="2"}}', "labels": {"a": 'x"}{'}, "value": 2})
    status = server.get("/v1/entropy", series=f'{name}{{ b="2", a="x\\"}}{{" }}')
    assert (status["series"], status["points"]) == (f'{name}{{a="x\\"}}{{",b="2"}}', 2)


@pytest.mark.parametrize(
    ("content_type", "text"),
    [
        ("text/csv", "timestamp;value\n1700000000;1,5\n1700000060;2,5\n"),
        ("application/x-ndjson", '{"time": 1700000000, "v": 1.5}\n{"time": 1700000060, "v": 2.5}'),
    ],
)
def test_a_table_takes_the_same_path(server, name, content_type, text):
    headers = {"content-type": content_type, "content-encoding": "gzip"}
    content = gzip.compress(text.encode())
    reply = server.http.post(f"/v1/points?series={name}", content=content, headers=headers)
    assert counts(reply.json()) == [2, 0, 0, 0]
    assert stored(server, name) == [1.5, 2.5]


def test_websocket_answers_each_message_and_survives_a_bad_one(server, name):
    with server.socket("/v1/ws/points") as socket:
        socket.send("{")
        assert receive(socket)["status"] == 400
        socket.send(json.dumps(body(name, stepping(200, 50))).encode())
        receipt = receive(socket)
    assert (receipt["type"], receipt["accepted"], len(receipt["changes"])) == ("receipt", 250, 1)


def test_limits_refuse_clearly_and_existing_series_go_on(start_server):
    server = start_server(max_series=2, max_body="10KB", max_decompressed="20KB", max_points=100)
    receipt = server.post([{"series": series, "value": 1} for series in "abc"])
    assert (counts(receipt), reasons(receipt)) == ([2, 0, 0, 1], {"series_limit": 1})
    assert reasons(server.post({"series": "c", "value": 1}, status=422)) == {"series_limit": 1}
    assert "100" in server.post({"series": "a", "values": [1] * 101}, status=413)["message"]
    unannounced = server.http.post("/v1/points", content=(b" " * 1000 for _ in range(11)))
    assert (unannounced.status_code, unannounced.json()["error"]) == (413, "too_large")
    bomb = gzip.compress(b" " * 5_000_000)
    reply = server.http.post("/v1/points", content=bomb, headers={"content-encoding": "gzip"})
    assert reply.status_code == 413

    assert server.post({"series": "a", "value": 2})["accepted"] == 1
    server.http.delete("/v1/series?series=b")
    assert server.post({"series": "c", "value": 1})["accepted"] == 1
