import json

import pytest

from entrowatch.config.rules import Rules
from entrowatch.offline.analysis import analyze
from entrowatch.plots.overview import draw
from tests.support.cli import entrowatch, failure, stepping, write_table
from tests.support.fleets import Fleet


@pytest.fixture(scope="module")
def fleet():
    return Fleet().shift(12, 450, 500, rack="r1")


@pytest.fixture
def table(fleet, tmp_path):
    return write_table(tmp_path / "a.csv", dict(zip(fleet.names, fleet.values, strict=True)))


def incidents_of(*arguments, **options):
    result = entrowatch("detect", *arguments, "--format", "json", **options)
    return json.loads(result.stdout)["incidents"]


def test_incidents_are_printed_before_the_changes(table):
    result = entrowatch("detect", table)
    lines = result.stdout.splitlines()
    assert lines[0].startswith("INCIDENT  2025-03-01T07:30:00Z to 2025-03-01T08:2")
    assert lines[1].startswith("  20 series changed in ")
    assert all(", 5 hosts: the first rose" in line for line in lines[2:6])
    assert lines[7].startswith("CHANGE TIME")
    assert result.stderr.startswith("1 incident, ")


def test_json_holds_them_whole(fleet, table):
    assert incidents_of(table) == fleet.incidents() != []


def test_without_timestamps_they_have_indexes():
    rows = "a,b\n" + "".join(
        f"{a},{b}\n" for a, b in zip(stepping(), stepping(seed=1), strict=True)
    )
    [incident] = incidents_of("-", input=rows)
    assert (incident["start_time"], incident["start_index"]) == (None, 400)
    assert [entry["change_index"] for entry in incident["series"]] == [400, 400]
    assert entrowatch("detect", "-", input=rows).stdout.startswith("INCIDENT  point 400")


@pytest.mark.parametrize(
    "flag", ["--direction=down", "--min-change=30", "--min-relative-change=2", "--min-duration=2h"]
)
def test_what_a_setting_rules_out_opens_no_incident(tmp_path, flag):
    table = write_table(tmp_path / "a.csv", {"a": stepping(500), "b": stepping(500, seed=1)})
    assert len(incidents_of(table)) == 1
    assert incidents_of(table, flag) == []


@pytest.mark.parametrize("rate", ["0", "1e9", "nan"])
def test_the_setting_is_checked(table, rate):
    line = failure("detect", table, "--false-incidents-per-week", rate)
    assert "--false-incidents-per-week: must be a number from 0.01 to 1,000" in line


def test_the_plot_shades_the_series_of_an_incident(fleet):
    analysis = analyze(fleet.batch(), Rules())
    outside, inside = analysis.series[0], analysis.series[20]
    axes = draw([outside, inside], analysis.incidents).axes
    assert [len(each.patches) for each in axes] == [0, 0, 1, 0]


def test_values_that_overrule_a_name_are_noted(tmp_path):
    table = write_table(tmp_path / "a.csv", {"request_count": stepping()})
    assert "request_count is watched as a gauge" in entrowatch("detect", table).stderr
    assert len(incidents_of(table)) == 1
    result = entrowatch("detect", table, "--kind", "counter", "--format", "json")
    assert json.loads(result.stdout)["series"][0]["kind"] == "counter"
