"""The ways into the Python API, which must all give the same events."""

import pickle
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import entrowatch
from entrowatch import Detector, detect
from tests.support.signals import START, every, stepped

VALUES, SECONDS = stepped(400, (200, 10)), every(60, 400)
INDEX = pd.to_datetime(SECONDS, unit="s", utc=True)


@pytest.fixture(scope="module")
def expected():
    events = detect(VALUES, SECONDS)
    assert len(events) == 1
    return events


@pytest.mark.parametrize(
    "timestamps",
    [
        SECONDS.tolist(),
        SECONDS * 1000.0,
        SECONDS * 10**9,
        SECONDS.astype("datetime64[s]"),
        [datetime.fromtimestamp(second, UTC) for second in SECONDS.tolist()],
        [time.isoformat() for time in INDEX],
        INDEX.tz_convert("Asia/Tokyo"),
        pd.Series(INDEX),
    ],
)
def test_every_spelling_of_time_gives_the_same_events(timestamps, expected):
    assert detect(VALUES.tolist(), timestamps) == expected
    detector = Detector()
    updates = [detector.update(value, time) for value, time in zip(VALUES, timestamps, strict=True)]
    assert [event for event in updates if event] == expected


def test_a_pandas_series_brings_its_times_and_name():
    series = pd.Series(VALUES, INDEX, name="cpu", dtype="Float64")
    series.iloc[5] = pd.NA
    assert detect(series) == detect(np.delete(VALUES, 5), np.delete(SECONDS, 5), series="cpu")


def test_points_are_sorted_and_repeats_skipped(expected):
    order = np.random.default_rng(0).permutation(np.r_[0:400, 100:150])
    assert detect(VALUES[order], SECONDS[order]) == expected


def test_a_pickled_detector_goes_on_where_it_stopped():
    detector, events = Detector(), []
    for value in VALUES:
        detector = pickle.loads(pickle.dumps(detector))
        events.append(detector.update(value))
    assert [event for event in events if event] == detect(VALUES)
    assert events[204].change_time is None


def test_an_event_reads_like_its_json(expected):
    (event,) = expected
    plain = event.to_dict()
    assert list(plain) == [
        "type", "id", "series", "kind", "change_time", "detected_time", "change_index",
        "detected_index", "score", "before", "after", "summary", "importance", "learning",
    ]  # fmt: skip
    assert event["before"]["median"] == plain["before"]["median"] == event.before.median
    assert event.id != detect(VALUES, SECONDS, series="other")[0].id


def test_nothing_in_gives_nothing_out():
    assert detect([]) == detect([], []) == detect([None, np.nan]) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"values": [1, "two"]}, "values: 'two' is not a number"),
        ({"values": [[1, 2], [3, 4]]}, "values: must be one flat sequence"),
        ({"values": [1, 2], "timestamps": [START]}, "timestamps: there are 1 for 2 values"),
        ({"values": [1, 2], "timestamps": [START, START]}, "has two values, 1.0 and 2.0"),
        ({"values": [1], "timestamps": ["noon"]}, "timestamps: 'noon' is neither"),
        ({"values": [1], "timestamps": [pd.NaT]}, "timestamps: NaT is not a time"),
        ({"values": [1], "period": "1h"}, "period: a duration needs timestamps"),
    ],
)
def test_misuse_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        detect(**arguments)


def test_a_mistyped_setting_gets_a_hint():
    with pytest.raises(TypeError, match="did you mean window"):
        Detector(windwo=70)


def test_a_refused_point_changes_nothing():
    detector = Detector()
    detector.update(1.0, START)
    before = pickle.dumps(detector)
    assert detector.update(1.0, START) is None
    for value, time in ((2.0, START), (1.0, START - 1), (1.0, None)):
        with pytest.raises(ValueError, match=r"^timestamps: "):
            detector.update(value, time)
    assert pickle.dumps(detector) == before


def test_importing_the_library_loads_no_server():
    code = "import sys, entrowatch; sys.exit(bool({'fastapi', 'redis'} & set(sys.modules)))"
    subprocess.run(
        [sys.executable, "-c", code], cwd=Path(entrowatch.__file__).parents[1], check=True
    )
