"""An upgrade pages nobody: what a release learnt lasts, though its history is long gone."""

import json
import pickle
import tarfile

import pytest

from tests.release.learnt import BURSTS, END, FAULT, JOBS, OUTAGE, ROUTINES, UPGRADE, generated
from tests.release.series import WITH_INCIDENTS
from tests.support.routines import (
    HISTORY,
    messages_until,
    minute,
    seconds,
    send,
    wait_for_rebuilds,
)
from tests.support.service import Server

VALUES = generated()


@pytest.fixture(scope="module", params=WITH_INCIDENTS, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def released(release):
    return json.loads((release / "learnt.json").read_text())


@pytest.fixture(scope="module")
def upgraded(release, tmp_path_factory):
    """A service that has taken all points since its upgrade."""
    server = Server(tmp_path_factory.mktemp("upgraded"), defaults={"history": HISTORY})
    with tarfile.open(release / "learnt.tar.xz") as archive:
        archive.extractall(server.data_dir, filter="data")
    with server:
        send(server, VALUES, UPGRADE, UPGRADE + 1)
        # Days pass in seconds here, so a rebuild that lagged would be hours late.
        wait_for_rebuilds(server)
        send(server, VALUES, UPGRADE + 1, END)
        yield server


@pytest.fixture(scope="module")
def messages(upgraded, released):
    return messages_until(upgraded, released["position"], FAULT)


@pytest.mark.parametrize("series", ROUTINES)
def test_routine_work_raises_no_change_and_a_fault_does(upgraded, series):
    changes = upgraded.get("/v1/changes", series=series)["changes"]
    later = [one for one in changes if minute(one["detected_time"]) >= UPGRADE]
    assert [(one["kind"], minute(one["change_time"])) for one in later] == [("level_up", FAULT)]


def test_only_the_fault_opens_an_incident(messages):
    [opened] = [one for one in messages if one["update"] == "opened"]
    assert opened["series"][0]["series"] in ROUTINES
    assert FAULT <= minute(opened["detected_time"]) < FAULT + 15


def test_the_open_incident_goes_on_until_its_series_return(messages, released):
    [closed] = [one for one in messages if one["id"] == released["open"]["id"]]
    assert closed["update"] == "closed"
    assert OUTAGE.stop <= minute(closed["end_time"]) < OUTAGE.stop + 30
    for kept in ("start_time", "detected_time", "series_count", "labels"):
        assert closed[kept] == released["open"][kept]


def test_the_fleet_does_not_learn_again(upgraded, messages, released):
    assert upgraded.get("/v1/fleet")["learning_until"] == released["learning_until"]
    assert not any(one["learning"] for one in messages)


@pytest.mark.parametrize("series", [JOBS[0], BURSTS])
def test_a_pickled_detector_knows_its_routine(release, series):
    detector = pickle.loads((release / "learnt.pickle").read_bytes())[series]
    events = filter(None, map(detector.update, VALUES[series][UPGRADE:], seconds(UPGRADE, END)))
    assert [(event.kind, event.change_index) for event in events] == [("level_up", FAULT)]
