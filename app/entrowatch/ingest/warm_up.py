"""Compiles the ingest kernels, or loads them from the cache, before the first request."""

import numpy as np

from entrowatch.config.rules import Rules
from entrowatch.detection.rates import rates
from entrowatch.ingest.advance import Arrivals, advance
from entrowatch.ingest.cache import Cache
from entrowatch.ingest.catch_up import follow
from entrowatch.ingest.measure import count_bins, refill
from entrowatch.store.keys import SeriesKeys
from entrowatch.store.records import POINT


def warm_up() -> None:
    """Call each kernel with the types that the service will, and no work."""
    policy = Rules().default
    cache = Cache(0, policy.detector.window)
    cache.make_room([policy], [])
    slot, table = cache.add("series", SeriesKeys.of("series"), policy, 0), cache.table
    none, values, data = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.uint8)

    advance(table, none, none, none, Arrivals(none, values, data, 0, 0), revision=1)
    follow(table, none, [])
    refill(table, slot, np.zeros(0, POINT))
    count_bins(table, slot, np.empty(policy.detector.bin_count, np.int64))
    rates(none, values)
