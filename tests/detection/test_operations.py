"""Ordinary operations, each of which has fooled a detector."""

import numpy as np
import pytest

from entrowatch import detect
from tests.support.routines import bursts
from tests.support.signals import DAY, START, every, noise

HOUR = 3600
seeds = pytest.mark.parametrize("seed", range(4))


def between(events, seconds, start, end):
    """The events that were raised from `start` to `end` seconds into the series."""
    return [event for event in events if start <= seconds[event.detected_index] - START < end]


def heap(rng, minutes, leak_an_hour):
    used, values = 0.0, np.empty(minutes)
    collected_at = rng.normal(300, 30)
    for minute in range(minutes):
        used += rng.normal(10, 3)
        if used > collected_at:
            used, collected_at = 0.0, rng.normal(300, 30)
        values[minute] = 200 + used + leak_an_hour * max(minute / 60 - 72, 0)
    return values


@seeds
@pytest.mark.parametrize("leak_an_hour", [20, 100])
def test_a_leak_under_a_sawtooth_is_found_within_a_day(seed, leak_an_hour):
    seconds = every(60, 6 * 1440)
    events = detect(heap(np.random.default_rng(seed), len(seconds), leak_an_hour), seconds)
    assert len(between(events, seconds, DAY, 3 * DAY)) <= 1
    assert between(events, seconds, 3 * DAY, 4 * DAY)[0].kind in ("trend", "level_up")
    assert len(between(events, seconds, 3 * DAY, 6 * DAY)) <= 2


@seeds
@pytest.mark.parametrize("interval", [1, 15, 60, 300])
def test_rare_errors_are_seen_to_rise_at_any_scrape_rate(seed, interval):
    seconds = every(interval, 30 * HOUR // interval)
    an_hour = np.where(seconds < START + DAY, 1, 30)
    rates = np.random.default_rng(seed).poisson(an_hour * interval / HOUR) / interval
    event, *later = detect(rates, seconds)
    assert len(later) <= 1  # the first blocks of the new rate may give a wrong idea of it
    assert event.kind == "level_up"
    assert between([event], seconds, DAY, DAY + 2 * HOUR)


@seeds
@pytest.mark.parametrize(
    "gaps",
    [[300] * 400 + [60] * 400, [60] * 400 + [300] * 400, [300] * 400 + [30_000] + [300] * 400],
    ids=["sooner", "later", "outage"],
)
def test_a_filling_disk_keeps_its_trend_when_the_interval_changes(seed, gaps):
    seconds = START + np.cumsum(gaps)
    events = detect((seconds - START) / HOUR + 0.02 * noise(len(gaps), seed), seconds)
    assert [event for event in events if not event.learning or event.detected_index > 100] == []


@seeds
def test_earlier_incidents_do_not_make_the_next_one_ordinary(seed):
    seconds = every(60, 8 * 1440)
    values = 100 + 5 * noise(len(seconds), seed)
    onsets = [1440 + 180, 3 * 1440 + 840, 5 * 1440 + 1260, 7 * 1440 + 500]
    for onset in onsets:
        values[onset : onset + 30] += 300
    rises = [event for event in detect(values, seconds) if event.kind == "level_up"]
    assert [event.change_index for event in rises] == onsets
    assert all(event.detected_index - event.change_index < 15 for event in rises)


@seeds
@pytest.mark.parametrize("shift", [-HOUR, HOUR])
def test_a_change_of_the_clocks_is_followed(seed, shift):
    seconds = every(300, 42 * 288)
    hour = (seconds - np.where(seconds >= START + 28 * DAY, shift, 0)) % DAY / HOUR
    values = np.where((hour >= 9) & (hour < 17), 500, 100) + 15 * noise(len(seconds), seed)
    events = detect(values, seconds)
    assert between(events, seconds, 3 * DAY, 28 * DAY) == []
    assert len(between(events, seconds, 28 * DAY, 42 * DAY)) <= 2


@seeds
def test_a_cycle_of_varying_height_and_timing_is_quiet_but_hides_no_outage(seed):
    rng, seconds = np.random.default_rng(seed), every(300, 21 * 288)
    days, knots = (seconds - START) / DAY, np.arange(22)
    height = np.interp(days, knots, rng.uniform(0.8, 1.2, 22))
    phase = days + np.interp(days, knots, rng.normal(0, 0.015, 22))
    values = (200 + 800 * height * np.sin(np.pi * phase) ** 2) * rng.lognormal(0, 0.04, len(days))
    outage = 19 * 288 + 150
    values[outage : outage + 12] *= 0.4
    events = between(detect(values, seconds), seconds, 4 * DAY, 21 * DAY)
    assert ("level_down", outage) in [(event.kind, event.change_index) for event in events]
    assert len([event for event in events if not 0 <= event.change_index - outage <= 14]) <= 2


@pytest.mark.parametrize("flicker", [0, 0.05])
def test_disk_use_in_whole_percent_is_quiet(flicker):
    seconds = every(60, 10 * 1440)
    values = np.floor(40 + (seconds - START) / (5 * HOUR) + flicker * noise(len(seconds)))
    assert len(between(detect(values, seconds), seconds, 2 * DAY, 10 * DAY)) <= 1


def test_one_step_of_a_rounded_gauge_is_no_change_but_several_are():
    values = np.full(3000, 41.0)
    values[np.random.default_rng(0).integers(1000, size=10)] = 42
    values[1500:] = 42
    values[2500:] = 50
    assert [event.change_index for event in detect(values, every(60, 3000))] == [2500]


def test_lone_ticks_of_a_counter_are_no_change():
    rates = np.zeros(5000)
    rates[[700, 2100, 2101, 4000]] = 1 / 15
    assert detect(rates, every(15, 5000)) == []


def test_a_flag_that_has_flickered_is_still_reported_when_it_falls_for_good():
    up = np.ones(3000)
    up[[300, 700, 1100, 1500]] = 0
    up[2000:] = 0
    assert [event.change_index for event in detect(up, every(15, 3000))] == [2000]


def daily_wave(seed, days=8):
    seconds = every(60, days * 1440)
    wave = 500 + 300 * np.sin(2 * np.pi * (seconds - START) / DAY)
    return wave + 10 * noise(len(seconds), seed), seconds


def first_alarm(values, seconds, onset):
    """Points after the onset."""
    found = [event.detected_index - onset for event in detect(values, seconds)]
    return min(delay for delay in found if delay >= 0)


@seeds
def test_a_storm_of_spikes_is_reported_while_it_lasts(seed):
    (values, seconds), onset = daily_wave(seed), 7 * 1440
    values[onset : onset + 120] += 400 * (np.random.default_rng(seed).random(120) < 0.25)
    assert first_alarm(values, seconds, onset) < 120


@seeds
@pytest.mark.parametrize("hour", [3, 9, 15])
def test_a_slow_departure_from_the_daily_cycle_is_reported_on_its_way(seed, hour):
    (values, seconds), onset = daily_wave(seed), 7 * 1440 + 60 * hour
    values[onset : onset + 240] += np.linspace(0, 300, 240)
    assert first_alarm(values, seconds, onset) < 200


@seeds
@pytest.mark.parametrize("factor", [0, 2])
def test_a_burst_or_a_drop_to_zero_of_15_points_is_reported_while_it_lasts(seed, factor):
    (values, seconds), onset = daily_wave(seed), 7 * 1440 + 300 * seed
    values[onset : onset + 15] *= factor
    assert first_alarm(values, seconds, onset) < 15


@seeds
@pytest.mark.parametrize("into_a_burst", [0, 3, 6])
def test_a_routine_is_learnt_though_the_first_points_are_of_a_burst(seed, into_a_burst):
    values = bursts(11 * 1440, seed)
    values = values[np.argmax(values > 40) + into_a_burst :]
    seconds = every(60, len(values))
    assert between(detect(values, seconds), seconds, 7 * DAY, 11 * DAY) == []
