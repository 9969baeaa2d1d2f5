"""Calls the kernels that every series goes through, with their real types and no work."""

import numpy as np

from entrowatch.detection.entropy.window import normalized_entropy
from entrowatch.detection.incidents.signals import WATCH, scan
from entrowatch.detection.run import run
from entrowatch.detection.settings import Settings

_INTEGERS, _FLOATS = np.zeros(0, np.int64), np.zeros(0)


def _detectors() -> None:
    run(_INTEGERS, _FLOATS, Settings())


def _windows() -> None:
    normalized_entropy(_FLOATS)


def _signals() -> None:
    columns = _INTEGERS, np.zeros(1, np.int64), _INTEGERS, _FLOATS, _FLOATS
    scan(np.zeros(1, WATCH), Settings().packed(), *columns)


WARM_UPS = (_detectors, _windows, _signals)
"""The longest comes first."""
