from tests.support.cli import entrowatch, running
from tests.support.waiting import eventually

SERIES = 'demo_cpu_percent{host="web-1"}'


def test_the_demo_loads_and_then_streams_on_a_second_run(start_server, tmp_path):
    server = start_server()
    first = entrowatch("demo", "--url", server.url, "--duration", 0)
    assert first.exit_code == 0 and f"{SERIES} rose" in first.stdout
    assert "in 12,600 points of 7 series" in first.stderr

    def points():
        return server.get("/v1/entropy", series=SERIES)["points"]

    with running(tmp_path, "demo", "--url", server.url) as second:
        second.wait_for("Streaming")
        loaded = points()
        eventually(lambda: points() >= loaded + 2)
        assert second.interrupt() == 0
    assert "duplicates" in second.stderr and "rejected" not in second.stderr.lower()
