"""How the commands find a service and are let in."""

import socket

import pytest

from entrowatch.cli.client import Remote
from tests.support.cli import entrowatch, failure, running, write_table


@pytest.fixture(params=["send", "watch", "demo"])
def command(request, tmp_path):
    file = [write_table(tmp_path / "a.csv", {"a": [1, 2]})] if request.param == "send" else []
    return [request.param, *file]


def test_a_refused_connection(command):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        assert f"cannot reach http://{address}" in failure(*command, "--url", address)


def test_a_wrong_path(command, server):
    assert f"{server.url}/elsewhere answered 40" in failure(
        *command, "--url", f"{server.url}/elsewhere"
    )


@pytest.mark.parametrize(
    "url", ["", "ftp://a", "http://a:port", "http://[", "http://a..b", "http://me:secret@a", "a b"]
)
def test_a_malformed_address(url):
    line = failure("watch", "--url", url)
    assert "--url" in line and "secret" not in line and "cannot reach" not in line


def test_the_fitting_token_is_chosen(monkeypatch):
    def token(given, access):
        return Remote.at("localhost", given, access).headers["Authorization"]

    monkeypatch.delenv("ENTROWATCH_WRITE_TOKEN", raising=False)
    monkeypatch.setenv("ENTROWATCH_READ_TOKEN", "r")
    monkeypatch.setenv("ENTROWATCH_ADMIN_TOKEN", "a")
    chosen = token(None, "read"), token(None, "write"), token("given\n", "read")
    assert chosen == ("Bearer r", "Bearer a", "Bearer given")


def test_a_service_with_tokens(start_server, tmp_path):
    server = start_server(read_token="reading-token-1234", write_token="writing-token-1234")
    send = ["send", write_table(tmp_path / "a.csv", {"a": [1, 2]}), "--url", server.url]
    watch = ["watch", "--url", server.url]
    for command, role in ((send, "WRITE"), (watch, "READ")):
        assert f"needs a token; give --token or set ENTROWATCH_{role}_TOKEN" in failure(*command)
        line = failure(*command, "--token", "mistyped")
        assert "refused the token" in line and "mistyped" not in line
    assert "needs the write token" in failure(*send, "--token", "reading-token-1234")
    assert entrowatch(*send, env={"ENTROWATCH_TOKEN": "writing-token-1234"}).exit_code == 0
    with running(tmp_path, *watch, ENTROWATCH_READ_TOKEN="reading-token-1234") as watching:
        watching.wait_for("Watching")
