from itertools import pairwise

import numpy as np
import pytest

from entrowatch.config.rules import Rules
from entrowatch.demo.shop import BACKFILL, demo_batch, planned_changes
from entrowatch.offline.analysis import analyze
from entrowatch.offline.by_series import by_series
from entrowatch.times import SECOND, parse_time

NOW = 1_740_787_200 * SECOND + 123


def points_of(*batches):
    return sorted(
        (series, time, value)
        for batch in batches
        for series, times, values in by_series(batch)
        for time, value in zip(times.tolist(), values.tolist(), strict=True)
    )


def test_pieces_join_up_to_the_whole():
    cuts = [NOW - BACKFILL, NOW - 700 * SECOND, NOW - 700 * SECOND + 5, NOW - SECOND, NOW]
    pieces = [demo_batch(end, start) for start, end in pairwise(cuts)]
    whole = demo_batch(NOW)
    assert points_of(*pieces) == points_of(whole)
    assert len(whole) == 7 * 1800 and np.isfinite(whole.values).all()


def test_a_clock_that_went_back_gives_no_points():
    assert len(demo_batch(NOW - BACKFILL, NOW)) == 0


@pytest.mark.parametrize("hours", [0, 5, 1000])
def test_the_detector_finds_what_was_planned_and_little_else(hours):
    end = NOW + hours * 3600 * SECOND
    found = analyze(demo_batch(end), Rules()).report()["changes"]

    def match(change, event):
        apart = abs(parse_time(event["change_time"]) - change.time)
        return event["series"] == change.series and apart <= 60 * SECOND

    planned = planned_changes(end - BACKFILL, end)
    due = planned_changes(end - BACKFILL + 150 * SECOND, end - 100 * SECOND)
    missed = [change for change in due if not any(match(change, event) for event in found)]
    false = [event for event in found if not any(match(change, event) for change in planned)]
    assert len(due) > 12 and len(missed) <= 2 and len(false) <= 2
