import numpy as np
import pytest

from entrowatch.api import models
from tests.support.service import receive
from tests.support.streams import FIRST_TIME, body, stepping


def listed(server, **parameters):
    page = server.get("/v1/series", **parameters)
    models.SeriesPage.model_validate(page)
    return [entry["series"] for entry in page["series"]]


def test_entropy_is_that_of_numpy(server, name):
    values = np.round(stepping(333), 1).tolist()
    server.post(body(name, values))
    status = models.Status.model_validate(server.get("/v1/entropy", series=name))

    counts, edges = np.histogram(values[-100:], 5)
    shares = counts[counts > 0] / 100
    assert status.entropy == pytest.approx(-(shares * np.log(shares)).sum() / np.log(5), abs=1e-9)
    assert (status.counts, status.edges) == (counts.tolist(), edges.tolist())
    assert (status.points, status.value, status.status) == (333, values[-1], "ready")


def test_a_young_series_says_that_it_is_warming_up(server, name):
    server.post(body(name, stepping(12)))
    status = server.get("/v1/entropy", series=name)
    assert (status["entropy"], status["status"]) == (None, "warming_up")
    assert status["message"] == "warming up, 12 of 100"


@pytest.mark.parametrize(
    ("first", "last"), [(0, 0), (0, 999), (83, 85), (400, 640), (990, 2000), (-50, -1)]
)
def test_history_between_two_times(server, name, first, last):
    server.post(body(name, range(1000)))
    start, end = FIRST_TIME + 60 * first, (FIRST_TIME + 60 * last) * 1000
    history = models.History.model_validate(
        server.get("/v1/history", series=name, from_=start, to=end)
    )
    assert [p.value for p in history.points] == list(range(max(first, 0), min(last, 999) + 1))


def test_a_zone_whose_plus_was_not_encoded_is_understood(server, name):
    server.post(body(name, [1, 2]))
    reply = server.http.get(f"/v1/history?series={name}&from=2023-11-14T23:14:20+01:00")
    assert [point["value"] for point in reply.json()["points"]] == [2]


@pytest.mark.parametrize("most", [1, 2, 4, 5, 6, 50, 999])
def test_thinned_history_keeps_the_ends_and_the_peaks(server, name, most):
    values = stepping(1000)
    values[417], values[700] = 500, -500
    server.post(body(name, values))
    shown = [p["value"] for p in server.get("/v1/history", series=name, max_points=most)["points"]]
    assert len(shown) <= most
    assert set([values[-1], values[0], 500, -500][:most]) <= set(shown)


def test_listing_pages_and_selects(server, name):
    names = [name, *(f'{name}{{host="web-{i}"}}' for i in range(5)), f'{name}{{"a.b"="x"}}']
    server.post([{"series": series, "value": 1} for series in names])

    found, after = [], ""
    while after is not None:
        page = server.get("/v1/series", match=name, limit=3, after=after)
        found += [entry["series"] for entry in page["series"]]
        after = page["next"]
    assert found == sorted(names)
    assert listed(server, match=f'{name}{{host="web-1"}}') == [names[2]]
    assert listed(server, match=f'{name}{{host=~"web-[34]"}}') == names[4:6]
    assert listed(server, match=f'{name}{{host=~"web"}}') == []
    assert listed(server, match=f'{name}{{host!~"web-.*","a.b"!="x"}}') == [name]
    assert listed(server, match=f'{{__name__=~"{name}",host!=""}}') == names[1:6]
    assert listed(server, search=f"WEB-2 {name}{{") == [names[3]]


def test_listing_by_latest_change(server, name):
    for label, lengths in (("a", [300]), ("b", [150, 150]), ("c", [250, 50])):
        server.post(body(f'{name}{{x="{label}"}}', stepping(*lengths)))
    page = server.get("/v1/series", match=name, order="changed")
    assert [entry["labels"]["x"] for entry in page["series"]] == ["c", "b", "a"]
    assert page["series"][0]["last_change"]["change_index"] == 250


def test_a_forgotten_series_begins_anew(server, name):
    request = body(name, stepping(200, 100))
    (change,) = server.post(request)["changes"]

    assert server.http.delete("/v1/series", params={"series": name}).json() == {"deleted": name}

    assert listed(server, match=name) == server.get("/v1/changes", series=name)["changes"] == []
    server.get(f"/v1/changes/{change['id']}", status=404)
    assert server.http.delete("/v1/series", params={"series": name}).status_code == 404
    # The worker's cache still holds the old series, in which these would be duplicates.
    assert server.post(request)["accepted"] == 300
    assert len(server.get("/v1/changes", series=name)["changes"]) == 1


@pytest.mark.parametrize(
    ("path", "field"),
    [
        ("/v1/entropy", "series"),
        ("/v1/entropy?series=a{b", "series"),
        ("/v1/history?series=a&from=noon", "from"),
        ("/v1/history?series=a&from=9&to=8", "from"),
        ("/v1/history?series=a&max_points=0", "max_points"),
        ("/v1/series?match=rate(a[5m])", "match"),
        ('/v1/series?match=a{b=~"("}', "match"),
        ("/v1/series?match=" + "(" * 5000, "match"),
        ("/v1/series?after=%25", "after"),
        ("/v1/changes?after=soon", "after"),
    ],
    ids=lambda text: text[:40],
)
def test_a_bad_parameter_is_named(server, path, field):
    reply = server.http.get(path)
    assert (reply.status_code, models.Problem(**reply.json()).field) == (422, field)


def test_entropy_stream_waits_for_the_series_and_ends_at_its_latest(server, name):
    values = stepping(150)
    with server.socket("/v1/ws/entropy", series=name) as socket:
        server.post(body(name, values[:10]))
        assert receive(socket)["points"] == 10
        for start in range(10, 150, 10):
            server.post(body(name, values[start : start + 10], start))
        while (message := receive(socket))["points"] < 150:
            pass
    assert message == {"type": "entropy", **server.get("/v1/entropy", series=name)}
