"""Stage 4: whether a change matters."""

import numpy as np
import pytest

from entrowatch import detect
from tests.support.signals import every, found, noise

DAY = 1440


def with_bursts(points, *bursts):
    values = 100 + noise(points)
    for onset, length, size in bursts:
        values[onset : onset + length] += size
    return values


def after(index, values):
    return [e for e in detect(values, every(60, len(values))) if e.change_index >= index]


FREQUENT = [(onset, 20, 30) for onset in (500, 640, 830, 950, 1170, 1300, 1480, 1610)]


def test_a_frequent_burst_is_ordinary_and_so_is_its_end():
    assert after(1200, with_bursts(2000, *FREQUENT)) == []


def test_one_that_outlasts_its_precedents_is_reported_with_its_true_onset():
    rise, fall = after(1200, with_bursts(2500, *FREQUENT, (1800, 300, 30)))
    assert found([rise, fall]) == [("level_up", 1800), ("level_down", 2100)]
    assert 20 < rise.detected_index - 1800 < 60


def test_one_that_dwarfs_them_is_reported_at_once():
    rise, _ = after(1200, with_bursts(2000, *FREQUENT, (1800, 20, 200)))
    assert (rise.change_index, rise.detected_index) == (1800, 1804)


def test_what_was_frequent_last_week_is_news_again():
    assert found(after(1200, with_bursts(8 * DAY, *FREQUENT, (7 * DAY + 100, 20, 30)))) == [
        ("level_up", 7 * DAY + 100),
        ("level_down", 7 * DAY + 120),
    ]


@pytest.mark.parametrize(("hours_off", "events"), [(0, 0), (5, 2)])
def test_a_burst_is_ordinary_at_its_usual_time_only(hours_off, events):
    nightly = [(day * DAY + 100 + 7 * (day % 3), 15, 30) for day in range(1, 6)]
    values = with_bursts(7 * DAY, *nightly, (6 * DAY + 100 + 60 * hours_off, 15, 30))
    assert len(after(5 * DAY, values)) == events


def test_a_small_shift_is_news_in_a_steady_series_but_not_in_a_drifting_one():
    steady = noise(6000)
    drifting = steady + np.convolve(noise(6000, 1), np.ones(60) / 4, "same")
    for values in (steady, drifting):
        values[5000:] += 1.5
    assert (len(after(1000, steady)), len(after(1000, drifting))) == (1, 0)
