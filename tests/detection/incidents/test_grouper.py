"""The grouper as the service drives it: in pieces, from stored state, and with markers."""

import numpy as np
import pytest

from entrowatch.detection.incidents.grouper import Grouper, is_history
from entrowatch.detection.incidents.report import Marker, restricted, with_markers
from entrowatch.detection.signals import PRESENT
from entrowatch.formats.names import split_name
from entrowatch.times import SECOND
from tests.support.fleets import Fleet, point_of, time_of

END = time_of(600)


@pytest.fixture(scope="module")
def story():
    fleet = Fleet().stagger().shift(12, 450, 500, host="h0-0").shift(20, 460, host="h2-3")
    for host in range(1, 5):
        fleet.shift(12, 455, 500, host=f"h0-{host}")
    return fleet.signals()


def fed(names, signals):
    grouper = Grouper(split_name)
    grouper.add(names, signals)
    return grouper


@pytest.fixture(scope="module")
def rack(story):
    return next(each for reason, each in fed(*story).advance(END) if reason == "closed")


def test_an_incident_keeps_its_id_while_it_opens_grows_and_closes(story, rack):
    own = [each for each in fed(*story).advance(END) if each.incident["id"] == rack["id"]]
    assert [each.reason for each in own] == ["opened", "grew", "closed"]
    assert [each.incident["status"] for each in own] == ["open", "open", "closed"]
    assert len({each.incident["detected_time"] for each in own}) == 1


@pytest.mark.parametrize("seed", range(5))
def test_batches_their_order_and_restarts_change_nothing(story, seed):
    names, signals = story
    rng = np.random.default_rng(seed)
    grouper, updates = Grouper(split_name), []
    for part in np.split(np.arange(len(names)), np.unique(rng.integers(1, len(names), 60))):
        updates += grouper.advance(int(signals["time"][part[0]]) - int(rng.integers(1, 5 * SECOND)))
        rng.shuffle(part)
        grouper.add(names[part], signals[part])
        grouper = Grouper(split_name, state=grouper.dump())
    assert updates + grouper.advance(END) == fed(*story).advance(END) != []


@pytest.mark.parametrize(("state", "cause"), [(b"\xff", "version"), (b"\x04\x93", "damaged")])
def test_an_unknown_state_is_refused(state, cause):
    with pytest.raises(ValueError, match=cause):
        Grouper(split_name, state=state)


@pytest.mark.parametrize(("now", "opens"), [(470, True), (5000, False)])
def test_late_signals_count_unless_they_are_history(story, now, opens):
    names, signals = story
    is_early = signals["time"] < time_of(450)
    grouper = fed(names[is_early], signals[is_early])
    assert grouper.advance(time_of(now)) == []
    grouper.add(names[~is_early], signals[~is_early])
    assert bool(grouper.advance(time_of(now + 1))) == opens
    assert is_history(signals[signals["type"] != PRESENT], time_of(now))[-1] != opens


def test_series_that_stop_sending_do_not_hold_an_incident_open(story):
    names, signals = story
    is_sent = signals["time"] < time_of(470)
    grouper = fed(names[is_sent], signals[is_sent])
    grouper.advance(time_of(470))
    assert len(grouper.open_incidents()) == 2
    stopped = Grouper(split_name, state=grouper.dump())
    assert [point_of(each["end_time"]) for _, each in stopped.close_all()] == [470, 470]
    assert [each.reason for each in grouper.advance(time_of(800))] == ["closed", "closed"]
    assert grouper.deadline is None


def test_a_fleet_that_is_gone_leaves_no_state(story):
    names, signals = story
    grouper = fed(names, signals)
    grouper.advance(END)
    full = len(grouper.dump())
    last = signals[-1:].copy()
    last["time"] = time_of(10_000)
    grouper.add(names[-1:], last)
    grouper.advance(time_of(10_001))
    assert len(grouper.dump()) < full / 5


@pytest.mark.parametrize(
    ("point", "labels", "is_named"),
    [
        (448, {}, True),
        (448, {"rack": "r0"}, True),
        (448, {"host": "h0-1", "version": "2.4.1"}, True),
        (448, {"rack": "r1"}, False),
        (448, {"job": "node", "rack": "r1"}, False),
        (448, {"service": "mail"}, False),
        (425, {"rack": "r0"}, True),
        (425, {}, False),
        (400, {"rack": "r0"}, False),
        (480, {}, False),
    ],
)
def test_a_marker_is_named_if_it_came_shortly_before_and_fits(story, rack, point, labels, is_named):
    markers = [Marker("m", time_of(point), "deploy <b>2.4.1", labels)]
    told = with_markers(rack, markers, split_name)
    assert [marker["id"] for marker in told["markers"]] == ["m"] * is_named
    assert (" min after deploy <b>2.4.1: m" in told["summary"]) == is_named
    assert ("closed", told) in fed(*story).advance(END, markers)


def test_a_marker_without_labels_is_spent_once_an_incident_has_come_and_gone():
    story = Fleet().shift(30, 450, 454, rack="r0").shift(30, 463, 480, rack="r2").signals()
    markers = [
        Marker("any", time_of(449), "a", {}),
        Marker("r2", time_of(449), "b", {"rack": "r2"}),
    ]
    closed = [each for reason, each in fed(*story).advance(END, markers) if reason == "closed"]
    assert [[marker["id"] for marker in each["markers"]] for each in closed] == [["any"], ["r2"]]


@pytest.mark.parametrize("behind", [1, 5, 20])
def test_a_source_that_runs_behind_the_fleet_gives_the_same_incidents(behind):
    fleet = Fleet().shift(12, 450, 460, host="h0-0").shift(12, 466, 480, host="h0-0")
    names, signals = fleet.shift(25, 520, 521, rack="r2").signals()
    grouper, updates = Grouper(split_name), []
    for point in range(600):
        is_due = signals["time"] == time_of(point - behind)
        updates += grouper.advance(time_of(point))
        grouper.add(names[is_due], signals[is_due])

    def outline(told):
        return [(reason, each["id"], each["series_count"]) for reason, each in told]

    assert outline(updates) == outline(fed(names, signals).advance(END)) and len(updates) >= 4


def test_hidden_series_leave_no_trace_in_the_words(rack):
    assert rack["summary"].startswith("20 series changed in ")
    smaller = restricted(rack, lambda name: "h0-1" in name and "m0" not in name, split_name)
    assert (smaller["series_count"], smaller["labels"]["host"]) == (3, "h0-1")
    assert "m0" not in smaller["summary"] and smaller["importance"] < rack["importance"]
    assert restricted(rack, lambda name: False, split_name) is None
