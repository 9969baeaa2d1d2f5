import json
import time

import pytest

from entrowatch.cli import sender
from tests.support.cli import START, entrowatch, failure, running, stepping, write_table


def send(server, path, *flags):
    result = entrowatch("send", path, "--url", server.url, "--format", "json", *flags)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def outcome(report):
    """What must be the same by every way in."""
    counts = [report[key] for key in ("accepted", "duplicates", "missing", "rejected", "dropped")]
    events = [{**event, "cursor": None} for event in report["changes"]]
    return counts, sorted(events, key=lambda event: event["id"])


@pytest.mark.parametrize(("points", "series"), [(50_000, 1000), (301, 1000), (50_000, 1)])
def test_any_chunks_give_what_detect_gives(server, name, tmp_path, monkeypatch, points, series):
    monkeypatch.setattr(sender, "CHUNK_POINTS", points)
    monkeypatch.setattr(sender, "CHUNK_SERIES", series)
    columns = {
        name: stepping(),
        f'{name}{{host="é \\"a\\""}}': stepping(at=300, seed=1),
        f"{name}_total": stepping().cumsum(),
        f"{name}_bucket": [1, 2],
    }
    path = write_table(tmp_path / "a.csv", columns)
    heading, *rows = path.read_text().splitlines()
    extra = [f"{name},{START + 300 * 60},99", f"{name},{START + 1},NaN", rows[5]]
    path.write_text("\n".join([heading, *reversed(rows), *extra]))

    sent = outcome(send(server, path))
    assert sent == outcome(json.loads(entrowatch("detect", path, "--format", "json").stdout))
    assert (sent[0], len(sent[1])) == ([1800, 1, 1, 1, 2], 3)
    assert outcome(send(server, path)) == ([0, 1801, 1, 1, 2], [])


def test_early_times_keep_their_unit(server, name, tmp_path):
    path = tmp_path / f"{name}.csv"
    path.write_text("timestamp,value\n1960-01-01T00:00:00Z,1\n1971-01-01T00:00:00Z,2\n")
    send(server, path)
    times = [point["time"] for point in server.get("/v1/history", series=name)["points"]]
    assert times == ["1960-01-01T00:00:00Z", "1971-01-01T00:00:00Z"]


def test_a_file_without_timestamps(server, name, tmp_path):
    path = tmp_path / f"{name}.csv"
    path.write_text("\n".join(map(str, stepping())))
    assert [event["change_index"] for event in send(server, path)["changes"]] == [400]


def test_it_fails_if_no_point_is_taken(server, name, tmp_path):
    path = write_table(tmp_path / "a.csv", {name: [1, 2]}, start=int(time.time()) + 86_400)
    result = entrowatch("send", path, "--url", server.url)
    assert result.exit_code == 1
    assert "future, 2 points" in result.stderr and "took none of the points" in result.stderr


def test_it_fits_the_limits_and_outlasts_the_store(start_server, redis_server, tmp_path):
    server = start_server(redis_url=redis_server.url, redis_timeout=0.5, max_points=100)
    path = write_table(tmp_path / "a.csv", {"a": stepping()})
    redis_server.kill()
    assert "answered 503" in failure("send", path, "--url", server.url, "--retry-for", 0)
    with running(tmp_path, "send", path, "--url", server.url) as command:
        command.wait_for("trying again")
        redis_server.start()
        assert command.process.wait(120) == 0
    assert server.get("/v1/entropy", series="a")["points"] == 600
    assert "a rose from" in command.stdout
