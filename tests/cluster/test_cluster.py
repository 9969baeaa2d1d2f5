"""Two instances on three primaries with replicas, through failovers and slot migrations."""

import time

import pytest
from redis.crc import key_slot

from entrowatch.store import keys
from tests.support.faults import stalled
from tests.support.load import KEEP_ALL, Load, patiently
from tests.support.redis_groups import Cluster, is_primary, slot_of
from tests.support.service import Server
from tests.support.streams import body, stepping
from tests.support.workers import batch, worker

FEED_SLOT = key_slot(keys.FEED)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as running:
        yield running


@pytest.fixture(scope="module")
def instances(tmp_path_factory, cluster):
    """One is given the seeds; the other, the plain URL of a replica."""
    settings = {"redis_timeout": 2, "wait_replicas": 1, "defaults": KEEP_ALL}
    with (
        Server(tmp_path_factory.mktemp("a"), redis_url=cluster.url, **settings) as first,
        Server(tmp_path_factory.mktemp("b"), redis_url=cluster.nodes[5].url, **settings) as second,
    ):
        yield [first, second]


@pytest.fixture
def load(cluster, instances, name):
    cluster.settle()
    with Load(instances, name, series=10) as running:
        yield running


def assert_sound_after_failover(load):
    # The feed is replicated as it is read, so a failover may tell an event again, by the same id.
    assert load.audit().flaws.keys() <= {"events_repeated"}


def test_equal_ranges_of_slots_hold_equal_numbers_of_partitions():
    slots = [key_slot(keys.names(partition)) for partition in range(keys.PARTITIONS)]
    assert [slot // 128 for slot in slots] == list(range(128))


def test_series_spread_over_the_primaries_and_either_instance_serves_all(cluster, instances, name):
    first, second = instances
    names = {f'{name}{{n="{i}"}}' for i in range(300)}
    assert first.post([body(series, stepping(120)) for series in names])["accepted"] == 300 * 120
    assert {one["series"] for one in patiently(second, "/v1/series", match=name)["series"]} == names
    assert all(node.client.dbsize() > 150 for node in cluster.nodes)
    assert second.http.delete("/v1/series", params={"series": min(names)}).is_success
    first.get("/v1/entropy", 404, series=min(names))


def test_slots_migrate_under_load(cluster, load):
    for slot in (slot_of(next(iter(load.signals))), FEED_SLOT):
        # The pause is the fault: it keeps the slot half moved while commits come.
        cluster.migrate(slot, cluster.other_primary(slot), lambda: time.sleep(0.1))
        load.advance(5)
    assert not load.audit().flaws


def test_a_slot_migrates_atomically_under_load(cluster, load):
    slot = slot_of(next(iter(load.signals)))
    source, target = cluster.owner(slot), cluster.other_primary(slot)
    if "valkey_version" not in source.client.info():
        pytest.skip("CLUSTER MIGRATESLOTS is Valkey's")
    words = ("MIGRATESLOTS", "SLOTSRANGE", slot, slot, "NODE", target.id)
    source.client.execute_command("CLUSTER", *words)
    load.until(lambda: cluster.owner(slot) is target)
    assert not load.audit().flaws


async def test_a_rebuild_during_a_migration_keeps_the_history(cluster, name):
    values, slot = stepping(300, 100), slot_of(name)
    async with worker(cluster) as service:
        await service.ingester.ingest(batch({name: values}))
    target = cluster.other_primary(slot)
    cluster.begin_migration(slot, target)
    try:
        async with worker(cluster, defaults={"window": 50}) as service:
            assert (await service.reader.points(name)).raw.tolist() == values
            assert (await service.reader.status(name))["window"] == 50
    finally:
        cluster.migrate(slot, target)


def test_the_primary_of_the_feed_is_killed_under_load(cluster, load):
    primary = cluster.owner(FEED_SLOT)
    replica = cluster.replica_of(primary)
    primary.kill()
    load.until(lambda: is_primary(replica))
    load.until_refused("0 of 1 Redis replicas")
    primary.start()
    assert_sound_after_failover(load)


def test_a_primary_stalls_and_comes_back_deposed(cluster, load):
    primary = cluster.owner(slot_of(next(iter(load.signals))))
    replica = cluster.replica_of(primary)
    with stalled(primary.process):
        load.until(lambda: is_primary(replica))
    assert_sound_after_failover(load)


def test_a_planned_failover_and_a_new_node_lose_nothing_without_waiting(
    cluster, start_server, name
):
    cluster.settle()
    with Load([start_server(redis_url=cluster.url, defaults=KEEP_ALL)], name) as load:
        replica = cluster.replica_of(cluster.owner(FEED_SLOT))
        replica.client.execute_command("CLUSTER", "FAILOVER")
        load.until(lambda: is_primary(replica))
        load.advance(5)

        newcomer = cluster.add_node()
        cluster.settle()
        for slot in (FEED_SLOT, slot_of(next(iter(load.signals)))):
            cluster.migrate(slot, newcomer, lambda: time.sleep(0.1))
        assert not load.audit().flaws
