from itertools import pairwise

import numpy as np
import pytest

from entrowatch.config.rules import Rules
from entrowatch.demo.player import BACKFILL, HEAD_START, Deploy, next_deploy
from entrowatch.demo.shop import ROLLBACK_AFTER, SERIES, STEP, shop_batch
from entrowatch.offline.analysis import analyze
from entrowatch.times import SECOND

NOW = 1_740_787_200 * SECOND + 123
HOUR = 3600 * SECOND


def test_pieces_join_up_to_the_whole():
    cuts = [NOW - 2 * HOUR, NOW - 700 * SECOND, NOW - 700 * SECOND + 5, NOW - STEP, NOW]
    deploys = [NOW - 800 * SECOND]
    pieces = [shop_batch(start, end, deploys) for start, end in pairwise(cuts)]
    whole = shop_batch(cuts[0], NOW, deploys)
    assert len(whole) == len(SERIES) * 2 * HOUR // STEP
    for column in ("owners", "times", "values"):
        joined = np.concatenate([getattr(piece, column) for piece in pieces])
        assert np.array_equal(joined, getattr(whole, column))


def test_a_clock_that_went_back_gives_no_points():
    assert len(shop_batch(NOW, NOW - HOUR, [])) == 0


@pytest.mark.parametrize("stored", [NOW - HOUR, NOW - 6 * STEP, NOW])
def test_a_deploy_changes_no_stored_point(stored):
    deploy = next_deploy(None, stored, NOW)
    assert NOW - HEAD_START - STEP < deploy.time <= NOW
    with_it, without = (shop_batch(NOW - 2 * HOUR, stored, one) for one in ([deploy.time], []))
    assert np.array_equal(with_it.values, without.values)


def test_the_next_deploy_waits_for_an_hour_or_more():
    last = Deploy(NOW, 1)
    assert next_deploy(last, NOW + HOUR - STEP, NOW + HOUR - STEP) is None
    assert next_deploy(last, NOW + HOUR, NOW + 3 * HOUR).number == 2


@pytest.mark.parametrize("hours", [0, 5.3, 1000.7])
def test_a_deploy_is_one_incident_with_its_cause_on_top_until_the_rollback(hours):
    now = NOW + int(hours * HOUR)
    deploy = next_deploy(None, 0, now).time
    for end, status in ((now, "open"), (deploy + 2 * ROLLBACK_AFTER, "closed")):
        (incident,) = analyze(shop_batch(now - BACKFILL, end, [deploy]), Rules()).incidents
        assert (incident["status"], incident["learning"]) == (status, False)
        assert incident["labels"] == {"service": "checkout", "shop": "demo"}
        assert incident["series"][0]["series"].startswith("demo_db_connections")
