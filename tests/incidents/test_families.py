"""A family's memory in the service: through kills, backups, expiry and an upgrade."""

import math
import time

import pytest

from entrowatch.config.rules import Rules
from entrowatch.formats.names import split_name
from entrowatch.incidents.grouping import Grouping
from entrowatch.incidents.watermark import IDLE_SECONDS
from entrowatch.store import keys
from entrowatch.times import SECOND
from tests.support.cli import entrowatch
from tests.support.pods import Pods, slow_release
from tests.support.redis_groups import Cluster
from tests.support.replay import listed, whole
from tests.support.routines import START, minute, send
from tests.support.senders import remote_write
from tests.support.service import Server
from tests.support.waiting import eventually

RELEASE, ROLLBACK, END = 500, 560, 620


@pytest.fixture(scope="module")
def pods():
    return slow_release(RELEASE, ROLLBACK, END)


def assert_as_detected(server, pods):
    assert whole(server, listed(server, 1, status_="closed")) == pods.analysis().incidents


def test_two_workers_and_kills_before_and_during_the_release(start_server, pods):
    server = start_server("--workers", 2)
    server.http.headers["Connection"] = "close"  # Each request may reach either worker.
    send(server, pods.values, 0, RELEASE, step=33)
    server.kill()
    send(server.start(), pods.values, RELEASE, RELEASE + 30, step=7)
    listed(server, 1, status_="open")
    server.kill()
    send(server.start(), pods.values, RELEASE + 30, END)
    assert_as_detected(server, pods)


def test_on_a_cluster_with_compare_and_the_list_of_series(start_server, tmp_path, pods):
    with Cluster(tmp_path / "cluster", replicas=False) as cluster:
        server = start_server(redis_url=cluster.url)
        send(server, pods.values, 0, END)
        assert_as_detected(server, pods)
        span = [START + 60 * RELEASE, START + 60 * (RELEASE + 40)]
        moved = server.get("/v1/compare", from_=span[0], to=span[1], limit=3)["series"]
        assert moved == pods.analysis().compare(span[0] * SECOND, span[1] * SECOND, 3)["series"]
        members = server.get("/v1/series", match=moved[0]["family"])["series"]
        assert [one["family"] for one in members] == [moved[0]["family"]] * 9
        server.stop()


def test_it_outlives_its_members_and_a_backup(start_server, tmp_path, pods):
    source, copy, file = start_server(), Server(tmp_path / "copy"), tmp_path / "store.backup"
    send(source, pods.values, 0, RELEASE)
    for one in source.get("/v1/series", match='{pod=~"pay.*"}')["series"]:
        assert source.http.delete("/v1/series", params={"series": one["series"]}).is_success
    source.stop()
    assert entrowatch("export", file, "--data-dir", source.data_dir).exit_code == 0
    assert entrowatch("import", file, "--data-dir", copy.data_dir).exit_code == 0
    with copy:
        send(copy, pods.values, RELEASE, END)
        assert_as_detected(copy, pods)


def test_an_upgraded_store_learns_its_families_from_history(start_server, redis_server, pods):
    server, client = start_server(redis_url=redis_server.url), redis_server.client
    send(server, pods.values, 0, RELEASE)
    server.stop()
    client.delete(*map(keys.signals, range(keys.PARTITIONS)))
    client.hset(keys.INCIDENTS.state, mapping={"grouping": "of another release", "revision": "0"})
    server.start()
    eventually(lambda: client.hget(keys.INCIDENTS.state, "revision") != b"0")
    send(server, pods.values, RELEASE, END)
    [incident] = listed(server, 1, status_="closed")
    assert "times as slow since its 3 pods were replaced with 1.1" in incident["summary"]


def test_stale_markers_end_the_slow_pods_at_once(start_server, pods):
    server = start_server()
    send(server, pods.values, 0, ROLLBACK)
    for name in (name for name in pods.values if 'version="1.1"' in name):
        metric, labels = split_name(name)
        marker = [((START + 60 * ROLLBACK) * 1000, math.nan)]
        assert remote_write(server, ({"__name__": metric} | labels, marker)).is_success
    send(server, pods.values, ROLLBACK, END)
    [incident], [without] = listed(server, 1, status_="closed"), pods.analysis().incidents
    assert ROLLBACK <= minute(incident["end_time"]) < minute(without["end_time"])


@pytest.mark.parametrize(("is_live", "told"), [(True, ["monitoring_stopped"]), (False, [])])
def test_when_all_live_points_cease_it_is_monitoring_that_has_stopped(is_live, told):
    grouping, last = Grouping(16, membership_of=Rules().membership), (START + 60 * 499) * SECOND
    wall, updates = last if is_live else time.time_ns(), []
    for one in Pods(500).run("pay", 0, 500).analysis().series:
        grouping.add_bulletins([one.series] * len(one.bulletins), one.bulletins, wall)
    for _ in range(4 * IDLE_SECONDS // 10):
        grouping.hear(10, [])
        updates += grouping.advance([], wall := wall + 10 * SECOND)
    assert [one["cause"]["kind"] for reason, one in updates if reason == "opened"] == told
