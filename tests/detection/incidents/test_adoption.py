"""A new grouper that knows the old one's incidents only by their reports."""

import pytest

from entrowatch.detection.incidents.grouper import Grouper
from entrowatch.formats.names import split_name
from tests.support.fleets import Fleet, point_of, time_of


def afresh_at(fleet, point):
    """What the new grouper tells, with the start of each incident."""
    (names, signals), now = fleet.signals(), time_of(point)
    old, new, is_later = Grouper(split_name), Grouper(split_name), signals["time"] > now
    old.add(names[~is_later], signals[~is_later])
    reports = {each["id"]: each for _, each in old.advance(now)}
    new.recover(fleet.names, list(reports.values()), now)
    new.add(names[is_later], signals[is_later])
    return [(reason, point_of(each["start_time"])) for reason, each in new.advance(time_of(1199))]


def test_series_that_had_returned_keep_no_incident_open_to_swallow_the_next():
    fleet = Fleet(points=1200).shift(30, 600, 610, host="h0-0").shift(300, 760, 790, host="h0-0")
    for metric in ("m2", "m3"):
        fleet.shift(30, 610, 630, host="h0-0", metric=metric)
    assert afresh_at(fleet, 620) == [("closed", 600), ("opened", 760), ("closed", 760)]


@pytest.mark.parametrize("point", [610, 650, 720])
def test_a_fault_that_goes_on_keeps_its_incident(point):
    fleet = Fleet(points=1200).shift(30, 600, 780, host="h0-0")
    assert afresh_at(fleet, point) == [("closed", 600)]


def test_a_fault_whose_incident_was_closed_opens_no_other():
    fleet = Fleet(points=1200).shift(30, 600, host="h0-0")
    [told] = fleet.incidents()
    (names, signals), now = fleet.signals(), time_of(650)
    grouper, is_later = Grouper(split_name), signals["time"] > now
    grouper.recover(fleet.names, [told | {"end_time": told["detected_time"]}], now)
    grouper.add(names[is_later], signals[is_later])
    assert grouper.advance(time_of(1199)) == []
