"""Calls each kernel of ingest with the types that the service will, and no work."""

import numpy as np

from entrowatch.detection import warm_up
from entrowatch.detection.counters import stretches
from entrowatch.detection.entropy.window import histograms
from entrowatch.detection.families.bulletins import of_series
from entrowatch.detection.rates import rates
from entrowatch.detection.signals import SIGNAL
from entrowatch.ingest.cache.catch_up import catch_up
from entrowatch.ingest.cache.copies import Copies
from entrowatch.ingest.steps.admission import Admission
from entrowatch.ingest.steps.appends import Columns, encode_appends
from entrowatch.ingest.steps.resting import REST, Rested, measure_resting
from entrowatch.store.records import POINT

_INTEGERS, _FLOATS = np.zeros(0, np.int64), np.zeros(0)


def _admission() -> None:
    Admission(1).readmit(_INTEGERS, np.zeros(1, np.int64), np.zeros(0, POINT))
    Admission(1).would_move(_INTEGERS, _INTEGERS, _INTEGERS, _FLOATS)
    rates(_INTEGERS, _FLOATS)
    stretches(np.arange(100.0, 0, -1))


def _records() -> None:
    copies, scores = Copies.allocate(2), np.zeros(0, np.float32)
    columns = Columns(_INTEGERS, _INTEGERS, _INTEGERS, _FLOATS, _FLOATS, scores)
    counted = histograms(_FLOATS, _INTEGERS, _INTEGERS)
    encode_appends(copies, columns, counted, now=0, revision=1)
    rested = Rested(_FLOATS, counted, np.zeros(0, SIGNAL), _INTEGERS)
    measure_resting(np.zeros(1, REST), _INTEGERS, _INTEGERS, _INTEGERS, _INTEGERS, rested)
    of_series("", _INTEGERS, _FLOATS, 1, is_counter=False)
    catch_up(copies, _INTEGERS, [])


WARM_UPS = (*warm_up.WARM_UPS, _admission, _records)
"""The longest comes first."""
