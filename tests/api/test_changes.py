from contextlib import ExitStack

import pytest
from websockets.exceptions import ConnectionClosed

from entrowatch.api import models
from tests.support.service import receive
from tests.support.streams import FIRST_TIME, body, stepping


def cause_change(server, series):
    (change,) = server.post(body(series, stepping(150, 30)))["changes"]
    return change


def test_past_changes_page_and_filter(server, name):
    changes = server.post(body(name, stepping(150, 150, 150, 150)))["changes"]
    assert len(changes) == 3

    first = server.get("/v1/changes", match=name, limit=2)
    models.ChangePage.model_validate(first)
    rest = server.get("/v1/changes", match=name, after=first["next"])
    assert (first["more"], rest["more"], rest["gap"]) == (True, False, False)
    assert first["changes"] + rest["changes"] == changes
    assert server.get("/v1/changes", match=name, after=rest["next"])["next"] is None
    assert server.get("/v1/changes", series=name, order="newest")["changes"] == changes[::-1]
    at = (FIRST_TIME + 300 * 60) * 1000
    assert server.get("/v1/changes", series=name, from_=at, to=at)["changes"] == [changes[1]]


def test_one_change_comes_with_its_points_and_the_entropy_response(server, name):
    values = stepping(300, 300)
    (change,) = server.post(body(name, values))["changes"]
    detail = server.get(f"/v1/changes/{change['id']}")
    models.EventDetail.model_validate(detail)

    assert detail.items() >= change.items()
    assert set(values[200:400]) <= {point["value"] for point in detail["points"]}
    response = detail["response"]
    assert (response["start_index"], response["ended"]) == (300, True)
    assert 90 <= response["duration"] <= 100
    assert response["extremum"] == min(point["entropy"] for point in detail["points"])


def test_a_subscriber_gets_only_what_is_new_and_matches(server, name):
    cause_change(server, f'{name}{{host="a",n="old"}}')
    with server.socket("/v1/ws/changes", match=f'{name}{{host="a"}}') as socket:
        cause_change(server, f'{name}{{host="b"}}')
        wanted = cause_change(server, f'{name}{{host="a"}}')
        assert receive(socket) == wanted


def test_a_subscriber_resumes_on_another_instance(start_server, redis_server):
    one, other = (start_server(redis_url=redis_server.url) for _ in range(2))
    with one.socket("/v1/ws/changes") as socket:
        cause_change(other, "first")
        cursor = receive(socket)["cursor"]
    missed = [cause_change(one, f"missed{i}") for i in range(5)]

    with other.socket("/v1/ws/changes", after=cursor) as socket:
        live = cause_change(one, "live")
        assert [receive(socket) for _ in range(6)] == [*missed, live]


def test_expired_events_give_a_gap(start_server):
    server = start_server(max_events=3)
    changes = [cause_change(server, f"s{i}") for i in range(6)]

    with server.socket("/v1/ws/changes", after=changes[1]["cursor"]) as socket:
        assert receive(socket)["type"] == "gap"
        assert [receive(socket) for _ in range(3)] == changes[3:]
    # The event at this cursor has expired, but none after it.
    with server.socket("/v1/ws/changes", after=changes[2]["cursor"]) as socket:
        assert receive(socket) == changes[3]
    poll = server.get("/v1/changes", series="quiet", after=changes[1]["cursor"])
    assert poll["gap"]
    assert not server.get("/v1/changes", series="quiet", after=poll["next"])["gap"]
    with server.socket("/v1/ws/changes", after="999999999999999-1") as socket:
        assert receive(socket)["type"] == "gap"
        assert cause_change(server, "later") == receive(socket)


def test_a_subscriber_can_resume_before_its_first_event(server, name):
    with server.socket("/v1/ws/changes", series=name, positions="true") as socket:
        position = receive(socket)
        assert position["cursor"] == socket.response.headers["Entrowatch-Cursor"]
    change = cause_change(server, name)
    with server.socket("/v1/ws/changes", series=name, after=position["cursor"]) as socket:
        assert position["cursor"] == socket.response.headers["Entrowatch-Cursor"]
        assert receive(socket) == change


def test_subscribers_cost_redis_nothing(start_server, redis_server):
    server = start_server(redis_url=redis_server.url)
    with ExitStack() as stack:
        sockets = [stack.enter_context(server.socket("/v1/ws/changes")) for _ in range(30)]
        redis_server.client.config_resetstat()
        change = cause_change(server, "cpu")

        assert [receive(socket) for socket in sockets] == [change] * 30
        assert redis_server.client.info("clients")["blocked_clients"] <= 1
        assert redis_server.client.info("commandstats")["cmdstat_evalsha"]["calls"] < 30


def test_a_bad_subscription_is_told_why(server):
    with server.socket("/v1/ws/changes", match="a{") as socket:
        assert receive(socket)["field"] == "match"
        with pytest.raises(ConnectionClosed, match="1008"):
            socket.recv()
