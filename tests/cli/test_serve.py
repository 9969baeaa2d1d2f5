import socket
import subprocess

import pytest

from tests.support.service import COMMAND, Server, environment
from tests.support.streams import body, offline_events, stepping, without_cursors
from tests.support.waiting import eventually


def refusal(*arguments, **variables):
    done = subprocess.run(
        [*COMMAND, "serve", *map(str, arguments)],
        env=environment(**variables),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    return line


def store_answers(server):
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str((server.data_dir / "store.sock").resolve())) == 0


@pytest.mark.parametrize("workers", [1, 2])
def test_everything_survives_a_kill(start_server, workers):
    server, values = start_server(workers=workers), stepping(200, 200, 100)
    (first,) = server.post(body("cpu", values[:390]))["changes"]
    status = server.get("/v1/entropy", series="cpu")

    server.kill()
    server.start()

    assert server.get("/v1/entropy", series="cpu") == status
    assert server.post(body("cpu", values))["duplicates"] == 390
    changes = server.get("/v1/changes")["changes"]
    assert changes[0] == first
    assert without_cursors(changes) == offline_events("cpu", values)


@pytest.mark.parametrize("end", [Server.stop, Server.kill])
def test_the_store_ends_with_the_service(tmp_path, end):
    with Server(tmp_path / ("a path too long for a socket " * 4)) as server:
        assert store_answers(server)
        assert not end(server)
        eventually(lambda: not store_answers(server))


def test_a_data_directory_or_port_in_use_gets_one_line(server, tmp_path):
    assert "another Entrowatch" in refusal("--port", 0, "--data-dir", server.data_dir)
    in_use = refusal("--data-dir", tmp_path, ENTROWATCH_PORT=str(server.port))
    assert f"port {server.port} is in use" in in_use
    server.get("/readyz")


def test_a_mistyped_key_stops_the_start(tmp_path):
    (tmp_path / "config.yaml").write_text("rules:\n- {match: cpu, histroy: 500}")
    assert "'history'" in refusal(ENTROWATCH_CONFIG=str(tmp_path / "config.yaml"))
