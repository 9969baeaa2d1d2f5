from itertools import pairwise

import numpy as np

from entrowatch.service.by_series import by_series
from entrowatch.service.demo import BACKFILL, demo_batch
from entrowatch.times import SECOND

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
