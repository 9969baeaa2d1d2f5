"""Calls the kernels that every series goes through, with their real types and no work."""

import numpy as np

from entrowatch.detection.entropy.window import normalized_entropy
from entrowatch.detection.run import run
from entrowatch.detection.settings import Settings

_INTEGERS, _FLOATS = np.zeros(0, np.int64), np.zeros(0)


def _detectors() -> None:
    run(_INTEGERS, _FLOATS, Settings())


def _windows() -> None:
    normalized_entropy(_FLOATS)


WARM_UPS = (_detectors, _windows)
"""The longest comes first."""
