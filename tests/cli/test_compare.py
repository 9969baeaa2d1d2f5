import csv
import json

import numpy as np
import pytest

from tests.support.cli import START, entrowatch, failure, stepping, write_table

SPAN = ("--from", START + 400 * 60, "--to", "2025-03-01T06:50:00Z")


@pytest.fixture
def table(tmp_path):
    columns = {
        'cpu{host="a"}': stepping(),
        'cpu{host="b"}': stepping(at=500, seed=1) * 9,
        "=jobs_total": np.cumsum(np.where(np.arange(600) < 400, 600, 60)),
    }
    return write_table(tmp_path / "a.csv", columns)


def compared(*arguments):
    return json.loads(entrowatch("compare", *arguments, "--format", "json").stdout)


def test_what_moved_in_the_span_comes_first(table):
    reply = compared(table, *SPAN)
    assert (reply["from"], reply["compared"]) == ("2025-03-01T06:40:00Z", 3)
    assert reply["series"][-1]["series"] == 'cpu{host="b"}'
    assert "=jobs_total fell from 10 to 1 (-90%)" in [each["summary"] for each in reply["series"]]


def test_match_and_limit(table):
    [entry] = compared(table, *SPAN, "--match", "cpu", "--limit", 1)["series"]
    assert entry["series"] == 'cpu{host="a"}'


def test_the_span_runs_to_the_end_of_the_file_by_default(table):
    assert compared(table, *SPAN[:2])["to"] == "2025-03-01T09:59:00Z"


def test_as_a_table_and_as_csv(table):
    result = entrowatch("compare", table, *SPAN)
    assert (
        result.stdout.startswith("IMPORTANCE") and 'cpu{host="a"} rose from 19.9' in result.stdout
    )
    assert result.stderr == "Compared 3 series; 3 shown.\n"
    rows = csv.DictReader(entrowatch("compare", table, *SPAN, "--format=csv").stdout.splitlines())
    assert "'=jobs_total" in [row["series"] for row in rows]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--from", "soon"), "--from: 'soon' is neither"),
        (("--from", START + 600, "--to", START), "--to lies before --from"),
        (("--from", START - 60), "2025-03-01T00:00:00Z to 2025-03-01T09:59:00Z"),
        ((*SPAN, "--match", "cpu{"), "--match"),
    ],
)
def test_mistakes_are_named(table, flags, message):
    assert message in failure("compare", table, *flags)


def test_a_file_needs_timestamps():
    assert "no timestamps" in failure("compare", "-", *SPAN, input="value\n1\n2\n3\n")


def test_flags_for_a_file_need_one():
    assert "--time-column needs a FILE" in failure("compare", *SPAN, "--time-column", "t")
