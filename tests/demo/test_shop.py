from itertools import pairwise

import numpy as np
import pytest

from entrowatch.config.rules import Rules
from entrowatch.demo.player import BACKFILL, HEAD_START, next_deploy
from entrowatch.demo.shop import ROLLBACK_AFTER, STEP, Deploy, living, shop_batch
from entrowatch.offline.analysis import analyze
from entrowatch.times import SECOND

NOW = 1_740_787_200 * SECOND + 123
HOUR = 3600 * SECOND


def names_of(batch):
    return np.array(batch.series)[batch.owners]


def test_pieces_join_up_to_the_whole():
    cuts = [NOW - 2 * HOUR, NOW - 700 * SECOND, NOW - 700 * SECOND + 5, NOW - STEP, NOW]
    deploys = [Deploy(NOW - 800 * SECOND, 1)]
    pieces = [shop_batch(start, end, deploys) for start, end in pairwise(cuts)]
    whole = shop_batch(cuts[0], NOW, deploys)
    assert len(whole) == 40 * 2 * HOUR // STEP
    assert np.array_equal(np.concatenate([names_of(piece) for piece in pieces]), names_of(whole))
    for column in ("times", "values"):
        joined = np.concatenate([getattr(piece, column) for piece in pieces])
        assert np.array_equal(joined, getattr(whole, column))


def test_a_clock_that_went_back_gives_no_points():
    assert len(shop_batch(NOW, NOW - HOUR, [])) == 0


@pytest.mark.parametrize("stored", [NOW - HOUR, NOW - 6 * STEP, NOW])
def test_a_deploy_changes_no_stored_point(stored):
    deploy = next_deploy(None, stored, NOW)
    assert NOW - HEAD_START - STEP < deploy.time <= NOW
    with_it, without = (shop_batch(NOW - 2 * HOUR, stored, one) for one in ([deploy], []))
    assert np.array_equal(with_it.values, without.values)
    assert np.array_equal(names_of(with_it), names_of(without))


def test_a_deploy_and_its_rollback_each_replace_the_checkouts_pods():
    deploy = next_deploy(None, 0, NOW)
    times = deploy.time, deploy.time + STEP, deploy.time + ROLLBACK_AFTER + STEP
    fleets = [set(living([deploy], time)) for time in times]
    assert fleets == [set(shop_batch(time - STEP, time, [deploy]).series) for time in times]
    assert len(set.union(*fleets)) == 40 + 2 * 12
    families = [{Rules().membership(name).family for name in fleet} for fleet in fleets]
    assert families[0] == families[1] == families[2] and len(families[0]) == 16


def test_the_next_deploy_waits_for_an_hour_or_more():
    last = Deploy(NOW, 1)
    assert next_deploy(last, NOW + HOUR - STEP, NOW + HOUR - STEP) is None
    assert next_deploy(last, NOW + HOUR, NOW + 3 * HOUR).number == 2


@pytest.mark.parametrize("hours", [0, 5.3, 1000.7])
def test_a_deploy_is_one_incident_with_its_cause_on_top_until_the_rollback(hours):
    now = NOW + int(hours * HOUR)
    deploy = next_deploy(None, 0, now)
    for end, status in ((now, "open"), (deploy.time + 2 * ROLLBACK_AFTER, "closed")):
        (incident,) = analyze(shop_batch(now - BACKFILL, end, [deploy]), Rules()).incidents
        assert (incident["status"], incident["learning"]) == (status, False)
        assert incident["cause"]["text"] == "its 3 pods were replaced with 2.4.1"
        assert incident["series"][0]["series"].startswith("demo_db_connections")
