"""Long runs of points, as in a backfill, taken through their detectors on several cores."""

import os
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from entrowatch.detection.run import Detectors, Trace, measure
from entrowatch.structs import Floats, Integers

_THREADS = min(os.cpu_count() or 1, 4)
_LEAST_SHARE = 10_000
"""Fewer points do not repay the handover."""
_LEAST_RUN = 100
"""With fewer points a series, the time goes elsewhere."""

_pool = ThreadPoolExecutor(_THREADS, "measure")


def measure_in_shares(
    detectors: Detectors, slots: Integers, bounds: Integers, times: Integers, values: Floats
) -> Trace:
    """As `measure`. Series have nothing in common, and the kernels release the GIL."""
    count = min(_THREADS, len(slots), len(values) // _LEAST_SHARE)
    if count < 2 or len(values) < _LEAST_RUN * len(slots):
        return measure(detectors, slots, bounds, times, values)

    def share(rows: tuple[int, int]) -> Trace:
        own = bounds[rows[0] : rows[1] + 1]
        span = slice(own[0], own[-1])
        trace = measure(detectors, slots[slice(*rows)], own - own[0], times[span], values[span])
        return trace.shifted(own[0])

    cuts = [len(slots) * i // count for i in range(count + 1)]
    fields = zip(*_pool.map(share, pairwise(cuts)), strict=True)
    return Trace(*(np.concatenate(parts, dtype=parts[0].dtype) for parts in fields))
