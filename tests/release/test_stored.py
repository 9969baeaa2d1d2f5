"""What a release stored opens whole and goes on. Scores are the detector's own, and may differ."""

import json
import pickle
import tarfile

import numpy as np
import pytest

from entrowatch import detect, normalized_entropy
from entrowatch.times import SECOND, parse_time
from tests.release.series import (
    COUNTER,
    HALF,
    RELEASES,
    SERIES,
    STEP_AFTER,
    WITH_INCIDENTS,
    arrays,
    seconds,
)
from tests.support.cli import entrowatch
from tests.support.service import Server, receive

PICKLED = ["timed", "untimed", "paper", "just changed", "daily cycle", "warming up"]


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def server_on(release, source, folder):
    server = Server(folder)
    if source == "backup":
        assert (
            entrowatch("import", release / "backup", "--data-dir", server.data_dir).exit_code == 0
        )
    else:
        with tarfile.open(release / "store.tar.xz") as archive:
            archive.extractall(server.data_dir, filter="data")
    return server


@pytest.mark.parametrize("source", ["store", "backup"])
def test_a_store_goes_on(release, source, tmp_path):
    server, values = server_on(release, source, tmp_path), arrays(release / "values.npz")
    old_events = json.loads((release / "events.json").read_text())
    with server:
        # One series is first touched by a write, and the others by a read.
        assert send(server, "queue", values, 0, HALF["queue"])["duplicates"] == HALF["queue"]
        assert {one["series"] for one in server.get("/v1/series")["series"]} == {*SERIES}
        for name, entropy in arrays(release / "entropy.npz").items():
            stored = check_history(server, name, values[name][: HALF[name]])
            np.testing.assert_array_equal(stored, entropy)
        events = server.get("/v1/changes", type="all")["changes"]
        assert {event["series"] for event in old_events} >= {'cpu{host="a"}', "queue", COUNTER}
        assert [new | old for new, old in zip(events, old_events, strict=True)] == events

        with server.socket("/v1/ws/changes", after=old_events[-1]["cursor"]) as subscriber:
            for name, half in HALF.items():
                assert send(server, name, values, half, half + STEP_AFTER)["changes"] == []
                (event,) = send(server, name, values, half + STEP_AFTER, len(values[name]))[
                    "changes"
                ]
                assert (event["kind"], event["change_index"]) == ("level_up", half + STEP_AFTER)
                assert receive(subscriber) == event
                check_history(server, name, values[name])


@pytest.mark.parametrize("source", ["store", "backup"])
@pytest.mark.parametrize("release", WITH_INCIDENTS, ids=lambda folder: folder.name)
def test_markers_mutes_and_incidents_stay_as_they_were(release, source, tmp_path):
    with server_on(release, source, tmp_path) as server:
        for path, old in json.loads((release / "notes.json").read_text()).items():
            assert_holds(server.get(path), old)


def assert_holds(new, old):
    """A later release may give more fields."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == old


def send(server, name, values, start, end):
    part = values[name][start:end].tolist()
    return server.post({"series": name, "values": part, "timestamps": seconds(start, end)})


def check_history(server, name, values):
    """Returns the stored entropy."""
    times = seconds(0, len(values))
    if name == COUNTER:
        times, values = times[1:], np.diff(values) / 300
    points = server.get("/v1/history", series=name)["points"]
    assert [parse_time(point["time"]) // SECOND for point in points] == times
    assert [point["value"] for point in points] == values.tolist()
    entropy = np.array([point["entropy"] for point in points], float)
    np.testing.assert_allclose(entropy[99:], normalized_entropy(values), rtol=0, atol=1e-9)
    return entropy


@pytest.mark.parametrize("label", PICKLED)
def test_a_pickled_detector_goes_on(release, label):
    saved = pickle.loads((release / "detectors.pickle").read_bytes())[label]
    detector = pickle.loads(saved["detector"])
    values, half = arrays(release / "values.npz")[detector.series], HALF[detector.series]
    assert detector.points == half

    events, entropy = [], []
    times = seconds(half, len(values)) if saved["timed"] else [None] * (len(values) - half)
    for value, time in zip(values[half:], times, strict=True):
        events += filter(None, [detector.update(value, time)])
        entropy.append(detector.entropy)

    window = detector.settings.window
    exact = [None] * (window - 1) + normalized_entropy(values, window).tolist()
    assert entropy == exact[half:]
    onsets = [half + STEP_AFTER]
    if label == "paper":
        # The method is fixed, and so are the alarms that it raises on noise.
        unbroken = detect(values, seconds(0, len(values)), method="paper")
        onsets = [event.change_index for event in unbroken if event.detected_index >= half]
    assert [event.change_index for event in events] == onsets
    assert onsets[-1] == half + STEP_AFTER


def test_a_pickled_event_can_be_read(release):
    (event,) = pickle.loads((release / "detectors.pickle").read_bytes())["timed"]["events"]
    assert (event.kind, event.to_dict()["change_index"]) == ("level_up", 200)
