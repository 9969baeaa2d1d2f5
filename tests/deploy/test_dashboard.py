import time

import pytest

from entrowatch.times import parse_time
from tests.support.grafana import DASHBOARD, Grafana, provisioned
from tests.support.streams import stepping

HOUR, DAY = 3600, 86_400


@pytest.fixture
def grafana(server):
    return Grafana(server.http, {"ENTROWATCH_URL": server.url, "ENTROWATCH_READ_TOKEN": "unused"})


def send(server, series, interval, end):
    """900 points with two changes; returns those."""
    times = [end - interval * i for i in reversed(range(900))]
    reply = server.post({"series": series, "values": stepping(300, 300, 300), "timestamps": times})
    assert len(reply["changes"]) == 2
    return reply["changes"]


@pytest.mark.parametrize(
    ("interval", "age", "shown"),
    [(1, 0, HOUR), (HOUR, 0, 40 * DAY), (60, 700 * DAY, DAY), (10, 0, 365 * DAY)],
    ids=["live", "hourly", "backfilled", "zoomed far out"],
)
def test_every_panel_has_data_and_every_change_one_marker(
    server, grafana, name, interval, age, shown
):
    metric, end = f"{name}.(ms)", 1_750_000_000.125 - age
    changes = send(server, f'{metric}{{kind="Pod"}}', interval, end)
    assert metric in grafana.metric_choices(time.time() - HOUR, time.time())
    panels = grafana.panels([metric], end - shown, end)
    del panels["Incidents"]  # tests/incidents has them.
    assert len(panels) == 5 and all(panels.values())
    listed = {row["metric"]["summary"] for row in panels["Changes in all metrics"]}
    assert listed >= {change["summary"] for change in changes}
    markers = [(parse_time(c["change_time"]) // 10**6, c["summary"]) for c in changes]
    assert grafana.annotations([metric], end - shown, end) == markers
    assert grafana.annotations([metric, "another"], end - shown, end) == markers


def test_a_slow_series_shows_each_point_once(server, grafana, name):
    end = 1_750_000_000
    send(server, name, HOUR, end - 600)
    [series] = grafana.panels([name], end - 6 * HOUR, end)["Value"]
    assert [float(value) for _, value in series["values"]] == stepping(300, 300, 300)[-6:]


def test_a_rule_on_changes_fires_at_detection_though_the_onset_is_hours_old(server, grafana, name):
    def fires(change, at):
        query = f'count_over_time(entrowatch_change{{change_id="{change["id"]}"}}[15m])'
        return bool(grafana.api.instant(query, at))

    for change in send(server, name, HOUR, 1_750_000_000):
        onset, detected = (parse_time(change[k]) // 10**9 for k in ("change_time", "detected_time"))
        assert detected - onset >= HOUR
        times = detected - 1, detected, detected + 899, detected + 900, time.time()
        assert [fires(change, at) for at in times] == [False, True, True, False, False]


def test_infinitys_time_macros_work_as_they_are(server, name):
    first, _ = send(server, name, 60, 1_750_000_000)
    onset = parse_time(first["change_time"]) // 10**6
    span = {"series": name, "from_": onset - 60_000, "to": onset + 60_000}
    assert [c["id"] for c in server.get("/v1/changes", **span)["changes"]] == [first["id"]]
    assert server.get("/v1/history", **span)["points"][1]["time"] == first["change_time"]


def test_the_files_name_the_provisioned_data_source():
    [source] = provisioned("datasources")["datasources"]
    [rule] = provisioned("alerting")["groups"][0]["rules"]
    assert {query["datasourceUid"] for query in rule["data"]} == {source["uid"], "__expr__"}
    assert DASHBOARD["templating"]["list"][0]["current"]["value"] == source["uid"]
