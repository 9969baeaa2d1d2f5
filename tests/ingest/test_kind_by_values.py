"""Where only the name says counter, the values decide, alike in the service and in `detect`."""

import json

import numpy as np
import pytest

from tests.support.cli import entrowatch, write_table
from tests.support.streams import FIRST_TIME, body, without_cursors
from tests.support.workers import batch, worker


def flushes(seed=0):
    """A count for each flush, as statsd sends it, which falls from 1,000 to 700."""
    return np.random.default_rng(seed).poisson(np.repeat([1000, 700], 300)).tolist()


def a_step_before_any_fall():
    """As a counter it has one lone tick. Its change is reported once it is known as a gauge."""
    return [64.0] * 300 + [96.0] * 100 + np.random.default_rng(0).normal(96, 0.01, 40).tolist()


def crash_loop_then_counter():
    growth = np.random.default_rng(0).poisson(np.repeat([500, 900], [1500, 200]))
    return [*growth[:30].tolist(), *growth[30:].cumsum().tolist()]


def detected(tmp_path, series, values, *flags):
    file = write_table(tmp_path / "table.csv", {series: values}, FIRST_TIME)
    result = entrowatch("detect", file, "--format", "json", *flags)
    return json.loads(result.stdout), result.stderr


def kind_in(server, series):
    (entry,) = server.get("/v1/series", match=series)["series"]
    return entry["settings"]["kind"], entry["settings"]["kind_from"]


def test_a_count_for_each_flush_is_a_gauge_and_that_is_shown(server, name, tmp_path):
    series = f"{name}_count"
    (change,) = server.post(body(series, flushes()))["changes"]
    assert (change["kind"], change["change_index"]) == ("level_down", 300)
    medians = change["before"]["median"], change["after"]["median"]
    assert medians == pytest.approx((1000, 700), rel=0.05)
    assert kind_in(server, series) == ("gauge", "values")
    assert f"{series!r} is watched as a gauge" in server.output
    assert [
        point["value"] for point in server.get("/v1/history", series=series)["points"]
    ] == flushes()

    report, notes = detected(tmp_path, series, flushes())
    assert report["changes"] == without_cursors([change])
    assert (report["series"][0]["kind"], report["series"][0]["kind_from"]) == ("gauge", "values")
    assert f"{series} is watched as a gauge" in notes


@pytest.mark.parametrize("values", [flushes, a_step_before_any_fall, crash_loop_then_counter])
@pytest.mark.parametrize("sizes", [[10_000], [1, 1, 2, 5, 90]])
async def test_batches_and_workers_change_nothing(redis_server, tmp_path, values, sizes):
    rng, values, start, told = np.random.default_rng(0), values(), 0, []
    async with worker(redis_server) as a, worker(redis_server) as b:
        while start < len(values):
            part = batch({"jobs_count": values[start : start + rng.choice(sizes)]}, start)
            receipt = await (a if rng.random() < 0.5 else b).ingester.ingest(part)
            assert receipt.accepted == len(part)
            start, told = start + len(part), told + receipt.changes
    assert without_cursors(told) == detected(tmp_path, "jobs_count", values)[0]["changes"] != []


@pytest.mark.parametrize(
    ("suffix", "kind"), [("count", "counter"), ("bytes", "counter"), ("total", "gauge")]
)
def test_the_kind_flag_outranks_name_and_values(server, name, tmp_path, suffix, kind):
    series = f"{name}_{suffix}"
    values = flushes() if suffix == "count" else np.cumsum(flushes()).tolist()
    report, _ = detected(tmp_path, series, values, "--kind", kind)
    assert report["series"][0]["kind"] == kind

    options = ["--url", server.url, "--kind", kind, "--format", "json"]
    sent = json.loads(entrowatch("send", tmp_path / "table.csv", *options).stdout)
    assert kind_in(server, series) == (kind, "sender")
    assert without_cursors(sent["changes"]) == report["changes"]
