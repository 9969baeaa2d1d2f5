"""Compiles the ingest kernels, or loads them from the cache, before the first request."""

import numpy as np

from entrowatch.detection.kernel import FINDING
from entrowatch.detection.rates import rates
from entrowatch.service.ingest.advance import Arrivals, Progress, advance
from entrowatch.service.ingest.cache import Cache
from entrowatch.service.ingest.measure import catch_up, count_bins, measure, refill
from entrowatch.service.rules import Rules
from entrowatch.store.keys import SeriesKeys
from entrowatch.store.records import POINT


def warm_up() -> None:
    """Call each kernel with the types that the service will, and no work."""
    policy = Rules().default
    cache = Cache(0, policy.detector.window)
    cache.make_room([policy], [])
    slot, table = cache.add("series", SeriesKeys.of("series"), policy, 0), cache.table
    none, values, data = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.uint8)
    points, findings = np.zeros(0, POINT), np.zeros(0, FINDING)

    measure(table, slot, points, findings, np.empty(2))
    refill(table, slot, points, np.empty(2))
    count_bins(table, slot, np.empty(policy.detector.bin_count, np.int64))
    advance(
        table, none, none, none, Arrivals(none, values, data, 0, 0), 1, Progress.allocate(0, 0, 0)
    )
    catch_up(table, none, data, none, table, findings)
    rates(none, values)
