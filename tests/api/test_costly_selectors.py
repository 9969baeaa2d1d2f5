"""No regular expression of a user's can stall the service."""

import random
from contextlib import ExitStack

import pytest

from tests.support.service import receive
from tests.support.sinks import raise_change

# RE2 is linear, but on this it needs thousands of steps for each character.
COSTLY = "(?:[ab]*a?){1000}(?:[ab]*a?){1000}c"
LONG = "".join(random.Random(0).choices("ab", k=4000))


def selector(name, pattern, times=1):
    return f"{name}{{" + ",".join([f'text!~"{pattern}"'] * times) + "}"


@pytest.mark.parametrize("pattern", ["(a+)+b", "(a|aa)+b", "(.*a){30}b"])
def test_patterns_that_backtrack_for_ever_elsewhere_are_answered(server, name, pattern):
    match = selector(name, pattern)
    with server.socket("/v1/ws/changes", match=match) as socket:
        event = raise_change(server, name, labels={"text": "a" * 4000})
        assert receive(socket) == event
    assert server.get("/v1/changes", match=match)["changes"] == [event]
    assert server.get("/v1/series", match=match)["total"] == 1


def test_many_costly_patterns_in_one_selector_are_refused(server, name):
    match = selector(name, COSTLY, 50)
    for path in ("/v1/changes", "/v1/series"):
        assert "too complex" in server.get(path, 422, match=match)["message"]
    assert "too complex" in server.get("/prometheus/api/v1/query", 400, query=match)["error"]
    with server.socket("/v1/ws/changes", match=match) as socket:
        assert "too complex" in receive(socket)["message"]


def test_a_dashboard_may_select_hundreds_of_hosts(server, name):
    hosts = "|".join(f"{random.Random(n).getrandbits(56):x}" for n in range(500))
    assert server.get("/v1/changes", match=f'{name}{{host=~"{hosts}"}}')["changes"] == []


def test_costly_subscribers_hold_up_only_each_other(start_server):
    server = start_server()
    with ExitStack() as stack:
        *costly, plain = (
            stack.enter_context(server.socket("/v1/ws/changes", match=match))
            for match in [*[selector("cpu", COSTLY, 3)] * 20, "cpu"]
        )
        event = raise_change(server, "cpu", labels={"text": LONG})
        assert receive(plain) == event
        assert server.post({"series": "cpu", "value": 1})["accepted"] == 1
        # Had they been matched on the event loop, all would have had the event before that reply.
        with pytest.raises(TimeoutError):
            for socket in costly:
                socket.recv(timeout=0)


def test_a_costly_match_gives_the_right_answer(server, name):
    with server.socket("/v1/ws/changes", match=selector(name, COSTLY)) as socket:
        raise_change(server, name, labels={"text": LONG[:200] + "c"})
        event = raise_change(server, name, labels={"text": LONG[:200]})
        assert receive(socket) == event
    assert server.get("/v1/changes", match=selector(name, COSTLY))["changes"] == [event]
