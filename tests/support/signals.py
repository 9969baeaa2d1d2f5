"""Seeded series for the detector's tests."""

import numpy as np

START = 1_700_000_000
DAY = 86_400


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def stepped(n, *steps, seed=0, level=100.0):
    """Noise around a level, with a lasting step of `by` from each `(at, by)`."""
    values = noise(n, seed) + level
    for at, by in steps:
        values[at:] += by
    return values


def every(seconds, n):
    return START + seconds * np.arange(n)


def found(events):
    return [(event.kind, event.change_index) for event in events]
