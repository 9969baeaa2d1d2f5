"""The sliding entropy against recounting each window, and large windows against small ones."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial

import numba
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.rows import Row, report
from entrowatch.detection.entropy.window import default_bins, normalized_entropy

POINTS = 1_000_000
ROUNDS = 7

Method = Callable[[np.ndarray, int], np.ndarray]


def with_numpy(values: np.ndarray, window: int) -> np.ndarray:
    """Only `numpy.histogram` runs for each window; the logs are taken for all at once."""
    bins = default_bins(window)
    counts = np.array([np.histogram(held, bins)[0] for held in sliding_window_view(values, window)])
    shares = counts / window
    return -(shares * np.log(np.where(counts, shares, 1))).sum(axis=1) / math.log(bins)


def with_recount(values: np.ndarray, window: int) -> np.ndarray:
    return _recount(values, window, default_bins(window))


@numba.njit(error_model="numpy")
def _recount(values: np.ndarray, window: int, bins: int) -> np.ndarray:
    """Each window from scratch by NumPy's rule, with no allocation or division for each value."""
    entropy = np.zeros(len(values) - window + 1)
    counts, edges = np.empty(bins, np.int64), np.empty(bins + 1)
    for start in range(len(entropy)):
        held = values[start : start + window]
        low = high = held[0]
        for value in held:
            low, high = min(low, value), max(high, value)
        for index in range(bins):
            counts[index], edges[index] = 0, index * ((high - low) / bins) + low
        edges[bins] = math.inf
        scale = bins / (high - low) if high > low else 0.0
        for value in held:
            index = min(int((value - low) * scale), bins - 1)
            counts[index - (value < edges[index]) + (value >= edges[index + 1])] += 1
        for count in counts:
            if count:
                entropy[start] -= count / window * math.log(count / window)
    return entropy / math.log(bins)


def crowded_edge() -> np.ndarray:
    """The range keeps growing, while a third of the values stay on an edge of nine bins."""
    steps = np.arange(100_000.0)
    return (1e6 + steps) * np.resize([-4, 0, 5], len(steps))


def nanoseconds_a_point(*cases: tuple[Method, np.ndarray, int]) -> list[float]:
    """The best CPU time of each case. They take turns, so that a busy spell hits all alike."""
    best = [math.inf] * len(cases)
    for _ in range(ROUNDS):
        for index, (method, values, window) in enumerate(cases):
            start = time.process_time_ns()
            points = len(method(values, window))
            best[index] = min(best[index], (time.process_time_ns() - start) / points)
    return best


def measure() -> Iterator[Row]:
    noise = np.random.default_rng(0).normal(size=POINTS)
    for baseline in (with_numpy, with_recount):
        sample = noise[:2000]
        np.testing.assert_allclose(baseline(sample, 100), normalized_entropy(sample), 0, 1e-9)

    ours, numpy, recount = nanoseconds_a_point(
        (normalized_entropy, noise, 100),
        (with_numpy, noise[:5_000], 100),
        (with_recount, noise[:100_000], 100),
    )
    faster = partial("{:,.0f} ns against {ours:.1f} ns a point".format, ours=ours)
    yield Row("Entropy, δ=100: times numpy.histogram", numpy / ours, None, 1500, faster(numpy))
    yield Row("Entropy, δ=100: times a compiled recount", recount / ours, None, 8, faster(recount))

    steps = np.arange(POINTS, dtype=np.float64)
    for name, values, target in (
        ("noise", noise, 1.5),
        ("noisy ramp, 0.01 σ a step", noise + 0.01 * steps, 5),
        ("noisy ramp, 0.1 σ a step", noise + 0.1 * steps, 5),
        ("noisy ramp, 1 σ a step", noise + steps, 5),
        ("random walk", noise.cumsum(), 5),
        ("exact ramp", steps, None),
        ("whole numbers with ties", noise.round(), None),
        ("worst case, a crowd on a moving edge", crowded_edge(), None),
    ):
        small, large = nanoseconds_a_point(
            (normalized_entropy, values, 100), (normalized_entropy, values, 10_000)
        )
        note = f"{large:,.1f} ns against {small:.1f} ns a point"
        yield Row(f"Entropy, δ=10,000 over δ=100: {name}", large / small, target, note=note)


if __name__ == "__main__":
    report(measure())
