"""Stage 1: what is expected."""

import numpy as np
import pytest

from entrowatch.detection.auto.expectation.cycles import DAILY, NO_CYCLE, SHORT, WEEKLY
from tests.support.signals import DAY, START, every, noise


def wave(seconds, period=DAY):
    return 20 * np.sin(2 * np.pi * seconds / period)


@pytest.mark.parametrize(
    ("signal", "cycle"),
    [
        (lambda seconds: 0 * seconds, NO_CYCLE),
        (lambda seconds: wave(seconds, 37.3 * 900), SHORT),
        (wave, DAILY),
        (lambda seconds: 10 * (seconds // DAY % 7 < 5), WEEKLY),
    ],
)
def test_the_right_cycle_is_used_and_foretells_points_to_the_noise(watched, signal, cycle):
    seconds = every(900, 35 * 96)
    values = signal(seconds) + noise(len(seconds))
    trace, state = watched(values, seconds)
    assert state["model"]["cycles"]["in_use"] == cycle
    assert np.median(abs(values - trace.expected)[-500:]) < 0.9


def test_an_incident_does_not_spoil_the_cycle(watched):
    seconds = every(300, 12 * 288)
    values = wave(seconds) + noise(len(seconds))
    values[10 * 288 + 50 : 10 * 288 + 100] += 500
    trace, _ = watched(values, seconds)
    assert abs(trace.expected - wave(seconds))[11 * 288 :].max() < 3


def test_the_band_widens_where_the_noise_does(watched):
    seconds = every(60, 6 * 1440)
    level = 25 + wave(seconds)
    trace, _ = watched(level * (1 + 0.1 * noise(len(seconds))), seconds)
    band, level = trace.band[-1440:], level[-1440:]
    assert np.median(band[level > 40]) == pytest.approx(4.3, rel=0.25)
    assert np.median(band[level < 10]) < 1.2


def test_a_slope_is_in_seconds_whatever_the_gaps(watched):
    seconds = START + np.cumsum(np.random.default_rng(0).integers(1, 600, 1500))
    _, state = watched(0.01 * (seconds - START) + noise(1500), seconds)
    assert state["model"]["trend"]["slope"] == pytest.approx(0.01, rel=0.01)


def test_the_level_follows_a_wandering_series_closely_and_noise_hardly(watched):
    def share(values):
        return watched(values, every(60, 2000))[1]["model"]["level_share"]

    assert share(noise(2000)) <= 0.1 < 0.4 < share(np.cumsum(noise(2000)))


def test_only_a_series_that_repeats_values_has_a_grain(watched):
    def grain(values):
        resolution = watched(values, every(60, 2000))[1]["model"]["resolution"]
        return resolution["step"] * resolution["stillness"]

    assert grain(50 + 0.25 * (np.arange(2000) // 100)) == pytest.approx(0.25, rel=0.05)
    assert grain(50 + noise(2000)) == 0
