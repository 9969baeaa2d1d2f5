"""What the default method finds, and what it learns to pass over."""

import numpy as np
import pytest

from entrowatch import detect
from tests.support.signals import DAY, every, found, noise, stepped


def after(index, events):
    return [event for event in events if event.detected_index >= index]


def nightly(interval, days):
    seconds = every(interval, days * DAY // interval)
    return seconds, stepped(len(seconds)) + 15 * (seconds % DAY < 7200)


def test_an_event_explains_itself():
    (event,) = detect(stepped(600, (300, 50)), every(60, 600), series="cpu")
    assert (event.type, event.kind, event.series) == ("change", "level_up", "cpu")
    assert (event.change_index, event.detected_index) == (300, 304)
    assert (event.change_time, event.detected_time) == (
        "2023-11-15T03:13:20Z",
        "2023-11-15T03:17:20Z",
    )
    assert (event.before.median, event.after.median) == pytest.approx((100, 150), abs=1)
    assert event.before.spread == pytest.approx(1, abs=0.3)
    assert event.before.entropy > 0.7 > 0.2 > event.after.entropy
    assert event.score >= 1
    assert event.summary.startswith("cpu rose from ")


@pytest.mark.parametrize(
    ("kind", "edit"),
    [
        ("level_down", lambda x: x - 2),
        ("spread_up", lambda x: x * 4),
        ("spread_down", lambda x: x / 4),
        ("shape", lambda x: np.sign(x) + x / 10),
        ("trend", lambda x: x + 10 * np.arange(len(x))),
    ],
)
def test_each_kind_is_found_and_mostly_named_right(kind, edit):
    right = 0
    for seed in range(20):
        values = noise(1200, seed)
        values[600:] = edit(values[600:])
        events = detect(values)
        assert any(abs(event.change_index - 600) <= 30 for event in events)
        right += [event.kind for event in events] == [kind]
    assert right >= 15


def test_a_second_change_soon_after_is_found():
    values = stepped(800, (400, 10), (420, 10), (440, -20))
    assert found(detect(values)) == [("level_up", 400), ("level_up", 420), ("level_down", 440)]


@pytest.mark.parametrize("seed", range(5))
def test_a_step_that_begins_with_a_spike_keeps_its_direction(seed):
    values = stepped(800, (400, 6), seed=seed)
    values[400:404] += (120, 100, 12, 2)
    (event,) = detect(values)
    assert event.kind == "level_up"
    assert event.change_index == pytest.approx(400, abs=4)


def test_a_short_series_needs_no_full_window():
    (event,) = detect(stepped(30, (20, 25)))
    assert (event.change_index, event.before.entropy, event.after.entropy) == (20, None, None)


def test_a_smoothed_step_is_reported_once_and_in_full():
    values = np.convolve(stepped(1500, (1000, 10)), np.ones(20) / 20, "valid")
    (event,) = after(300, detect(values))
    assert event.kind == "level_up"


def test_a_filling_disk_is_no_change_but_a_step_in_it_is():
    ramp = 0.1 * np.arange(3000)
    assert after(100, detect(noise(3000) + ramp)) == []
    assert detect(ramp) == []
    (event,) = after(100, detect(stepped(3000, (2000, -8)) + ramp))
    assert (event.kind, event.change_index) == ("level_down", 2000)
    assert "below the expected" in event.summary


def test_a_step_is_found_in_a_wandering_series():
    values = np.cumsum(noise(3000))
    values[2000:] += 20
    assert found(after(500, detect(values))) == [("level_up", 2000)]


@pytest.mark.parametrize("interval", [15, 300])
def test_a_nightly_job_is_learnt(interval):
    seconds, values = nightly(interval, 6)
    events = detect(values, seconds)
    assert events[0].kind == "level_up"
    assert after(3 * DAY // interval, events) == []


@pytest.mark.parametrize("interval", [15, 300])
def test_a_job_that_fails_to_run_is_one_change_each_time(interval):
    seconds, values = nightly(interval, 14)
    day = seconds // DAY - seconds[0] // DAY
    missed = np.isin(day, (7, 11)) & (seconds % DAY < 7200)
    values[missed] -= 15
    events = after(4 * DAY // interval, detect(values, seconds))
    assert [event.kind for event in events] == ["level_down"] * 2
    assert 0 <= seconds[events[0].change_index] - seconds[np.argmax(missed)] <= 600
    assert "below the expected" in events[0].summary


def test_gaps_do_not_shift_the_phase():
    seconds, values = nightly(300, 12)
    kept = np.random.default_rng(1).random(len(seconds)) > 0.1
    kept[1500:1700] = False
    assert after(4 * 288, detect(values[kept], seconds[kept])) == []


def test_weekends_are_learnt():
    seconds = every(900, 42 * 96)
    working = (abs(seconds % DAY - 13 * 3600) < 4 * 3600) & (seconds // DAY % 7 < 5)
    assert after(22 * 96, detect(noise(len(seconds)) + 10 * working, seconds)) == []


def test_changes_that_a_cycle_now_explains_hide_no_later_one():
    seconds = every(300, 30 * 288)
    working = (abs(seconds % DAY - 13 * 3600) < 4 * 3600) & (seconds // DAY % 7 < 5)
    for at in range(8000, 8288, 41):
        events = detect(stepped(len(seconds), (at, 8)) + 10 * working, seconds)
        assert after(at, events)[0].change_index == pytest.approx(at, abs=30)


def test_a_sawtooth_is_a_habit_but_a_step_in_it_is_not():
    teeth = [np.arange(length) for length in np.random.default_rng(3).integers(150, 300, 30)]
    values = np.concatenate(teeth)[:5000] + stepped(5000, (4000, 200))
    assert found(after(2000, detect(values))) == [("level_up", 4000)]


def test_a_small_step_shows_once_a_cycle_is_found():
    values = stepped(2000, (1500, 4)) + 20 * np.sin(2 * np.pi * np.arange(2000) / 37)
    assert found(after(1500, detect(values))) == [("level_up", 1500)]


def test_familiar_bursts_pass_but_one_that_stays_does_not():
    values = noise(5000)
    for start in np.cumsum(np.random.default_rng(2).integers(150, 300, 14)):
        values[start : start + 10] += 20
    values[4500:] += 20
    assert found(after(1000, detect(values))) == [("level_up", 4500)]


def test_the_paper_method_answers_at_once_and_to_outliers_too():
    values = stepped(1000, (300, 20))
    values[700] += 50
    events = detect(values, method="paper")
    assert {(300, 300), (700, 700)} <= {(e.change_index, e.detected_index) for e in events}
    assert events[0].kind == "level_up"
    assert min(np.diff([event.detected_index for event in events])) > 100
