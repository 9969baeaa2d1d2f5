"""When time is judged, whatever the senders' order and clocks. Our own clock is made up."""

import numpy as np
import pytest

from entrowatch.config.rules import Rules
from entrowatch.incidents.grouping import Grouping
from entrowatch.incidents.recovery import grouping_for
from entrowatch.incidents.watermark import IDLE_SECONDS, LIVE_SECONDS, SETTLE_SECONDS
from entrowatch.store.arrivals import Arrival
from entrowatch.times import SECOND
from tests.support.fleets import MINUTE, time_of
from tests.support.replay import POINTS, RACK_FAULT, two_faults

DAY = 86_400 * SECOND


@pytest.fixture(scope="module")
def fleet():
    return two_faults()


@pytest.fixture(scope="module")
def signals(fleet):
    return fleet.signals()


@pytest.fixture(scope="module")
def detected(fleet):
    incidents = fleet.incidents()
    assert [one["status"] for one in incidents] == ["closed", "closed"]
    return incidents


class Rig:
    def __init__(self, signals, wall=None):
        self.names, self.signals = signals
        self.wall = wall or time_of(POINTS) + 100 * DAY
        self.grouping = grouping_for(Rules())
        self.updates = []

    def step(self, seconds, *arrivals):
        self.grouping.hear(seconds, arrivals)
        self.updates += self.grouping.advance([], self.wall)

    def send(self, first, last, seconds=1, only=None, live=False):
        """The points from `first` to `last`, of all series or only one."""
        start, end = time_of(first), time_of(last)
        chosen = (self.signals["time"] >= start) & (self.signals["time"] <= end)
        if only:
            chosen &= self.names == only
        if chosen.any():
            self.grouping.add(self.names[chosen].tolist(), self.signals[chosen], [], self.wall)
        self.step(seconds, Arrival(start, (start + end) // 2, end, live, stored=True))

    def restart(self):
        self.grouping = grouping_for(Rules(), self.grouping.dump())

    def told(self, reason):
        return [incident for update, incident in self.updates if update == reason]


@pytest.mark.parametrize("seed", range(5))
def test_points_in_order_give_what_detect_does_at_any_pace(signals, detected, seed):
    rng, rig, first = np.random.default_rng(seed), Rig(signals), 0
    while first < POINTS:
        last = min(first + int(rng.integers(30)), POINTS - 1)
        rig.send(first, last, seconds=rng.choice([0.1, 1, 60]))
        rig.step(rng.choice([0, 5]))
        if rng.random() < 0.2:
            rig.restart()
        first = last + 1
    rig.step(SETTLE_SECONDS)
    assert rig.told("closed") == detected
    assert [one["id"] for one in rig.told("opened")] == [one["id"] for one in detected]


def test_history_sent_series_by_series_waits_for_the_last(fleet, signals, detected):
    rig = Rig(signals)
    for name in fleet.names:
        rig.send(0, POINTS - 1, only=name)
    assert not rig.updates
    rig.step(SETTLE_SECONDS)
    assert rig.told("closed") == detected


def test_history_sent_beside_live_points_gets_its_own_incidents(signals, detected):
    rig = Rig(signals)
    live = Arrival(rig.wall, rig.wall, rig.wall, live=True, stored=True)
    rig.step(1, live)
    rig.step(SETTLE_SECONDS)
    for first in range(0, POINTS, 40):
        rig.send(first, first + 39)
        rig.step(1, live)
    rig.step(SETTLE_SECONDS)
    assert rig.told("closed") == detected


def test_a_commit_under_way_holds_its_time_back(signals):
    rig, last = Rig(signals), RACK_FAULT.stop - 1
    slow = Arrival(*[time_of(RACK_FAULT.start)] * 3, live=False, stored=False)
    rig.send(0, last)
    for _ in range(30):
        rig.step(1, slow)
    assert not rig.updates
    rig.step(SETTLE_SECONDS)
    assert len(rig.told("opened")) == 1


def test_a_sender_that_lags_cannot_hold_up_live_points(signals):
    now = RACK_FAULT.stop - 1
    rig = Rig(signals, wall=time_of(now))
    rig.send(0, RACK_FAULT.start - 20)
    rig.send(RACK_FAULT.start - 19, now - 1)
    rig.send(now, now, live=True)
    for second in range(LIVE_SECONDS):
        assert not rig.updates
        lagging = time_of(RACK_FAULT.start - 10) + second * SECOND
        rig.step(1, Arrival(lagging, lagging, lagging, live=False, stored=True))
    assert len(rig.told("opened")) == 1


def test_a_clock_that_is_ahead_neither_delays_its_incident_nor_moves_time(signals):
    now = RACK_FAULT.start - 1
    rig = Rig(signals, wall=time_of(now))
    rig.send(0, now)
    rig.step(SETTLE_SECONDS)
    rig.wall += 10 * SECOND
    rig.send(now + 1, now + 9)
    rig.step(SETTLE_SECONDS)
    [incident] = rig.told("opened")
    assert incident["labels"]["rack"] == "r1"
    assert rig.grouping._timelines[0].grouper.time <= rig.wall + 2 * SECOND


def test_late_points_count_even_if_no_later_one_comes(signals):
    rig, now = Rig(signals), RACK_FAULT.start + 20
    rig.send(0, RACK_FAULT.start - 1)
    rig.step(1, Arrival(*[time_of(now)] * 3, live=False, stored=True))
    rig.step(SETTLE_SECONDS)
    rig.send(RACK_FAULT.start, now)
    assert len(rig.told("opened")) == 1


def test_the_incident_of_a_fleet_that_stops_closes_but_not_at_once(signals):
    rig = Rig(signals)
    rig.send(0, RACK_FAULT.start + 10)
    rig.step(SETTLE_SECONDS)
    rig.step(IDLE_SECONDS - 10)
    assert len(rig.told("opened")) == 1 and not rig.told("closed")
    rig.step(1000 * MINUTE / SECOND)
    assert len(rig.told("closed")) == 1


@pytest.mark.parametrize("state", [b"nonsense", b"\x28\xb5\x2f\xfd\x20\x00\x01\x00\x00"])
def test_a_damaged_state_is_refused(state):
    with pytest.raises(ValueError, match="damaged"):
        Grouping(1, state)
