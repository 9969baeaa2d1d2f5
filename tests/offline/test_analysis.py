import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from entrowatch import detect, normalized_entropy
from entrowatch.config.rules import Rule, Rules
from entrowatch.formats.batch import Batch, Kind, Refusal
from entrowatch.formats.errors import InvalidField
from entrowatch.offline.analysis import analyze
from entrowatch.times import NO_TIME, SECOND
from tests.support.cli import START, stepping


def batch_of(points, **more):
    names = list(dict.fromkeys(name for name, _, _ in points))
    return Batch(
        names,
        np.array([names.index(name) for name, _, _ in points], np.int32),
        np.array(
            [NO_TIME if at is None else (START + at) * SECOND for _, at, _ in points], np.int64
        ),
        np.array([value for _, _, value in points], np.float64),
        **more,
    )


@settings(deadline=None)
@given(
    st.lists(
        st.tuples(
            st.sampled_from("abc"),
            st.integers(0, 8),
            st.sampled_from([1.0, 2.0, 3.0, math.nan, -math.inf]),
        ),
        max_size=40,
    )
)
def test_every_point_has_the_outcome_of_the_contract(points):
    kept, expected = {}, dict.fromkeys(["accepted", "duplicates", "missing", "rejected"], 0)
    for name, at, value in points:
        if not math.isfinite(value):
            expected["missing"] += 1
        elif (name, at) in kept:
            expected["duplicates" if kept[name, at] == value else "rejected"] += 1
        else:
            expected["accepted"] += 1
            kept[name, at] = value

    analysis = analyze(batch_of(points), Rules())
    report = json.loads(json.dumps(analysis.report(), allow_nan=False))
    assert {outcome: report[outcome] for outcome in expected} == expected
    assert {error["reason"] for error in report["errors"]} <= {"conflict"}
    for result in analysis.series:
        own = sorted((at, value) for (name, at), value in kept.items() if name == result.series)
        assert list(zip(result.times // SECOND - START, result.values, strict=True)) == own


def test_shuffled_series_give_the_events_of_the_library():
    columns = {"a": stepping(), "b": stepping(at=200, seed=1)}
    points = [(name, *point) for name, values in columns.items() for point in enumerate(values)]
    shuffled = [points[index] for index in np.random.default_rng(0).permutation(len(points))]
    done = []
    for result in analyze(batch_of(shuffled), Rules(), done.append).series:
        values = columns[result.series]
        assert result.events == detect(values, START + np.arange(600), series=result.series) != []
        assert result.report()["entropy"] == normalized_entropy(values)[-1]
    assert done == [600, 1200]


@pytest.mark.parametrize(
    ("name", "declared"),
    [
        ("jobs_total", {}),
        ("jobs", {"kinds": {"jobs": Kind.COUNTER}}),
        ('jobs{a="b"}', {"metric_kinds": {"jobs": Kind.COUNTER}}),
    ],
)
@pytest.mark.parametrize("seconds", [10, None])
def test_a_counter_is_watched_as_its_rate(name, declared, seconds):
    readings = stepping().cumsum()
    readings[150:] -= readings[149]
    points = [(name, seconds and seconds * index, value) for index, value in enumerate(readings)]
    [result] = analyze(batch_of(points, **declared), Rules()).series
    [event] = result.events
    assert (result.counts["accepted"], len(result.values), event.change_index) == (600, 599, 400)
    assert event.before.median == pytest.approx(20 / (seconds or 1), rel=0.05)


def test_one_reading_of_a_counter_has_no_rate():
    [result] = analyze(batch_of([("jobs_total", 0, 5)]), Rules()).series
    assert (result.report()["points"], result.report()["entropy"]) == (1, None)


def test_untimed_points_are_never_repeats_and_have_no_times():
    batch = batch_of([("a", None, value) for value in stepping().round()])
    report = analyze(batch, Rules()).report()
    assert report["accepted"] == 600
    assert [(e["change_index"], e["change_time"]) for e in report["changes"]] == [(400, None)]
    for setting in ("period", "min_duration"):
        with pytest.raises(InvalidField, match=f"{setting}: a duration needs timestamps"):
            analyze(batch, Rules().with_detector(**{setting: "1h"}))


def test_rules_apply_and_all_that_is_left_out_is_counted():
    points = [(name, at, 1.0) for name in ("a", "b", "c_bucket") for at in range(20)]
    batch = batch_of(points, refusals=[Refusal(None, "invalid_time", "line 7", 3)])
    report = analyze(batch, Rules([Rule(match="b", window=10)])).report()
    assert [(each["series"], each["entropy"]) for each in report["series"]] == [
        ("a", None),
        ("b", 0),
    ]
    assert (report["accepted"], report["rejected"], report["dropped"]) == (40, 3, 20)
    assert report["errors"][0]["message"] == "line 7"
