def test_the_demo_can_be_loaded_twice(start_server):
    server = start_server()
    first, second = (server.http.post("/v1/demo").json() for _ in range(2))
    assert first["changes"] and first["rejected"] == second["rejected"] == 0
    assert second["duplicates"] > second["accepted"]
    names = [entry["series"] for entry in server.get("/v1/series")["series"]]
    assert names and all(name.startswith("demo_") for name in names)
