"""Markers and mutes: their routes, commands and bounds."""

import asyncio
import json
import time

import pytest

from entrowatch.api import incident_models as models
from entrowatch.formats.errors import TooLarge
from entrowatch.incidents import markers, mutes
from entrowatch.store.connection import Connection
from entrowatch.times import EARLIEST, LATEST, SECOND, parse_time
from tests.support.cli import entrowatch, failure
from tests.support.waiting import eventually

TEXT = "=1+1 <!channel> \x1b[2J\n'é\""


def post(server, path, body, status=200):
    reply = server.http.post(path, content=json.dumps(body))
    assert reply.status_code == status, reply.text
    return reply.json()


def test_markers_are_kept_exactly_and_found_by_time_and_series(server, name):
    body = {"text": TEXT, "time": "1999-01-01T00:00:00Z", "labels": {"service": name, "v": "2"}}
    marker = post(server, "/v1/markers", body)
    assert marker == body | {"id": marker["id"]} == post(server, "/v1/markers", body)
    general = post(server, "/v1/markers", {"text": name, "time": "1999-01-02T00:00:00Z"})

    def found(**parameters):
        reply = server.get("/v1/markers", from_="1999-01-01", to="1999-01-02", **parameters)
        models.MarkerList.model_validate(reply)
        return reply["markers"]

    assert found() == found(series=f'cpu{{service="{name}"}}') == [marker, general]
    assert found(limit=1) == found(series='cpu{service="other"}') == [general]
    for one in (marker, general):
        assert server.http.delete(f"/v1/markers/{one['id']}").json() == {"deleted": one["id"]}
    assert found() == [] and server.http.delete(f"/v1/markers/{marker['id']}").status_code == 404


def test_a_mute_is_listed_until_it_ends(server, name):
    mute = post(server, "/v1/mutes", {"match": name, "until": time.time() + 2, "comment": TEXT})
    assert models.Mute.model_validate(mute).comment == TEXT
    assert mute in server.get("/v1/mutes")["mutes"]
    eventually(lambda: mute not in server.get("/v1/mutes")["mutes"])


@pytest.mark.parametrize(
    ("path", "body", "field"),
    [
        ("markers", {}, "text"),
        ("markers", [], "body"),
        ("markers", {"text": " "}, "text"),
        ("markers", {"text": "x" * 501}, "text"),
        ("markers", {"text": "x", "time": "soon"}, "time"),
        ("markers", {"text": "x", "time": True}, "time"),
        ("markers", {"text": "x", "labels": {"a": 1}}, "labels"),
        ("markers", {"text": "x", "lables": {}}, "lables"),
        ("mutes", {"match": "a{", "for": "1h"}, "match"),
        ("mutes", {"match": "", "for": "1h"}, "match"),
        ("mutes", {"match": "a"}, "until"),
        ("mutes", {"match": "a", "for": "1h", "until": "2200-01-01"}, "until"),
        ("mutes", {"match": "a", "until": "2020-01-01"}, "until"),
        ("mutes", {"match": "a", "for": "long"}, "for"),
        ("mutes", {"match": "a", "for": 9e9}, "for"),
    ],
)
def test_a_bad_field_is_named(server, path, body, field):
    assert post(server, f"/v1/{path}", body, 422)["field"] == field


def test_a_body_that_is_no_json_or_too_large(server):
    assert server.http.post("/v1/markers", content=b'{"text": "\\ud800"}').status_code == 400
    post(server, "/v1/mutes", {"match": "a" * 100_000}, 413)


def test_both_are_bounded(redis_server, monkeypatch):
    async def fill():
        connection = Connection(redis_server.url)
        marked, muted, now = markers.Markers(connection), mutes.Mutes(connection), time.time_ns()
        for at in (2, 1, 3, 4):
            await marked.add("deploy", at, {})
        assert [marker.time for marker in await marked.between(EARLIEST, LATEST)] == [2, 3, 4]
        for name, until in (("ended", now), ("a", LATEST), ("b", LATEST)):
            await muted.add(name, until, "")
        with pytest.raises(TooLarge, match="2 mutes"):
            await muted.add("c", LATEST, "")
        assert [mute.match for mute in (await muted.current()).in_force(0)] == ["a", "b"]
        await connection.close()

    monkeypatch.setattr(markers, "MAX_MARKERS", 3)
    monkeypatch.setattr(mutes, "MAX_MUTES", 2)
    asyncio.run(fill())


@pytest.mark.parametrize(
    ("command", "arguments", "shown"),
    [
        ("mark", [TEXT, "--label", "service=a=b", "--time", "1998-01-01"], "service=a=b"),
        ("mute", ['{host="db-3"}', "--for", "2h", "--comment", TEXT], '{host="db-3"}'),
    ],
)
def test_the_commands_add_list_and_remove(server, command, arguments, shown):
    [line] = entrowatch(command, *arguments, "--url", server.url).stdout.splitlines()
    assert shown in line and "\\x1b[2J\\n'é" in line
    assert line in entrowatch(command, "--list", "--url", server.url).stdout
    remove = (command, "--remove", line.split()[0], "--url", server.url)
    assert entrowatch(*remove).exit_code == 0
    assert line not in entrowatch(command, "--list", "--url", server.url).stdout
    assert "there is no m" in failure(*remove)


def test_mute_lasts_as_long_as_it_says(server, name):
    printed = entrowatch("mute", name, "--for", "2h", "--format", "json", "--url", server.url)
    mute = json.loads(printed.stdout)
    assert abs(parse_time(mute["until"]) - parse_time(mute["created"]) - 7200 * SECOND) < SECOND


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["mark"], "one of TEXT"),
        (["mark", "x", "--label", "service"], "NAME=VALUE"),
        (["mark", "x", "--time", "soon"], "neither RFC 3339"),
        (["mute", "a"], "--for"),
        (["mute", "a", "--list"], "one of SELECTOR"),
        (["mute", "a{", "--for", "1h"], "not a selector"),
        (["watch", "--incidents", "--series", "a"], "--match"),
    ],
)
def test_the_commands_name_what_is_wrong(server, arguments, cause):
    assert cause in failure(*arguments, "--url", server.url)
