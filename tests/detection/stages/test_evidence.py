"""Stage 2: how surprising the rest is."""

import numpy as np
import pytest

from entrowatch.compiled import uncompiled
from entrowatch.detection.auto.evidence.gain import Ranked, best_split
from entrowatch.detection.robust import gain_of_outlier
from tests.support.signals import every, noise


def total_entropy(inside):
    shares = np.array([inside.mean(), 1 - inside.mean()])
    return -len(inside) * sum(share * np.log(share) for share in shares if share)


@pytest.mark.parametrize("seed", range(5))
def test_the_gain_of_a_split_is_the_entropy_that_it_saves(seed):
    rng = np.random.default_rng(seed)
    bins = np.concatenate([rng.integers(0, 6, 150), rng.integers(3, 6, 40)])
    split = best_split(Ranked(bins, np.searchsorted(np.sort(bins), np.arange(7))), 100)
    inside = (split.low <= bins) & (bins < split.high)
    before, after = inside[: -split.length], inside[-split.length :]
    saved = total_entropy(inside) - total_entropy(before) - total_entropy(after)
    assert split.gain == pytest.approx(saved)
    assert (split.low, split.high) == (0, 3)
    assert 30 <= split.length <= 55


def test_the_gain_of_an_outlier_is_the_entropy_of_normal_values_that_it_adds():
    values = noise(100)
    values /= np.sqrt(np.mean(values**2))
    added = 100 / 2 * np.log((np.sum(values**2) + 7**2) / np.sum(values**2))
    assert uncompiled(gain_of_outlier)(7.0, 100.0) == pytest.approx(added)


def test_ordinary_moves_grow_with_the_horizon_only_if_the_series_wanders(watched):
    def growth(values):
        ordinary = watched(values, every(60, 5000))[1]["evidence"]["moves"]["ordinary"]
        return ordinary[-1] / ordinary[0]

    assert growth(noise(5000)) < 1 < 2.5 < growth(np.cumsum(noise(5000)))


def test_an_incident_hardly_changes_what_is_ordinary(watched):
    def ordinary(values):
        return watched(values, every(60, 5000))[1]["evidence"]["moves"]["ordinary"].tolist()

    values = noise(5000)
    values[4700:4730] += 1000
    assert ordinary(values) == pytest.approx(ordinary(noise(5000)), rel=0.15)


def test_a_shift_too_small_for_single_points_shows_in_the_means_of_blocks(watched):
    values = noise(200_000)
    values[180_000:] += 0.4
    (finding,) = watched(values, every(1, len(values)))[0].findings
    assert finding["change_index"] == pytest.approx(180_000, abs=1200)
    assert finding["new_level"] - finding["old_level"] == pytest.approx(0.4, abs=0.1)
