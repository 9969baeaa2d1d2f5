"""A primary that real Sentinels replace."""

import pytest

from entrowatch.store.checks import check_versions
from entrowatch.store.connection import Connection
from entrowatch.store.errors import Unavailable
from tests.support.load import KEEP_ALL, Load
from tests.support.redis_groups import SentinelGroup, is_primary
from tests.support.streams import body, stepping
from tests.support.waiting import eventually

pytestmark = pytest.mark.system


@pytest.fixture(scope="module")
def group(tmp_path_factory):
    with SentinelGroup(tmp_path_factory.mktemp("sentinel")) as starting:
        yield starting.start()


def test_the_primary_is_killed_under_load(group, start_server, name):
    primary, replica = group.settle()
    server = start_server(redis_url=group.url, wait_replicas=1, redis_timeout=2, defaults=KEEP_ALL)
    with Load([server], name) as load:
        primary.kill()
        load.until(lambda: is_primary(replica))
        load.until_refused("0 of 1 Redis replicas")
        primary.start()
        assert load.audit().flaws.keys() <= {"events_repeated"}
    assert "secret" not in f"{load.failures}{server.output}"


def test_a_deposed_primary_that_still_takes_writes_is_left(group, start_server, name):
    primary, replica = group.settle()
    server = start_server(redis_url=group.url)
    server.post(body(name, stepping(10)))
    # The Sentinels can no longer turn it into a replica, nor close its connections.
    primary.client.execute_command("ACL", "SETUSER", "default", "-slaveof", "-replicaof", "-client")
    group.sentinels[0].execute_command("SENTINEL", "FAILOVER", "main")
    eventually(lambda: is_primary(replica))

    def writes_to_the_new_primary():
        before = replica.client.dbsize()
        server.http.post("/v1/points", json={"series": f"{name}_{next(numbers)}", "value": 1})
        return replica.client.dbsize() > before

    numbers = iter(range(10_000))
    eventually(writes_to_the_new_primary)
    assert is_primary(primary)


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("/main", "/other", "no Sentinel knows a working primary named other"),
        ("sentinel-secret", "wrong-secret", "a Sentinel refused the login"),
        ("data-secret", "wrong-secret", "Redis refused the user name or password"),
    ],
)
async def test_a_mistake_in_the_url_is_named(group, right, wrong, cause):
    connection = Connection(group.url.replace(right, wrong))
    with pytest.raises(Unavailable, match=cause) as refusal:
        await check_versions(connection)
    await connection.close()
    assert "secret" not in str(refusal.value)
