"""What a replica that is behind costs at a failover, with and without `wait_replicas`."""

import pytest

from tests.support.load import patiently
from tests.support.proxy import Proxy
from tests.support.redis_groups import REPLICATING, has_replica
from tests.support.redis_server import RedisServer
from tests.support.streams import body, offline_events, stepping, without_cursors
from tests.support.waiting import eventually

VALUES = stepping(150, 150)


@pytest.fixture
def pair(tmp_path):
    """A primary, its replica, and the link between them."""
    with (
        RedisServer(tmp_path / "primary", *REPLICATING) as primary,
        Proxy(primary.port) as link,
        RedisServer(tmp_path / "replica", "--replicaof", "127.0.0.1", link.port) as replica,
    ):
        eventually(lambda: has_replica(primary))
        yield primary, replica, link


def test_a_retry_is_not_acknowledged_before_a_replica_has_the_points(start_server, pair):
    primary, replica, link = pair
    server = start_server(redis_url=primary.url, wait_replicas=1, redis_timeout=2)
    first, second = body("cpu", VALUES[:100]), body("cpu", VALUES[100:], 100)
    eventually(lambda: server.http.post("/v1/points", json=first).is_success)

    # The replica stays connected and has all that went before, but now applies nothing.
    replica.client.execute_command("CLIENT", "PAUSE", 60_000, "WRITE")
    assert "0 of 1 Redis replicas" in server.post(second, 503)["message"]
    # On new connections, which have written nothing, and with nothing left to write.
    primary.client.client_kill_filter(_type="normal", skipme=True)
    assert server.get("/v1/entropy", series="cpu")["points"] == len(VALUES)
    assert "0 of 1 Redis replicas" in server.post(second, 503)["message"]

    replica.client.execute_command("CLIENT", "UNPAUSE")
    eventually(lambda: server.http.post("/v1/points", json=second).is_success)
    link.block()
    replica.client.replicaof("NO", "ONE")
    history = start_server(redis_url=replica.url).get("/v1/history", series="cpu")
    assert [point["value"] for point in history["points"]] == VALUES


def test_without_waiting_a_failover_loses_whole_commits_and_resending_mends_it(start_server, pair):
    primary, replica, link = pair
    server = start_server(redis_url=primary.url)
    server.post([body("cpu", VALUES[:100]), body("earlier", VALUES)])
    offset = primary.client.info("replication")["master_repl_offset"]
    eventually(lambda: replica.client.info("replication")["master_repl_offset"] >= offset)
    link.block()
    (lost,) = server.post(body("cpu", VALUES[100:], 100))["changes"]

    # The service's address now leads to what the replica had.
    replica.client.replicaof("NO", "ONE")
    replica.client.config_set("repl-diskless-sync-delay", 0)
    primary.client.replicaof("127.0.0.1", replica.port)
    eventually(lambda: primary.client.info("replication")["master_link_status"] == "up")
    primary.client.replicaof("NO", "ONE")

    assert patiently(server, "/v1/entropy", series="cpu")["points"] == 100
    receipt = server.post(body("cpu", VALUES))
    assert (receipt["duplicates"], receipt["accepted"]) == (100, 200)
    assert [event["id"] for event in receipt["changes"]] == [lost["id"]]
    stored = server.get("/v1/changes", series="cpu")["changes"]
    assert without_cursors(stored) == offline_events("cpu", VALUES)
