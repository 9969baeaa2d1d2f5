"""The sliding entropy against `numpy.histogram`, recomputed for each window."""

import math
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from entrowatch.compiled import kernel
from entrowatch.detection.entropy.sum import LOG_SCALE, MAX_COUNT, term
from entrowatch.detection.entropy.window import (
    bin_edges,
    default_bins,
    histogram,
    normalized_entropy,
    reset,
    slide,
    window_words,
)

LARGEST = sys.float_info.max

SIGNALS = {
    "noise": lambda rng, n: rng.normal(size=n),
    "one decimal": lambda rng, n: rng.normal(5, 1, n).round(1),
    "ties": lambda rng, n: rng.integers(0, 11, n) * 1.0,
    "rare ones": lambda rng, n: (rng.random(n) < 0.005) * 1.0,
    "signed zeros": lambda rng, n: rng.choice([0.0, -0.0, 1.0], n),
    "ramp": lambda rng, n: np.arange(n) * 0.1,
    "falling ramp": lambda rng, n: n / 2 - np.arange(n),
    "noisy ramp": lambda rng, n: np.arange(n) * 0.1 + rng.normal(size=n),
    "staircase": lambda rng, n: np.arange(n) // 7 * 0.3,
    "sawtooth": lambda rng, n: np.arange(n) % 1500 + rng.random(n),
    "walk": lambda rng, n: rng.normal(size=n).cumsum(),
    "whole walk": lambda rng, n: rng.integers(-1, 2, n).cumsum() * 1.0,
    "growth": lambda rng, n: np.exp(np.arange(n) * 0.004),
    "ramp with spikes": lambda rng, n: np.arange(n) + 1e6 * (rng.random(n) < 0.001),
    "crowded edge": lambda rng, n: np.arange(n) * rng.choice([-1, 1e-9, 1], n),
    "walk with giants": lambda rng, n: np.where(
        rng.random(n) < 0.001, 1e300, rng.normal(size=n).cumsum()
    ),
    "heavy tails": lambda rng, n: rng.standard_cauchy(n),
    "constant stretches": lambda rng, n: np.repeat(rng.normal(size=n), 700)[:n],
    "huge": lambda rng, n: rng.normal(size=n).cumsum() * 1e300,
    "tiny": lambda rng, n: rng.normal(size=n).cumsum() * 1e-300,
    "subnormal": lambda rng, n: rng.integers(0, 1400, n) * 5e-324,
    "large offset": lambda rng, n: 1e15 + np.arange(n) + rng.integers(0, 500, n),
}


def oracle(values, bins):
    counts, _ = np.histogram(values, bins)
    shares = counts[counts > 0] / len(values)
    return -(shares * np.log(shares)).sum() / math.log(bins)


def new_window(window, bins):
    state = np.random.default_rng(0).integers(-(2**63), 2**63, window_words(window, bins))
    state = state.view(np.float64)
    reset(state, window, bins)
    return state


def feed(state, values):
    out = np.empty(len(values))
    slide(state, np.array(values, np.float64), out)
    return out


@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize(("window", "bins"), [(10, 2), (100, 5), (97, 40), (512, 6), (1100, 20)])
def test_every_step_equals_numpy(signal, window, bins):
    values = SIGNALS[signal](np.random.default_rng(window), 2 * window + 500)
    expected = [oracle(held, bins) for held in sliding_window_view(values, window)]
    np.testing.assert_allclose(normalized_entropy(values, window, bins), expected, 0, 1e-9)


@pytest.mark.parametrize("signal", ["one decimal", "ramp", "noisy ramp", "walk", "whole walk"])
@pytest.mark.parametrize(("window", "bins"), [(100, 5), (10_000, 9), (10_000, 256)])
def test_a_million_steps_leave_no_trace(signal, window, bins):
    steps = 1_000_000 if bins < 256 else 100_000
    values = SIGNALS[signal](np.random.default_rng(1), steps)
    entropy = normalized_entropy(values, window, bins)
    for start in np.linspace(0, len(entropy) - 1, 40, dtype=int):
        held = values[start : start + window]
        assert entropy[start] == pytest.approx(oracle(held, bins), abs=1e-9)
        assert entropy[start] == normalized_entropy(held, window, bins)[0]


@settings(max_examples=150, deadline=None)
@given(
    signals=st.lists(st.sampled_from(list(SIGNALS)), min_size=1, max_size=3),
    window=st.integers(10, 1200),
    bins=st.integers(2, 12) | st.integers(2, 256),
    seed=st.integers(0, 2**32),
)
def test_batching_and_the_past_change_no_bit(signals, window, bins, seed):
    rng = np.random.default_rng(seed)
    values = np.concatenate([SIGNALS[name](rng, 2 * window) for name in signals])
    at_once = feed(new_window(window, bins), values)
    state, end = new_window(window, bins), 0
    for part in np.split(values, np.sort(rng.integers(0, len(values), 20))):
        start, end = end, end + len(part)
        assert feed(state, part).tobytes() == at_once[start:end].tobytes()
        rebuilt = new_window(window, bins)
        assert feed(rebuilt, values[:end][-window:])[-1:].tobytes() == at_once[:end][-1:].tobytes()
        counts = np.empty((2, bins), np.int64)
        assert repr(histogram(state, counts[0])) == repr(histogram(rebuilt, counts[1]))
        assert counts[0].tolist() == counts[1].tolist()


@settings(max_examples=300, deadline=None)
@given(
    pool=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=6),
    ulps=st.sampled_from([0, 3, 40, 3000]),
    bins=st.integers(2, 20),
    seed=st.integers(0, 2**32),
)
def test_any_floats_match_numpy_or_stay_in_range(pool, ulps, bins, seed):
    rng = np.random.default_rng(seed)
    values = np.repeat(rng.choice(pool, 5), 8)
    values -= np.sign(values) * [math.ulp(value) * rng.integers(ulps + 1) for value in values]
    state, counts = new_window(10, bins), np.empty(bins, np.int64)
    for end in range(1, len(values) + 1):
        held = values[:end][-10:]
        entropy = feed(state, held[-1:])[0]
        low, high = histogram(state, counts)
        edges = bin_edges(low, high, bins)
        assert (low, high, counts.sum()) == (held.min(), held.max(), len(held))
        assert np.isfinite(edges).all()
        assert math.isnan(entropy) if end < 10 else 0 <= entropy <= 1
        try:
            with np.errstate(over="raise", invalid="raise"):
                expected_counts, expected_edges = np.histogram(held, bins)
        except (ValueError, FloatingPointError):
            continue
        assert counts.tolist() == expected_counts.tolist()
        assert edges.tolist() == expected_edges.tolist()


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([7.0] * 10, 0.0),
        ([1e300] * 10, 0.0),
        ([0, 1, 2, 3, 4] * 2, 1.0),
        ([-LARGEST, -LARGEST / 2, 0, LARGEST / 2, LARGEST] * 2, 1.0),
    ],
)
def test_the_ends_of_the_scale_are_exact(values, expected):
    assert normalized_entropy(values, 10, 5).tolist() == [expected]


def test_the_table_of_logs_is_accurate_and_the_same_with_any_libm():
    counts = np.arange(2, MAX_COUNT + 1)
    logs = np.array([term(count) for count in counts]) / counts / LOG_SCALE
    assert 2 * np.abs(logs - np.log(counts)).max() / math.log(2) < 1e-9
    primes = [n for n in counts.tolist() if all(n % d for d in range(2, math.isqrt(n) + 1))]
    for log in map(math.log, primes):
        nearby = (math.nextafter(log, 0), log, math.nextafter(log, math.inf))
        assert len({round(value * LOG_SCALE) for value in nearby}) == 1


def test_a_window_stays_inside_its_slice_of_an_arena():
    @kernel
    def through_slice(arena, words, values, counts):
        state = arena[words : 2 * words]
        slide(state, values, np.empty(len(values)))
        return histogram(state, counts)

    for window in (10, 600):
        words, counts = window_words(window, 4), np.empty(4, np.uint16)
        arena = np.full(3 * words, 42.0)
        reset(arena[words:], window, 4)
        extremes = through_slice(arena, words, np.arange(2000.0), counts)
        assert extremes == (2000 - window, 1999)
        assert counts.tolist() == np.histogram(np.arange(window), 4)[0].tolist()
        assert (arena[:words] == 42).all() and (arena[2 * words :] == 42).all()


def test_default_bins():
    assert [default_bins(window) for window in (10, 70, 100, 10_000)] == [2, 4, 5, 9]


@pytest.mark.parametrize(
    "wrap",
    [
        list,
        tuple,
        iter,
        np.array,
        pd.Series,
        lambda values: np.array(values, np.float32),
        lambda values: np.repeat(values, 2)[::2],
        lambda values: pd.Series(values, dtype="Int64", index=range(500, 620)),
    ],
)
def test_any_kind_of_column(wrap):
    values = np.random.default_rng(2).integers(0, 50, 120).tolist()
    expected = [oracle(held, 5) for held in sliding_window_view(values, 100)]
    np.testing.assert_allclose(normalized_entropy(wrap(values)), expected, 0, 1e-9)


@pytest.mark.parametrize(("length", "expected"), [(0, 0), (99, 0), (100, 1), (101, 2)])
def test_length(length, expected):
    assert normalized_entropy(range(length)).shape == (expected,)


@pytest.mark.parametrize(
    "mark",
    [
        lambda values: values,
        lambda values: [math.inf if value is None else value for value in values],
        lambda values: pd.Series(values, dtype="Float64"),
        lambda values: pd.Series([pd.NA if value is None else value for value in values]),
        lambda values: np.ma.masked_equal([-1 if value is None else value for value in values], -1),
    ],
)
def test_missing_values_are_gaps(mark):
    real = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 20]
    entropy = normalized_entropy(mark([None, *real[:10], None, real[10]]), 10)
    expected = [math.nan, oracle(real[:10], 2), math.nan, oracle(real[1:], 2)]
    np.testing.assert_allclose(entropy, expected, 0, 1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1.0], 9), "window: must be a whole number from 10 to 10,000, not 9"),
        (([1.0], 10_001), "window: must"),
        (([1.0], 50.5), "window: must"),
        (([1.0], 100, 1), "bins: must be a whole number from 2 to 256"),
        (([1.0], 100, 257), "bins: must"),
        ((["a", "b"],), "'a' is not a number"),
        (([1, None, "x"],), "'x'"),
        (([1j],), "1j is not a number"),
        (([[1, 2], [3, 4]],), r"one flat sequence, .* \(2, 2\)"),
        ((5,), "one flat sequence"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        normalized_entropy(*arguments)
