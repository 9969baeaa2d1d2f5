import json
from datetime import timedelta

import numpy as np
import pytest

from entrowatch import Settings, detect
from tests.support.signals import every, found, noise, stepped

UP_THEN_DOWN = stepped(1500, (500, 10), (1000, -30))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("window", 9), ("window", 100.5), ("window", True), ("bins", 1), ("bins", 257),
        ("method", "magic"), ("false_alarms_per_million", 0), ("min_change", -1),
        ("min_change", float("nan")), ("min_change", float("inf")), ("min_relative_change", "1%"),
        ("direction", "left"), ("min_duration", -1), ("min_duration", "soon"), ("period", 0),
        ("period", "daily"), ("spikes", "no"),
    ],
)  # fmt: skip
def test_a_bad_value_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"^{name}: "):
        Settings(**{name: value})


def test_settings_survive_json():
    settings = Settings(window=np.int64(70), min_duration=timedelta(minutes=10), period=3600)
    again = Settings(**json.loads(json.dumps(settings.to_dict())))
    assert (again, hash(again), again.bin_count) == (settings, hash(settings), 4)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [500, 1000]),
        ({"direction": "up"}, [500]),
        ({"direction": "down"}, [1000]),
        ({"min_change": 20}, [1000]),
        ({"min_relative_change": 0.2}, [1000]),
        ({"min_change": 50}, []),
    ],
)
def test_only_the_changes_asked_for_are_reported(settings, expected):
    assert [event.change_index for event in detect(UP_THEN_DOWN, **settings)] == expected


@pytest.mark.parametrize(("duration", "delay"), [(300, 299), ("5h", 300)])
def test_a_change_must_last_the_minimum_duration(duration, delay):
    values = stepped(2000, (500, 10), (700, -10), (1200, 10))
    (event,) = detect(values, every(60, 2000), min_duration=duration)
    assert (event.change_index, event.detected_index) == (1200, 1200 + delay)


def test_a_trend_is_reported_when_it_has_gone_as_far_as_the_minimum_change():
    values = noise(1500) + 0.5 * np.maximum(np.arange(1500) - 500, 0)
    (event,) = detect(values, min_change=100)
    assert event.kind == "trend"
    assert event.detected_index == pytest.approx(700, abs=80)


def test_a_known_period_is_used():
    seconds = every(60, 6000)
    values = stepped(6000) + 15 * (seconds % (410 * 60) < 3600)
    last = np.flatnonzero(np.diff(seconds % (410 * 60)) < 0)[-2] + 1
    values[last : last + 60] -= 15
    late = [event for event in detect(values, seconds, period="410m") if event.change_index > 2000]
    assert [event.kind for event in late] == ["level_down"]
    assert abs(late[0].change_index - last) <= 5


def test_allowing_more_false_alarms_gives_more_and_no_more_than_allowed():
    values = noise(400_000)
    strict, lax = (len(detect(values, false_alarms_per_million=rate)) for rate in (0.1, 1000))
    assert strict == 0
    assert 10 < lax <= 400


def test_spikes_are_extra_events_that_leave_the_changes_alone():
    values = UP_THEN_DOWN.copy()
    values[200:202] -= 40
    events = detect(values, spikes=True)
    assert found(event for event in events if event.type == "spike") == [("level_down", 200)]
    assert [event for event in events if event.type == "change"] == detect(values)
