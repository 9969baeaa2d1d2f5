"""Kinds of input that have tripped other detectors."""

import numpy as np
import pytest

from entrowatch import Detector, detect, normalized_entropy
from tests.support.signals import START, every, found, noise, stepped


def by_the_minute(values, **settings):
    return detect(values, every(60, len(values)), **settings)


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_constant_has_no_entropy_and_no_events(method):
    values = np.full(2000, 7.0)
    assert not normalized_entropy(values).any()
    assert by_the_minute(values, method=method, spikes=True) == []


def test_a_lone_outlier_is_a_spike_and_no_change():
    values = [40] * 300 + [900_000] + [40] * 300
    assert by_the_minute(values) == []
    (spike,) = by_the_minute(values, spikes=True)
    assert (spike.type, spike.change_index, spike.detected_index) == ("spike", 300, 301)
    assert spike.summary == "value spiked from 40 to 900,000 and came back"


def test_a_step_in_two_stages_is_one_change():
    (event,) = by_the_minute([10] * 300 + [13] * 2 + [15] * 300)
    assert (event.kind, event.before.median, event.after.median) == ("level_up", 10, 15)


def test_a_tiny_step_counts_unless_a_relative_change_is_asked_for():
    values = [200] * 500 + [200.001] * 500
    (event,) = by_the_minute(values)
    assert event.summary == "value rose from 200 to 200.001 (+0.0005%)"
    assert by_the_minute(values, min_relative_change=0.01) == []


def test_a_stuck_sensor_is_one_flatline():
    values = np.concatenate([noise(500), np.full(3000, 0.25)])
    assert found(by_the_minute(values)) == [("flatline", 500)]


def test_missing_values_are_skipped_and_not_indexed():
    values = stepped(800, (500, 8))
    values[3], values[200] = np.nan, np.inf
    assert found(by_the_minute(values)) == [("level_up", 498)]


def test_uneven_gaps_are_taken_as_they_are():
    seconds = START + np.cumsum(np.random.default_rng(0).integers(1, 601, 1500))
    assert found(detect(stepped(1500, (1000, 8)), seconds)) == [("level_up", 1000)]


def test_there_is_no_entropy_while_warming_up():
    detector = Detector()
    for value in noise(12):
        detector.update(value)
    assert (detector.points, detector.settings.window, detector.entropy) == (12, 100, None)


@pytest.mark.parametrize("shape", [np.sin, lambda phase: np.sin(phase) > 0.5])
@pytest.mark.parametrize("sigma", [0, 0.05])
def test_a_short_cycle_falls_silent(shape, sigma):
    values = shape(2 * np.pi * (np.arange(3000) % 50) / 50) + sigma * noise(3000)
    assert [event for event in by_the_minute(values) if event.detected_index > 6 * 50] == []
