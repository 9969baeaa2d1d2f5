import numpy as np
import pytest

from entrowatch import Settings
from entrowatch.detection.run import Stream
from entrowatch.times import SECOND


@pytest.fixture
def watched():
    """Runs a series through the detector, and gives its trace and the state that it leaves."""

    def watch(values, seconds):
        stream = Stream(Settings())
        trace = stream.extend(np.asarray(seconds) * SECOND, np.asarray(values, float))
        return trace, stream._state[0]

    return watch
