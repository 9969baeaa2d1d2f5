import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from entrowatch.detection.comparison import earliest, measure, reply
from entrowatch.detection.families.membership import no_membership
from entrowatch.times import SECOND

MINUTE = 60 * SECOND


def differences(columns, start=100, end=109):
    arrays = [np.asarray(values, float) for values in columns.values()]
    return measure(
        np.cumsum([0, *map(len, arrays)]),
        np.concatenate([np.arange(len(values)) * MINUTE for values in arrays]),
        np.concatenate(arrays),
        np.array([name.endswith("_total") for name in columns]),
        start * MINUTE,
        end * MINUTE,
    )


def rank(series, found, limit):
    return reply(series, found, 0, 0, limit, no_membership)["series"]


def ranked(columns, **span):
    return rank(list(columns), differences(columns, **span), None)


def noise(level, spread, shift=0.0, seed=0):
    return np.random.default_rng(seed).normal(level, spread, 130) + shift * (np.arange(130) >= 100)


def test_size_counts_against_each_series_own_behaviour():
    columns = {"noisy": noise(1000, 300, 400), "steady": noise(10, 1, -8), "flat": [7] * 130}
    steady, noisy = ranked(columns)
    assert (steady["series"], steady["kind"], noisy["series"]) == ("steady", "level_down", "noisy")
    assert (steady["before"], steady["after"]) == pytest.approx((10, 2), abs=0.7)
    assert steady["summary"].startswith("steady fell from 10")


def test_a_sure_but_tiny_move_ranks_low():
    assert ranked({"tiny": noise(1000, 0, 1), "plain": noise(10, 1, 5)})[0]["series"] == "plain"


def test_counters_are_rates_across_a_restart():
    counts = np.cumsum(np.full(130, 60.0))
    restarted = np.where(np.arange(130) >= 104, counts - counts[104], counts)
    [entry] = ranked({"even_total": restarted, "up_total": np.cumsum(noise(60, 0, 120))})
    assert (entry["series"], entry["before"], entry["after"]) == ("up_total", 1, 3)


def test_ticks_that_are_usual_rank_below_a_shift():
    ticks = (np.arange(130) % 13 == 0).astype(float)
    assert ranked({"ticks": ticks, "plain": noise(10, 1, 5)})[0]["series"] == "plain"


def test_a_series_that_became_noisy_is_found():
    values = noise(50, 1)
    values[100:110] += [20, -20] * 5
    first = ranked({"noisy": values, "plain": noise(10, 1, 0.5)})[0]
    assert (first["series"], first["kind"]) == ("noisy", "spread_up")


def test_a_short_burst_in_a_long_span_is_not_skipped():
    values = np.random.default_rng(0).normal(10, 1, 5000)
    burst = values + 500 * (np.arange(5000) == 4501)
    assert ranked({"a": values, "burst": burst}, start=4000, end=4999)[0]["series"] == "burst"


def test_series_without_points_on_both_sides_are_not_compared():
    columns = {"none": [], "gone": [1] * 50, "both": [1] * 101}
    assert differences(columns)["compared"].tolist() == [False, False, True]


def test_a_span_that_ends_before_it_starts_is_refused():
    with pytest.raises(ValueError, match="ends before"):
        earliest(2, 1)


@settings(deadline=None, max_examples=60, derandomize=True)
@given(
    st.lists(st.lists(st.floats(allow_nan=False, allow_infinity=False), max_size=16), min_size=1)
)
@pytest.mark.filterwarnings("error")
def test_neither_other_series_nor_later_points_matter(lists):
    columns = {f"s{n}{'_total' * (n % 2)}": values for n, values in enumerate(lists)}
    alone = [differences({name: values[:11]}, 7, 10) for name, values in columns.items()]
    together = differences(columns, 7, 10)
    for field in ("importance", "before", "after"):
        assert together[field] == pytest.approx(np.concatenate(alone)[field])
    json.dumps(rank(list(columns), together, None), allow_nan=False)
