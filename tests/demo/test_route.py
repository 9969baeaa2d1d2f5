from entrowatch.api.demo import DemoReceipt
from tests.support.waiting import eventually


def test_the_demo_gives_one_incident_and_can_be_loaded_twice(start_server):
    server = start_server()
    first, second = (server.http.post("/v1/demo").json() for _ in range(2))
    DemoReceipt.model_validate(first)
    assert first["changes"] and first["rejected"] == second["rejected"] == 0
    assert second["duplicates"] > second["accepted"]
    assert server.get("/v1/markers")["markers"] == first["markers"] and not second["markers"]
    assert server.get("/v1/series")["total"] == 40 + 12
    eventually(lambda: any(one["cause"] for one in server.get("/v1/incidents")["incidents"]))
    (incident,) = server.get("/v1/incidents")["incidents"]
    assert incident["status"] == "open" and "after deploy checkout 2.4.1" in incident["summary"]
    assert "since its 3 pods were replaced with 2.4.1" in incident["summary"]


def test_without_its_marker_the_demo_deploys_anew_and_goes_on(start_server):
    server = start_server()
    (marker,) = server.http.post("/v1/demo").json()["markers"]
    server.http.delete(f"/v1/markers/{marker['id']}").raise_for_status()
    (again,) = server.http.post("/v1/demo").json()["markers"]
    assert again["time"] > marker["time"]
