"""What holds for every series."""

import json
import pickle

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from benchmarks.accuracy import scenarios
from entrowatch import Settings, detect
from entrowatch.detection.events import describe
from entrowatch.detection.run import Stream, run
from entrowatch.detection.state import STATE
from entrowatch.times import EARLIEST, LATEST, SECOND
from tests.support.signals import every, found, stepped

LENGTH = 1800
examples = settings(max_examples=60, deadline=None)
all_settings = st.builds(
    Settings,
    window=st.sampled_from([10, 100]),
    method=st.sampled_from(["auto", "auto", "paper"]),
    false_alarms_per_million=st.sampled_from([2, 10_000]),
    min_duration=st.sampled_from([0, 20, "1h"]),
    period=st.sampled_from([None, "1ms", "2h", "30d"]),
    spikes=st.booleans(),
)


@st.composite
def changing_series(draw):
    noise, edit = scenarios.CHANGES[draw(st.sampled_from(sorted(scenarios.CHANGES)))]
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    values = noise(rng, LENGTH)
    values[1400:] = edit(rng, values, 1400)
    return values


@examples
@given(changing_series(), st.sampled_from([1e-20, 0.001, 7.0, 1e20]))
def test_the_unit_changes_nothing(values, unit):
    seconds = every(300, LENGTH)
    assert found(detect(values * unit, seconds)) == found(detect(values, seconds))


@examples
@given(st.integers(0, 10_000), st.sampled_from([2, 8]), st.sampled_from([-150, 1e4, 1e9]))
def test_an_offset_changes_nothing_in_a_series_that_seldom_changes(seed, by, offset):
    values, seconds = stepped(LENGTH, (1400, by), seed=seed), every(300, LENGTH)
    assert found(detect(values + offset, seconds)) == found(detect(values, seconds)) != []


@examples
@given(changing_series(), st.lists(st.integers(0, LENGTH), max_size=12), all_settings)
def test_batching_and_restarts_change_nothing(values, cuts, chosen):
    times = every(300, LENGTH) * SECOND
    stream, traces = Stream(chosen), []
    for part in np.split(np.arange(LENGTH), sorted(cuts)):
        traces.append(stream.extend(times[part], values[part]))
        stream = pickle.loads(pickle.dumps(stream))
    whole = run(times, values, chosen)
    assert np.concatenate([trace.scores for trace in traces]).tobytes() == whole.scores.tobytes()
    in_parts = [describe(finding, "x") for trace in traces for finding in trace.findings]
    assert in_parts == [describe(finding, "x") for finding in whole.findings]


@settings(max_examples=200, deadline=None)
@given(
    arrays(float, st.integers(1, 12), elements=st.floats(allow_nan=False, allow_infinity=False)),
    st.integers(0, 10_000),
    st.sampled_from([1, 1000, 60 * SECOND, 10**15]),
    all_settings,
)
def test_any_finite_values_at_any_times_give_sound_events(levels, seed, interval, chosen):
    rng = np.random.default_rng(seed)
    values = np.repeat(rng.choice(levels, 60), rng.integers(1, rng.choice([3, 20, 90]), 60))
    values *= 1 - rng.choice([0, 1e-9, 0.5]) * rng.random(len(values))
    times = EARLIEST + np.cumsum(rng.choice([1, 1, 1, 1, 3], len(values))) * interval
    times[-1] = LATEST
    trace = run(times, values, chosen)
    assert (trace.scores >= 0).all()
    for finding in trace.findings:
        event = describe(finding, "x")
        json.dumps(event.to_dict(), allow_nan=False)
        assert 0 < event.change_index <= event.detected_index < len(values)
        assert finding["change_time"] == times[event.change_index]
        assert event.score >= 1
        if event.kind.startswith("level") and finding["new_level"] != finding["old_level"]:
            assert (event.kind == "level_up") == (finding["new_level"] > finding["old_level"])
    changes = trace.findings[trace.findings["type"] == 0]
    assert np.flatnonzero(trace.scores >= 1).tolist() == changes["detected_index"].tolist()


def test_the_state_fits_its_budget():
    assert STATE.itemsize <= 9_700 + 392  # with what it keeps for incidents
