import pytest

from entrowatch.api.family import Family
from entrowatch.query.family import MOST_CONSIDERED
from entrowatch.query.kin import MOST_DRAWN
from entrowatch.times import SECOND, parse_time
from tests.support.releases import AFTER, INTERVAL, NEW, OLD, Release, pod

END = 1_700_000_000


def family(server, series, **parameters):
    reply = server.get("/v1/family", series=series, **parameters)
    Family.model_validate(reply)
    return reply


def names(members):
    return sorted(member["series"] for member in members)


def send(server, name, pod_name, steps, level):
    times = [END + INTERVAL * step for step in steps]
    values = [level + step % 3 for step in steps]
    series = f'{name}{{pod="{pod_name}"}}'
    server.post({"series": series, "timestamps": times, "values": values})
    return series


def test_a_new_pod_has_the_band_of_those_that_it_replaced(server, name):
    release = Release(END, metric=name)
    server.post(release.points)
    found = family(server, release.new[0])
    assert (names(found["replaced"]), names(found["peers"])) == (release.old, release.new[1:])
    assert found["band"] == pytest.approx({"low": 90, "level": 100, "high": 110}, abs=1)
    assert parse_time(found["first_time"]) == release.time * SECOND
    assert found["young"] and not found["sampled"]
    assert len(found["peers"][0]["points"]) == AFTER and found["replaced"][0]["points"]

    first = family(server, release.old[0])
    assert not (first["young"] or first["band"] or first["replaced"])


def test_the_span_and_max_points_bound_the_points_but_not_the_band(server, name):
    release = Release(END, metric=name)
    server.post(release.points)
    late = family(server, release.new[0], from_=release.time, max_points=10)
    assert not late["replaced"][0]["points"] and 2 <= len(late["peers"][0]["points"]) <= 10
    for span in ({"to": 1}, {"from_": 4_000_000_000}, {"from_": 1, "to": 9_000_000_000}):
        assert family(server, release.new[0], **span)["band"] == late["band"]


def test_a_short_bad_release_is_replaced_by_its_rollback_and_leaves_the_band(server, name):
    send(server, name, pod("pay", OLD, 0), range(500), 100)
    bad = send(server, name, pod("pay", NEW, 0), range(500, 570), 900)
    found = family(server, send(server, name, pod("pay", OLD, 1), range(570, 590), 100))
    assert names(found["replaced"]) == [bad] and found["band"]["high"] < 110


def test_an_added_pod_replaces_none_and_a_like_name_is_no_member(server, name):
    elder = send(server, name, pod("pay", OLD, 0), range(100), 100)
    send(server, name, "pay-api-1", range(100), 5000)
    found = family(server, send(server, name, pod("pay", OLD, 1), range(99, 100), 100))
    assert (found["replaced"], names(found["peers"])) == ([], [elder])
    assert found["band"] == {"low": 100, "level": 101, "high": 102}


def test_a_counters_band_is_of_rates(server, name):
    for number, steps in enumerate((range(100), range(100, 110))):
        series = f'{name}_total{{pod="{pod("pay", OLD, number)}"}}'
        times = [END + INTERVAL * step for step in steps]
        server.post({"series": series, "timestamps": times, "values": [30 * s for s in steps]})
    assert family(server, series)["band"] == {"low": 2, "level": 2, "high": 2}


def test_of_a_large_family_only_some_are_read(server, name):
    times, count = [END, END + 15, END + 30], 2 * MOST_CONSIDERED
    members = [f'{name}{{pod="{pod("pay", OLD, number)}"}}' for number in range(count)]
    server.post([{"series": one, "timestamps": times, "values": [5] * 3} for one in members])
    found = family(server, send(server, name, pod("pay", NEW, 0), range(3, 9), 50))
    assert found["sampled"] and len(found["replaced"]) == MOST_DRAWN


def test_a_series_without_a_family_and_wrong_requests(server, name):
    server.post({"series": name, "value": 1})
    found = family(server, name)
    assert (found["family"], found["band"], found["peers"]) == (None, None, [])
    server.get("/v1/family", 404, series=f"{name}_other")
    for wrong in ({"max_points": 0}, {"from_": "noon"}, {"from_": 9, "to": 8}):
        server.get("/v1/family", 422, series=name, **wrong)


def test_it_needs_the_read_token(start_server):
    token = "r" * 32
    server = start_server(env={"ENTROWATCH_READ_TOKEN": token, "ENTROWATCH_WRITE_TOKEN": "w" * 32})
    server.get("/v1/family", 401, series="a")
    server.http.headers["Authorization"] = f"Bearer {token}"
    server.get("/v1/family", 404, series="a")
