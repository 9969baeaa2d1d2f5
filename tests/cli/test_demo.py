from entrowatch.demo.shop import living
from tests.support.cli import entrowatch, running
from tests.support.waiting import eventually

SERIES = next(name for name in living([], 0) if "latency" in name and "frontend" in name)


def test_the_demo_loads_and_then_streams_through_a_restart(start_server, tmp_path):
    server = start_server()
    first = entrowatch("demo", "--url", server.url, "--duration", 0)
    assert first.exit_code == 0 and f"{SERIES} rose" in first.stdout
    (incident,) = server.get("/v1/incidents")["incidents"]
    assert f"{server.url}/?incident={incident['id']}" in first.stderr

    def points():
        return server.get("/v1/entropy", series=SERIES)["points"]

    with running(tmp_path, "demo", "--url", server.url) as second:
        second.wait_for("Streaming")
        loaded = points()
        server.stop()
        second.wait_for("trying again")
        server.start()
        eventually(lambda: points() > loaded)
        assert second.interrupt() == 0
    assert "duplicates" in second.stderr and "rejected" not in second.stderr.lower()
