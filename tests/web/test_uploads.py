import gzip
import json
import subprocess

import pytest

from entrowatch import normalized_entropy
from entrowatch.api.uploads import FileReport
from tests.support.service import COMMAND, environment
from tests.support.steps import step, table


def detect(server, content, status=200, headers=None, **parameters):
    reply = server.http.post("/v1/detect", content=content, params=parameters, headers=headers)
    assert reply.status_code == status, reply.text
    if status == 200:
        FileReport.model_validate(reply.json())
    return reply.json()


def test_finds_the_change_and_stores_nothing(server, name):
    report = detect(server, table(**{name: step()}))
    assert [(c["series"], c["change_index"]) for c in report["changes"]] == [(name, 300)]
    assert "plot" not in report
    assert server.get("/v1/series", search=name)["total"] == 0
    assert server.get("/v1/changes", series=name)["changes"] == []


def test_replies_as_the_command_does(server):
    content = table(a=step(), b=step(-50, at=200))
    command = [*COMMAND, "detect", "-", "--format", "json", "--window", "50", "--method", "paper"]
    printed = subprocess.run(
        command, input=content, env=environment(), capture_output=True, text=True, check=True
    )
    assert detect(server, content, window=50, method="paper") == json.loads(printed.stdout)


def test_follows_the_rules_unless_a_parameter_outranks_them(start_server):
    server = start_server(rules=[{"match": "a", "window": 40}, {"match": "b", "drop": True}])
    content = table(a=step(), b=step())
    report = detect(server, content)
    assert ([s["window"] for s in report["series"]], report["dropped"]) == ([40], 600)
    assert detect(server, content, window=70)["series"][0]["window"] == 70
    assert detect(server, table(b=step()), max_points=10)["plot"] is None


def test_plots_the_strongest_series_or_the_one_named(server):
    content = table(flat=step(0), moved=step())
    report = detect(server, content, max_points=1000)
    plot = report["plot"]
    assert (plot["series"], plot["total"]) == ("moved", 600)
    assert [p["value"] for p in plot["points"]] == pytest.approx(step())
    assert [p["entropy"] for p in plot["points"][99:]] == pytest.approx(normalized_entropy(step()))
    assert plot["responses"][report["changes"][0]["id"]]["start_index"] == 300
    assert detect(server, content, max_points=10, plot="flat")["plot"]["series"] == "flat"


def test_a_thinned_plot_keeps_peaks_and_indexes(server):
    values = step(0, length=5000)
    values[1234] = 99
    points = detect(server, table(a=values), max_points=100)["plot"]["points"]
    assert len(points) <= 100
    assert {p["index"]: p["value"] for p in points}[1234] == 99


def test_a_counter_is_plotted_as_its_rate(server):
    points = detect(server, table(a_total=[0, 60, 180]), max_points=10)["plot"]["points"]
    assert [(p["index"], p["value"]) for p in points] == [(1, 1), (2, 2)]


def test_takes_a_compressed_body(server):
    packed = gzip.compress(table(a=step()).encode())
    assert detect(server, packed, headers={"Content-Encoding": "gzip"})["accepted"] == 600


@pytest.mark.parametrize(
    ("field", "value"), [("window", 5), ("method", "best"), ("plot", "other"), ("max_points", 0)]
)
def test_a_bad_parameter_is_named(server, field, value):
    problem = detect(server, table(a=[1, 2]), 422, **{"max_points": 10, field: value})
    assert problem["field"] == field


def test_a_form_is_refused_with_what_to_do(server):
    reply = server.http.post("/v1/detect", files={"file": table(a=[1, 2])})
    assert (reply.status_code, "--data-binary" in reply.json()["message"]) == (422, True)
