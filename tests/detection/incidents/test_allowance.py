"""A fleet keeps to `false_incidents_per_week`, and that makes it deaf to no large fault."""

import numpy as np
import pytest

from entrowatch.detection.incidents.grouper import Grouper
from entrowatch.formats.names import split_name
from tests.support.fleets import Fleet, point_of, time_of

WEEK = 7 * 1440
HOSTS = [f"h{rack}-{host}" for rack in range(4) for host in range(5)]


def openings(fleet, grouper, start, end):
    names, signals = fleet.signals()
    timely = (time_of(start) < signals["time"]) & (signals["time"] <= time_of(end))
    grouper.add(names[timely], signals[timely])
    opened = (each for reason, each in grouper.advance(time_of(end)) if reason == "opened")
    return [point_of(each["start_time"]) for each in opened]


@pytest.mark.parametrize("allowed", [4, 16])
def test_a_restless_fleet_keeps_to_it_in_its_second_week(allowed):
    fleet = Fleet(points=2 * WEEK)
    for start in range(300, 2 * WEEK, 120):
        end = start + fleet.rng.integers(4, 12)
        fleet.shift(fleet.rng.lognormal(2, 0.4), start, end, host=fleet.rng.choice(HOSTS))

    def in_second_week(rate):
        found = fleet.incidents(false_incidents_per_week=rate)
        return sum(point_of(each["detected_time"]) >= WEEK for each in found)

    assert 0 < in_second_week(allowed) <= allowed < in_second_week(200)


@pytest.mark.parametrize("allowed_afterwards", [16, 2, 1000])
def test_a_large_fault_opens_one_after_a_day_of_faults(allowed_afterwards):
    fleet, grouper = Fleet(points=4000), Grouper(split_name)
    for n, host in enumerate(HOSTS):
        fleet.shift(30, 1500 + 70 * n, 1520 + 70 * n, host=host)
    fleet.shift(2000, 3500, 3700, host="h3-4", metric="m0")
    assert len(openings(fleet, grouper, -1, 3000)) > 16
    restarted = Grouper(split_name, allowed_afterwards, grouper.dump())
    assert openings(fleet, restarted, 3000, 3999) == [3500]


def test_the_most_lenient_setting_opens_nothing_in_plain_noise():
    assert len(Fleet(points=2000).incidents(false_incidents_per_week=1000)) == 0


def test_one_number_under_several_names_is_one_witness():
    fleet = Fleet(points=3000)
    fleet.values = np.repeat(20 + fleet.rng.standard_t(3, (len(HOSTS), 3000)), 4, axis=0)
    assert len(fleet.incidents()) <= 1
