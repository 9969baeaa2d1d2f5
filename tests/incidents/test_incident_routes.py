"""The routes, the websocket and the commands, on one service that has had two faults."""

import csv
import io
import json
from types import SimpleNamespace

import pytest

from entrowatch.api import incident_models, models
from entrowatch.times import SECOND, parse_time
from tests.support.cli import entrowatch, failure, running
from tests.support.fleets import Fleet
from tests.support.grafana import Grafana
from tests.support.replay import HOST_FAULT, POINTS, RACK_FAULT, Replay, listed, whole
from tests.support.service import Server, receive
from tests.support.sinks import metric
from tests.support.waiting import eventually

NOW = HOST_FAULT.start + 15
DEPLOY = "=deploy <b>2.4.1</b>\x1b[2J"


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    """The first incident has 40 series and is closed; the second is open."""
    fleet = Fleet(metrics=8, points=POINTS).shift(30, RACK_FAULT.start, RACK_FAULT.stop, rack="r1")
    fleet.shift(40, HOST_FAULT.start, host="h3-0").values = fleet.values[:, :NOW]
    replay = Replay(fleet)
    with Server(tmp_path_factory.mktemp("incidents")) as server:
        replay.send(server)
        closed, still_open = listed(server, 2)
        eventually(lambda: whole(server, [closed, still_open]) == replay.detected(), pause=1)
        closed, still_open = listed(server, 2)
        yield SimpleNamespace(server=server, replay=replay, closed=closed, open=still_open)


def ids(server, **parameters):
    return [one["id"] for one in server.get("/v1/incidents", **parameters)["incidents"]]


def messages_from_the_start(server, **parameters):
    with server.socket("/v1/ws/incidents", after="0", **parameters) as socket:
        messages = [receive(socket)]
        while messages[-1]["status"] == "closed" or "host" not in messages[-1]["labels"]:
            messages.append(receive(socket))
        return messages


def test_lists_are_cut_short_and_fit_their_models(rig):
    incident_models.IncidentPage.model_validate(rig.server.get("/v1/incidents"))
    assert (rig.closed["status"], rig.open["status"]) == ("closed", "open")
    assert (rig.closed["series_count"], len(rig.closed["series"])) == (40, 20)
    path = f"/v1/incidents/{rig.closed['id']}"
    assert len(incident_models.Incident.model_validate(rig.server.get(path)).series) == 40
    assert rig.server.get(path, limit=20) == rig.closed
    assert "no incident" in rig.server.get("/v1/incidents/nothing", 404)["message"]


def test_filters(rig):
    server, first, second = rig.server, rig.closed["id"], rig.open["id"]
    last_ranked = server.get(f"/v1/incidents/{first}")["series"][-1]["series"]
    assert ids(server, match=last_ranked) == [first]
    assert ids(server, match='{rack="r0"}') == []
    assert ids(server, status_="open") == [second]
    assert ids(server, to=rig.closed["start_time"]) == [first]
    assert ids(server, from_=rig.closed["end_time"]) == [first, second]
    assert ids(server, from_=parse_time(rig.closed["end_time"]) + 1) == [second]
    for field in ("status", "match", "after", "to"):
        assert server.get("/v1/incidents", 422, **{f"{field}_": "{"})["field"] == field


@pytest.mark.parametrize("order", ["oldest", "newest"])
def test_pages(rig, order):
    first = rig.server.get("/v1/incidents", limit=1, order=order)
    second = rig.server.get("/v1/incidents", limit=1, order=order, after=first["next"])
    third = rig.server.get("/v1/incidents", limit=1, order=order, after=second["next"])
    expected = [rig.closed, rig.open][:: 1 if order == "oldest" else -1]
    assert first["incidents"] + second["incidents"] == expected
    assert [page["more"] for page in (first, second, third)] == [True, False, False]
    assert (third["incidents"], third["next"], third["gap"]) == ([], None, False)


def test_the_websocket_resumes_after_any_message(rig):
    messages = messages_from_the_start(rig.server)
    told = [(one["id"], one["update"]) for one in messages if one["update"] != "grew"]
    first, second = rig.closed["id"], rig.open["id"]
    assert told == [(first, "opened"), (first, "closed"), (second, "opened")]
    assert messages[0]["cursor"] == rig.closed["cursor"]
    with rig.server.socket("/v1/ws/incidents", after=messages[0]["cursor"]) as socket:
        assert [receive(socket) for _ in messages[1:]] == messages[1:]
    assert messages_from_the_start(rig.server, match='{host="h3-0"}') == messages[-1:]
    with rig.server.socket("/v1/ws/incidents", positions="true") as socket:
        assert receive(socket)["cursor"] == rig.server.get("/v1/incidents")["position"]
    with rig.server.socket("/v1/ws/incidents", match="{") as socket:
        assert receive(socket)["field"] == "match"


def test_a_marker_that_comes_late_is_named_until_it_is_removed(rig):
    server, path = rig.server, f"/v1/incidents/{rig.closed['id']}"
    at = parse_time(rig.closed["start_time"]) - 40 * SECOND
    added = [
        server.http.post("/v1/markers", json={"text": text, "time": at, "labels": labels}).json()
        for text, labels in [("elsewhere", {"rack": "r2"}), (DEPLOY, {"rack": "r1", "v": "2"})]
    ]
    [named] = eventually(lambda: server.get(path)["markers"])
    assert named["id"] == added[1]["id"] and f"40 s after {DEPLOY}" in server.get(path)["summary"]
    table = entrowatch("incidents", "--url", server.url).stdout
    assert "=deploy <b>2.4.1</b>\\x1b[2J" in table and "\x1b[2J" not in table
    for marker in added:
        server.http.delete(f"/v1/markers/{marker['id']}")
    eventually(lambda: server.get(path, limit=20) == rig.closed)


def test_an_incident_is_flagged_while_all_of_it_is_muted(rig):
    def flagged_under(match):
        mute = rig.server.http.post("/v1/mutes", json={"match": match, "for": "1h"}).json()
        found = rig.server.get("/v1/incidents")["incidents"]
        assert metric(rig.server, "entrowatch_mutes") == 1
        rig.server.http.delete(f"/v1/mutes/{mute['id']}")
        return [one.get("muted") for one in found]

    assert flagged_under('{job="node"}') == [None, True]
    assert flagged_under("m0") == [None, None]


def test_the_command_lists_and_shows(rig):
    def printed(*arguments):
        return entrowatch("incidents", "--url", rig.server.url, *arguments).stdout

    assert json.loads(printed("--format", "json")) == {"incidents": [rig.closed, rig.open]}
    rows = csv.DictReader(io.StringIO(printed("--since", "10m", "--format", "csv")))
    assert [row["summary"] for row in rows] == [rig.open["summary"]]
    assert rig.closed["id"] in printed("--status", "closed")
    assert printed(rig.closed["id"]).count('rack="r1"') >= 40
    assert "no incident" in failure("incidents", "nothing", "--url", rig.server.url)
    assert "--since" in failure("incidents", "--since", "soon", "--url", rig.server.url)


def test_watch_prints_each_message(rig, tmp_path):
    options = ("--url", rig.server.url, "--after", "0", "--format", "json")
    with running(tmp_path, "watch", "--incidents", *options) as command:
        command.wait_for(rig.open["id"])
        assert command.interrupt() == 0
    messages = messages_from_the_start(rig.server)
    assert list(map(json.loads, command.stdout.splitlines()))[: len(messages)] == messages


def test_metrics_count_incidents(rig):
    assert metric(rig.server, "entrowatch_incidents_open") == 1
    assert metric(rig.server, 'entrowatch_incident_updates_total{update="opened"}') == 2
    assert metric(rig.server, "entrowatch_signals_total") >= 48


def test_grafana_lists_draws_and_fires(rig):
    variables = {"ENTROWATCH_URL": rig.server.url, "ENTROWATCH_READ_TOKEN": "unused"}
    grafana, now = Grafana(rig.server.http, variables), int(rig.replay.times[-1])
    start, detected, end, closed = (
        parse_time(rig.closed[f"{key}_time"]) // SECOND
        for key in ("start", "detected", "end", "updated")
    )
    rows = grafana.panels(["m0"], now - 86_400, now)["Incidents"]
    assert {row["metric"]["summary"] for row in rows} == {
        rig.closed["summary"],
        rig.open["summary"],
    }
    assert len(grafana.panels(["m0"], now - 600, now)["Incidents"]) == 1

    regions = grafana.regions(now - 86_400, now)
    first, last = regions[rig.closed["summary"]]
    assert 0 <= first - start < 60 and 0 <= last - end < 60
    assert now - regions[rig.open["summary"]][1] < 60
    assert len(grafana.regions(now - 1000 * 86_400, now)) == 2

    times = detected - 1, detected, closed - 1, closed, now + 60
    assert [len(grafana.firing(time)) for time in times] == [0, 1, 1, 0, 1]
    assert grafana.api.data("label/rack/values", match=["entrowatch_incident"]) == ["r1", "r3"]


def test_compare_puts_the_host_first_and_agrees_with_the_file(rig, tmp_path):
    replay, times = rig.replay, rig.replay.times.tolist()
    span = ("--from", times[HOST_FAULT.start], "--to", times[HOST_FAULT.start + 9])
    served = entrowatch("compare", *span, "--url", rig.server.url, "--format", "json").stdout
    reply = incident_models.Comparison.model_validate_json(served)
    assert reply.compared == 160 and all('host="h3-0"' in one.series for one in reply.series[:8])
    (file := tmp_path / "fleet.json").write_text(json.dumps(replay.body()))
    assert entrowatch("compare", file, *span, "--format", "json").stdout == served


def test_history_has_what_was_expected_if_asked(rig):
    series, times = rig.closed["series"][0]["series"], rig.replay.times.tolist()
    span = {"series": series, "from_": times[RACK_FAULT.start - 50], "to": times[RACK_FAULT.start]}
    plain = rig.server.get("/v1/history", **span)["points"]
    points = models.History(**rig.server.get("/v1/history", **span, expected=True)).points
    assert "expected" not in plain[0] and len(points) == len(plain) == 51
    assert all(abs(point.expected - 20) < 1.5 and 0.5 < point.band < 2 for point in points)
    assert points[-1].value > 40
    assert rig.server.get("/v1/history", series=series, to=0, expected=True)["points"] == []
