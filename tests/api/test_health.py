import httpx
from prometheus_client.parser import text_string_to_metric_families

from tests.support.streams import body, stepping
from tests.support.waiting import eventually


def scrape(server):
    families = text_string_to_metric_families(httpx.get(f"{server.url}/metrics").text)
    return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}


def test_metrics_add_up_over_workers(start_server):
    server = start_server(workers=2)
    for i in range(20):
        # A new connection each time, so that both workers get some.
        request = body(f"s{i % 10}", [*stepping(150, 50), None])
        httpx.post(f"{server.url}/v1/points", json=request, timeout=500).raise_for_status()

    with server.socket("/v1/ws/changes"), server.socket("/v1/ws/changes"):
        eventually(lambda: scrape(server)["entrowatch_subscribers", "changes"] == 2)
    for _ in range(6):
        metrics = scrape(server)
        outcomes = ("accepted", "duplicate", "missing", "rejected")
        assert [metrics["entrowatch_points_total", o] for o in outcomes] == [2000, 2000, 20, 0]
        assert metrics["entrowatch_events_total", "change"] == metrics["entrowatch_series",] == 10
        assert metrics["entrowatch_commit_seconds_count",] >= 20
    eventually(lambda: scrape(server)["entrowatch_subscribers", "changes"] == 0)


def test_probes_tell_alive_from_ready(start_server, redis_server):
    server = start_server(redis_url=redis_server.url)
    server.get("/readyz")
    redis_server.kill()

    server.get("/healthz")
    assert "Redis" in server.get("/readyz", status=503)["message"]
    refused = server.http.post("/v1/points", json={"series": "a", "value": 1})
    assert (refused.status_code, refused.headers["retry-after"]) == (503, "1")
    assert scrape(server)["entrowatch_store_up",] == 0

    redis_server.start()
    server.get("/readyz")
    assert server.post({"series": "a", "value": 1})["accepted"] == 1
