import numpy as np
import pytest

from entrowatch import detect
from tests.support.signals import DAY, START, every, noise, stepped


def importance(values):
    return detect(values, every(60, len(values)))[-1].importance


def test_importance_grows_with_size_where_the_score_has_saturated():
    sizes = [importance(stepped(2000, (1500, by))) for by in (3, 10, 100, 1000)]
    assert sizes == sorted(set(sizes))
    assert sizes[-1] > sizes[-2] + 2


def test_a_sure_but_tiny_change_has_no_importance():
    assert importance([200] * 500 + [200.001] * 50) < 0.01
    assert importance(stepped(2000, (1500, 8), level=1e6)) < 0.01


def test_a_change_matters_less_in_a_series_that_has_ranged_widely():
    calm, wide = stepped(6000, (5500, 30)), stepped(6000, (1000, 300), (3000, -300), (5500, 30))
    assert importance(wide) < importance(calm) / 4


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_importance_has_no_unit(unit):
    values = stepped(2000, (1500, 30))
    assert importance(values * unit) == pytest.approx(importance(values), abs=0.002)


def test_a_series_is_learning_on_its_first_day():
    events = detect(stepped(4000, (60, 50), (700, 80), (3000, -200)), every(60, 4000))
    assert [event.learning for event in events] == [True, True, False]
    assert events[0].to_dict()["learning"] is True


def test_it_is_still_learning_what_came_at_this_time_yesterday():
    seconds = every(300, 5 * 288)
    job = abs((seconds - START) % DAY - 12 * 3600) < 3 * 3600
    events = detect(noise(len(seconds)) + 15 * job, seconds)
    assert events
    assert all(event.learning for event in events if event.kind == "level_up")


def test_few_points_are_too_little_history_however_long_they_took():
    (event,) = detect(stepped(60, (40, 50)), START + DAY * np.arange(60))
    assert event.learning
