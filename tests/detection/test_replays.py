"""A replay of retained history keeps what was learnt, wherever that history happens to begin."""

import numpy as np

from entrowatch import Settings
from entrowatch.detection.inheritance import inherit
from entrowatch.detection.run import Stream
from entrowatch.times import SECOND
from tests.support.routines import DAY, HOUR, bursts, nightly_job, seconds


def changes_after_a_replay(values, minutes, start, end):
    times = np.array(seconds(0, len(values)))[minutes] * SECOND
    values, (start, end) = values[minutes], np.searchsorted(minutes, [start, end])
    old, new = Stream(Settings()), Stream(Settings())
    old.extend(times[:end], values[:end])
    inherit(new._state, old._state.tobytes(), times[start:end], values[start:end])
    new.extend(times[start:end], values[start:end])
    return len(new.extend(times[end:], values[end:]).findings)


def test_history_may_begin_at_any_point_of_a_burst():
    values, minutes = bursts(15 * DAY, seed=4), np.arange(15 * DAY)
    first = 5 * DAY + np.argmax(values[5 * DAY :] > 40)
    starts = range(first - 3, first + 12)
    assert not any(changes_after_a_replay(values, minutes, start, 12 * DAY) for start in starts)


def test_history_may_begin_in_a_spell_of_sparse_points():
    minutes, sparse = np.arange(10 * DAY), 7 * DAY + 4 * HOUR
    minutes = minutes[(minutes < sparse) | (minutes >= sparse + 10 * HOUR) | (minutes % HOUR == 0)]
    assert not changes_after_a_replay(nightly_job(10 * DAY), minutes, sparse, sparse + 15 * HOUR)
